"""Measure how boards are fixed to one another, on a tool or in a room, from photographs or a video.

  blobboards rig photos/ --size 60 --camera camera.yaml -o cube.rig.json
  blobboards rig annexe.mp4 --size 150 --camera camera.yaml --known room.rig.json -o floor.rig.json

Every board that is seen joins the rig, so each must share a photograph with another. One that moves against the others
is left out. It prints each board's place and uncertainty, and draws a plan. Use the file with `detect --rig`.
"""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from .._binding.errors import ArgumentError
from .._files.loading import RIG_SUFFIX, load_rig
from .._objects.rig import Rig
from .._search.detection import Detection
from .._search.detector import Detector
from . import options as shared
from .console import Exit, printable, progress, warn, working
from .outputs.plan import draw_plan
from .outputs.report import write_report
from .prefetch import one_ahead


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser)
    shared.add_camera(parser, required=True)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help=f"name it NAME{RIG_SUFFIX}")
    parser.add_argument("--origin", metavar="BOARD", help="whose frame the rig takes; default: the first that is seen")
    parser.add_argument("--known", type=Path, metavar="FILE", help="surveyed boards or an earlier map, to extend")
    parser.set_defaults(writes_report=True)


def _review(rig: Rig, photographs: Sequence[Sequence[Detection]]) -> tuple[dict[str, list[float]], np.ndarray]:
    """How far in mm each board's sightings are from where the rig puts it, and where the camera was."""
    members, cameras = rig.members, []
    errors: dict[str, list[float]] = {name: [] for name in members}
    for detections in progress(photographs, "photographs"):
        if pose := rig.locate(detections):
            cameras.append(-pose.R.T @ pose.t)
            for found in (each for each in detections if each.name in members):
                errors[found.name].append(float(np.linalg.norm(pose.R @ members[found.name].t + pose.t - found.t)))
    return errors, np.reshape(cameras, (-1, 3))


def _print(rig: Rig, residuals: Mapping[str, Sequence[float]]) -> None:
    for (name, pose), covariance in zip(rig.members.items(), rig.covariances.values()):
        mm, radians = np.sqrt(covariance.diagonal().reshape(2, 3).sum(1))
        line = printable(f"{name:<16}") + "{:9.1f}{:9.1f}{:9.1f} mm".format(*pose.t)
        line += f"   sd {mm:.2f} mm, {np.degrees(radians):.3f} degrees   seen in {len(errors := residuals[name])}"
        print(line + (f", residual {np.median(errors):.2f} mm, at most {max(errors):.2f}" if errors else ""))


def run(options: argparse.Namespace) -> Exit:
    shared.check_output(options.output)
    gallery, known = shared.load_sized_gallery(options), load_rig(options.known) if options.known else None
    detector = Detector(gallery, shared.load_camera(options), device=options.device)
    inputs, photographs = shared.open_inputs(options), []
    for frame in one_ahead(inputs):
        try:
            photographs.append([found for found in detector.detect(frame.picture) if found.R is not None])
        except ArgumentError as error:
            inputs.report(f"{frame.path}: {error}")
    if not any(photographs):
        warn("no board was found; `blobboards detect` says why")
        return Exit.FAILED if inputs.failed else Exit.NOTHING_FOUND
    with working("fitting the layout"):
        rig = Rig.estimate(photographs, origin=options.origin, known=known)
    rig.save(options.output)
    residuals, cameras = _review(rig, photographs)
    _print(rig, residuals)
    sizes = {found.name: found.board.size for detections in photographs for found in detections}
    write_report(options.output, draw_plan(rig, sizes, cameras))
    return Exit.FAILED if inputs.failed else Exit.DONE
