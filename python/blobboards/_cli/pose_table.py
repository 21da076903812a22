"""A table of a robot's or a tracker's poses: its flags, and the row that belongs to each picture."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from .._binding.errors import ArgumentError
from .._files.robot_poses import ROTATIONS, RobotPoses, in_seconds, read_robot_poses
from .._files.tables import UNITS
from .._geometry.motions import moved, step_between
from .._sources import Inputs
from .._sources.order import natural
from .console import warn

_LONGEST_GAP = 3.5  # of the table's usual interval, over which a pose is interpolated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--units", choices=UNITS, help="of the table's positions; default: by its header, or else mm")
    parser.add_argument(
        "--rotation",
        choices=ROTATIONS,
        metavar="KIND",
        help="xyzw, wxyz, vector, rpy, or the axes of three turns: fixed ones in lower case, as in zyx, and moving "
        "ones in capitals, as in ZYZ; default: by the header",
    )


def _rows_by_name(files: Sequence[Path], names: Sequence[str], others: Sequence[Path]) -> dict[Path, int]:
    rows = {}
    for row, name in enumerate(names):
        wanted = PureWindowsPath(name.casefold())
        matches = [path for path in [*files, *others] if wanted.name in (path.name.casefold(), path.stem.casefold())]
        if len(matches) > 1:
            matches = [path for path in matches if path.parent.name.casefold() == wanted.parent.name]
        if len(matches) != 1 or matches[0] in rows:
            raise ArgumentError(f'"{name}" must name one of the photographs, and only in one row')
        rows[matches[0]] = row
    return {path: row for path, row in rows.items() if path in files}


def _time_in(path: Path) -> float | None:
    """The longest number in its name."""
    numbers = re.findall(r"[0-9]+(?:\.[0-9]+)?", path.stem)
    return float(in_seconds(np.array(float(max(numbers, key=len))))) if numbers else None


def _at(poses: np.ndarray, times: np.ndarray, time: float) -> np.ndarray:
    after = int(np.clip(np.searchsorted(times, time), 1, len(times) - 1))
    (start, end), (first, second) = times[after - 1 : after + 1], poses[after - 1 : after + 1]
    if abs(time - (nearest := min(start, end, key=lambda each: abs(each - time)))) < 1e-5:
        return first if nearest == start else second
    if not (
        start < time < end
        and end - start <= _LONGEST_GAP * np.median(np.diff(times))
        and np.isfinite(first + second).all()
    ):
        return np.full((4, 4), np.nan)
    return moved(first, (time - start) / (end - start) * step_between(first, second))


def _by_time(files: Sequence[Path], table: RobotPoses) -> RobotPoses:
    stamps = [each for each in map(_time_in, files) if each is not None]
    if (
        table.times is None
        or len(stamps) < len(files)
        or len(table.times) < 2
        or not table.times.min() <= np.median(stamps) <= table.times.max()
    ):
        raise ArgumentError(
            f"there are {len(files)} photographs but {len(table.poses)} poses: add a column called image, with the "
            "files' names, or one called time, and name each file by its time"
        )
    order = np.argsort(table.times, kind="stable")
    times = table.times[order]
    poses, *readings = (
        np.array([_at(each[order], times, time) for time in stamps]) for each in (table.poses, *table.readings.values())
    )
    return RobotPoses(poses, None, dict(zip(table.readings, readings)))


def poses_of(
    inputs: Inputs, is_folder: bool, path: Path, options: argparse.Namespace, others: Sequence[Path] = ()
) -> RobotPoses:
    """One for each file of the inputs, which lose those that have none. The table may also name `others`."""
    files, table = (
        sorted(inputs.files, key=natural) if is_folder else inputs.files,
        read_robot_poses(path, options.units, options.rotation),
    )
    if table.images is None and (len(files) != len(table.poses) or others):
        table = _by_time(files, table)
    rows = (
        {file: row for row, file in enumerate(files)}
        if table.images is None
        else _rows_by_name(files, table.images, others)
    )
    for file in [file for file, row in rows.items() if np.isnan(table.poses[row]).any()]:
        warn(f"{file} has no pose in {path}, and is skipped")
        del rows[file]
    inputs.files, kept = list(rows), list(rows.values())
    return RobotPoses(table.poses[kept], None, {kind: poses[kept] for kind, poses in table.readings.items()})
