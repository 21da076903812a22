"""Find a tool's tip, from pictures of it while it swings with the tip resting in a dent.

  blobboards pivot swing.mp4 --size 30 --camera camera.yaml --rig tool.rig.json -o tip.json

Keep the camera still, and swing the tool by 30 degrees or more in every direction. The tip is given in the rig's frame.
A tool with one board needs no --rig.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._binding.errors import ArgumentError, Error
from .._files.whole import write_bytes
from .._geometry.pose import Estimated
from .._solvers.pivot import estimate
from . import options as shared
from . import search as searching
from .console import Exit, printable, warn

Seen = tuple[str, str, Estimated]  # the frame's title, the board's or rig's name, and its pose


def add_arguments(parser: argparse.ArgumentParser) -> None:
    searching.add_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the result as JSON too")


def _poses(search: searching.Search) -> Sequence[Seen]:
    seen = [
        (record.frame.title, name, pose)
        for record in search.records()
        for name, pose in (record.rigs.items() if search.rigs else record.items())
        if pose.R is not None
    ]
    if len(names := sorted({name for _, name, _ in seen})) > 1:
        raise ArgumentError(f"boards {', '.join(names)} are all in view: give the tool's --rig, or its board's --id")
    return seen


def run(options: argparse.Namespace) -> Exit:
    searching.check_usage(options)
    if len(options.rig) > 1 or (options.each_a_camera and not options.rig):
        options.usage_error("give the tool's --rig, and no other")
    if options.output:
        shared.check_output(options.output)
    search = searching.Search(options)
    if not (seen := _poses(search)):
        warn("the tool's pose was never found; it needs --camera, and the boards' --size")
        return Exit.FAILED if search.failed else Exit.NOTHING_FOUND
    result, doubt = estimate([pose for _, _, pose in seen])
    if doubt:
        raise Error(doubt)
    outliers = [seen[index][0] for index in result.outliers]
    if outliers:
        warn(f"{len(outliers)} poses are left out, the first in {outliers[0]}: did the tip slip?")
    print(printable(f"tip in the frame of {seen[0][1]}, from {len(seen) - len(outliers)} poses"))
    deviations = np.sqrt(result.covariance.diagonal())
    print("  position, mm {:9.2f}{:9.2f}{:9.2f}   sd {:.2f} {:.2f} {:.2f}".format(*result.tip, *deviations))
    print(f"  median residual {result.residual_mm:.2f} mm")
    if options.output:
        report = {key: getattr(result, key).tolist() for key in ("tip", "covariance", "point")}
        report |= {"residual_mm": result.residual_mm, "outliers": outliers}
        write_bytes(options.output, json.dumps(report, indent=1).encode() + b"\n")
        print(printable(f"wrote {options.output}"))
    return Exit.FAILED if search.failed else Exit.DONE
