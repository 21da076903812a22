"""Measure how boards are fixed to one another, from photographs.

  blobboards rig photos/ --size 60 --camera camera.yaml -o cube.rig.json

Every board that is seen joins the rig, so each must share a photograph with another. One that moves against the others
is left out. Use the file with `detect --rig`.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._binding.errors import ArgumentError
from .._files.loading import RIG_SUFFIX
from .._objects.rig import Rig
from .._search.detection import Detection
from .._search.detector import Detector
from . import options as shared
from .console import Exit, printable, warn
from .inputs import BagChoice, Inputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser)
    shared.add_camera(parser, required=True)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help=f"name it NAME{RIG_SUFFIX}")
    parser.add_argument("--origin", metavar="BOARD", help="whose frame the rig takes; default: the first that is seen")


def _residuals(rig: Rig, photographs: Sequence[Sequence[Detection]]) -> dict[str, list[float]]:
    """For each board, how far in mm each sighting is from where the rig puts it."""
    members = rig.members
    errors: dict[str, list[float]] = {name: [] for name in members}
    for detections in photographs:
        if pose := rig.locate(detections):
            for found in (each for each in detections if each.name in members):
                errors[found.name].append(float(np.linalg.norm(pose.R @ members[found.name].t + pose.t - found.t)))
    return errors


def run(options: argparse.Namespace) -> Exit:
    shared.check_output(options.output)
    detector = Detector(shared.load_sized_gallery(options), shared.load_camera(options), device=options.device)
    inputs, photographs = Inputs(options.inputs, BagChoice(options.topic)), []
    for frame in inputs:
        try:
            photographs.append([found for found in detector.detect(frame.picture) if found.R is not None])
        except ArgumentError as error:
            inputs.report(f"{frame.path}: {error}")
    if not any(photographs):
        warn("no board was found; `blobboards detect` says why")
        return Exit.FAILED if inputs.failed else Exit.NOTHING_FOUND
    rig = Rig.estimate(photographs, origin=options.origin)
    rig.save(options.output)
    for name, errors in _residuals(rig, photographs).items():
        place = printable(f"{name:<16}") + "{:9.1f}{:9.1f}{:9.1f} mm".format(*rig.members[name].t)
        print(f"{place}   seen in {len(errors)}, residual {np.median(errors):.2f} mm, at most {max(errors):.2f}")
    return Exit.FAILED if inputs.failed else Exit.DONE
