"""Find a tool's tip, from pictures of it while it swings with the tip resting in a dent.

  blobboards pivot swing.mp4 --size 30 --camera camera.yaml --rig tool.rig.json -o tip.json

Keep the camera still, and swing the tool by 30 degrees or more in every direction. The tip is given in the rig's frame.
A tool with one board needs no --rig. If another board lies still beside the dent, the camera may move.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._binding.errors import ArgumentError, Error, caution
from .._files.whole import write_bytes
from .._geometry.motions import nearest_rotation
from .._geometry.pose import Estimated
from .._solvers.pivot import Pivot, estimate
from . import search as searching
from .console import Exit, printable, warn

Track = dict[str, Estimated]  # by each frame's title


class _Attempt(NamedTuple):
    result: Pivot
    doubt: str | None
    findings: list[str]
    titles: list[str]
    reference: str | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    searching.add_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the result as JSON too")


def _tracks(search: searching.Search) -> dict[str, Track]:
    """Of the rig, and of each board that is not on it. Only the first camera's boards are in the rig's poses' frame."""
    tracks: dict[str, Track] = {}
    members = {name for rig in search.rigs.values() for name in rig.members}
    for record in search.records():
        boards = [(each.name, each) for each in record.detections if each.name not in members and not record.mount]
        for name, pose in [*boards, *record.rigs.items()]:
            if pose.R is not None:
                tracks.setdefault(name, {})[record.frame.title] = pose
    return tracks


def _turning(track: Track) -> float:
    R = np.array([pose.R for pose in track.values()])
    return float(np.linalg.norm(R - nearest_rotation(R.mean(0)), axis=(1, 2)).sum())


def _against_others(tool: str, tracks: Mapping[str, Track]) -> Iterator[_Attempt]:
    """Those of the other boards against which the tool swings."""
    for name, other in tracks.items():
        relative = {title: other[title].inverse() @ pose for title, pose in tracks[tool].items() if title in other}
        with suppress(ArgumentError):
            if name != tool and not (attempt := _Attempt(*estimate(relative.values()), list(relative), name)).doubt:
                yield attempt


def _best_attempt(tracks: Mapping[str, Track], rig: str | None) -> tuple[str, _Attempt]:
    """With no rig, the tool is the board that turns most. A reference is used only if that gives a surer tip."""
    tool = rig or max(tracks, key=lambda name: _turning(tracks[name]))
    attempts = list(_against_others(tool, tracks))
    if not rig and len(attempts) < len(tracks) - 1:
        names = ", ".join(sorted(tracks))
        raise ArgumentError(f"boards {names} are all in view: give the tool's --rig, or its board's --id")
    attempts.append(_Attempt(*estimate(tracks[tool].values()), list(tracks[tool]), None))
    return tool, min(attempts, key=lambda each: (bool(each.doubt), each.result.covariance.trace()))


def run(options: argparse.Namespace) -> Exit:
    searching.check_usage(options)
    if len(options.rig) > 1 or (options.each_a_camera and not options.rig):
        options.usage_error("give the tool's --rig, and no other")
    search = searching.Search(options)
    tracks, rig = _tracks(search), next(iter(search.rigs), None)
    if not tracks or (rig and rig not in tracks):
        warn("the tool's pose was never found; it needs --camera, and the boards' --size")
        return Exit.FAILED if search.failed else Exit.NOTHING_FOUND
    tool, (result, doubt, findings, titles, reference) = _best_attempt(tracks, rig)
    if doubt:
        raise Error(doubt)
    outliers = [titles[index] for index in result.outliers]
    if outliers:
        warn(f"{len(outliers)} poses are left out, the first in {outliers[0]}: did the tip slip?")
    for finding in findings:
        caution(finding)
    against = f" against {reference}" if reference else ""
    print(printable(f"tip in the frame of {tool}, from {len(titles) - len(outliers)} poses{against}"))
    deviations = np.sqrt(result.covariance.diagonal())
    print("  position, mm {:9.2f}{:9.2f}{:9.2f}   sd {:.2f} {:.2f} {:.2f}".format(*result.tip, *deviations))
    print(f"  median residual {result.residual_mm:.2f} mm")
    if options.output:
        report = {key: getattr(result, key).tolist() for key in ("tip", "covariance", "point")}
        report |= {"residual_mm": result.residual_mm, "outliers": outliers, "reference": reference}
        write_bytes(options.output, json.dumps(report, indent=1).encode() + b"\n")
        print(printable(f"wrote {options.output}"))
    return Exit.FAILED if search.failed else Exit.DONE
