"""A table of a robot's poses, as spreadsheets and scripts save it. docs/hand-eye.md gives its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._binding.errors import FormatError
from .._geometry.motions import EULER_ORDERS, from_euler, from_quaternion, motion, rotation
from .tables import UNITS, heading, number_in, rows_in, table_text, values_in

ROTATIONS = {
    "xyzw": 4,
    "wxyz": 4,
    "vector": 3,
    "rpy": 3,
    **dict.fromkeys(EULER_ORDERS, 3),
}  # with their numbers of columns
_POSITIONS = [[stem + axis for axis in "xyz"] for stem in ("", "t", "p", "pos", "position", "translation", "prsr")]
_UNSAID = "angles"  # whose order a header does not tell
_BY_AXIS = ("roll", "w", "rx")  # angles that are named for x, y and z, whichever turn comes first
_ORIENTATIONS = [
    *(
        ("xyzw", [stem + axis for axis in "xyzw"])
        for stem in ("q", "quat", "orientation", "rotation", "rot", "r", "o", "qrs")
    ),
    ("wxyz", ["q0", "q1", "q2", "q3"]),
    ("wxyz", ["q1", "q2", "q3", "q4"]),  # ABB's
    ("rpy", ["roll", "pitch", "yaw"]),
    ("rpy", ["c", "b", "a"]),  # KUKA's
    ("rpy", ["w", "p", "r"]),  # Fanuc's
    ("vector", ["rx", "ry", "rz"]),
    ("ZYZ", ["o", "a", "t"]),  # Kawasaki's
    *((_UNSAID, names) for names in (["alpha", "beta", "gamma"], ["phi", "theta", "psi"], ["e1", "e2", "e3"])),
]
_NAME_COLUMNS = ("image", "file", "filename", "imagename", "imagefile", "photo", "path")
_TIME_COLUMN = re.compile("(time|timestamp|stamp|t|secs?|seconds)(s|sec|seconds|ms|us|ns)?")
_PER_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9}
_UNTRACKED = re.compile(r"(?i)[-+]?nan|n/?a|#n/a|null|none|-?")
_SUMMARY = re.compile("(?i)(grand )?totals?|sum|mean|average|avg|median|min|max|std|stdev")


class Layout(NamedTuple):
    columns: list[int]  # x, y, z, and then the rotation's; or a matrix's
    rotation: str
    units: Sequence[str | None] = ()  # of each column
    name: int | None = None
    by_axis: bool = False
    time: tuple[int, float | None] | None = None  # its column, and how many make a second


class RobotPoses(NamedTuple):
    poses: np.ndarray  # (N, 4, 4), hand to base in mm; NaN where it was not tracked
    images: list[str] | None
    readings: dict[str, np.ndarray]  # the poses that each other --rotation would give
    times: np.ndarray | None = None  # seconds


def _headed(cells: Sequence[str]) -> Layout | None:
    names, units = zip(*map(heading, cells)) if cells else ((), ())
    position = next((keys for keys in _POSITIONS if set(keys) <= set(names)), None)
    kind, turn = next(((kind, keys) for kind, keys in _ORIENTATIONS if set(keys) <= set(names)), (None, None))
    if not (position and kind and turn):
        return None
    if twice := [key for key in position + turn if names.count(key) > 1]:
        raise FormatError(f"two columns are called {twice[0]}")
    columns = [names.index(key) for key in position + turn]
    name = next((names.index(key) for key in _NAME_COLUMNS if key in names), None)
    times = (
        (column, _PER_SECOND.get(match[2], 1) if match[2] else None)
        for column, match in enumerate(map(_TIME_COLUMN.fullmatch, names))
        if match and column not in columns
    )
    return Layout(columns, kind, [units[column] for column in columns], name, turn[0] in _BY_AXIS, next(times, None))


def _bare(cells: Sequence[str], kind: str | None) -> Layout:
    columns = [index for index, cell in enumerate(cells) if number_in(cell) is not None]
    name = next((index for index, cell in enumerate(cells) if re.search(r"\.[a-zA-Z]{3,4}$", cell)), None)
    if len(columns) in (12, 16):
        return Layout(columns, "matrix", name=name)
    if kind is None or len(columns) != 3 + ROTATIONS[kind]:
        raise FormatError(
            f"its rows have {len(columns)} numbers, and no header says what they are. Name the columns x, y, z and "
            "one of qx, qy, qz, qw; rx, ry, rz; roll, pitch, yaw. Or give --rotation, for rows of x, y, z and the "
            "rotation"
        )
    return Layout(columns, kind, name=name)


def _matrices(values: np.ndarray) -> np.ndarray:
    """(N, 3, 4). A 4x4 matrix's 0 0 0 1 shows whether it goes by rows or by columns."""
    matrices = values.reshape(len(values), -1, 4)
    if values.shape[1] == 12:
        R = matrices[..., :3]
        if np.median(np.abs(R @ R.swapaxes(1, 2) - np.eye(3)).max((1, 2))) > 0.02:
            raise FormatError("its 12 numbers are not a 3x4 matrix by rows: write all 16, by rows or by columns")
        return matrices
    orders = (matrices, matrices.swapaxes(1, 2))
    fits = [np.isclose(each[:, 3], [0, 0, 0, 1], atol=1e-4).all(1) for each in orders]
    if not fits[best := int(fits[1].sum() > fits[0].sum())].all():
        raise FormatError(f"pose {np.argmin(fits[best]) + 1} has no last row of 0 0 0 1, by rows or by columns")
    return orders[best][:, :3]


def _rotations(values: np.ndarray, kind: str, layout: Layout) -> np.ndarray:
    if ROTATIONS[kind] == 4:
        if not np.allclose(np.linalg.norm(values, axis=1), 1, atol=0.02):
            raise FormatError("a quaternion's length is not 1")
        return from_quaternion(values if kind == "xyzw" else np.roll(values, -1, axis=1))
    unit = layout.units[3] if layout.units else None
    radians = np.radians(values) if unit == "deg" or (unit is None and np.abs(values).max() > 2 * np.pi) else values
    if kind in ("vector", "rpy", layout.rotation):
        return rotation(radians) if kind == "vector" else from_euler(kind.replace("rpy", "xyz"), radians)
    by_axis = layout.by_axis and len(set(kind)) == 3
    return from_euler(
        kind, radians[:, ["xyz".index(axis) for axis in kind.lower()] if by_axis else np.argsort(layout.columns[3:])]
    )


def in_seconds(stamps: np.ndarray, per_second: float | None = None) -> np.ndarray:
    """With no unit, a time since 1970 shows its own by its size."""
    return stamps / (per_second or next((each for each in (1e9, 1e6, 1e3) if np.abs(stamps).max() > 1e8 * each), 1))


def _is_untracked(cells: Sequence[str], layout: Layout) -> bool:
    own = ["".join(cells[column : column + 1]) for column in layout.columns]
    return all(map(_UNTRACKED.fullmatch, own)) or any(cell.lower() == "nan" for cell in own)


def _is_data(cells: Sequence[str], layout: Layout) -> bool:
    if _headed(cells) or any(_SUMMARY.fullmatch(cell.strip(": ")) for cell in cells):
        return False
    is_filled = len(cells) > max(layout.columns) and any(cell.strip("-") for cell in cells)
    return bool(re.search(r"\d", "".join(cells))) or (is_filled and _is_untracked(cells, layout))


def _parse(text: str, unit: str | None, kind: str | None) -> RobotPoses:
    rows = rows_in(text, 6, _headed)
    start = next(
        (at for at, (_, cells) in enumerate(rows) if sum(number_in(cell) is not None for cell in cells) >= 6), None
    )
    if start is None:
        raise FormatError("it has no row of six or more numbers")
    header = next((at for at in reversed(range(start)) if _headed(rows[at][1])), None)
    layout = (header is not None and _headed(rows[header][1])) or _bare(rows[start][1], kind)
    if kind and ROTATIONS[kind] != len(layout.columns) - 3:
        raise FormatError(f"--rotation {kind} does not suit its columns")
    first = start if header is None else header + 1
    data = [row for row in rows[first:] if _is_data(row[1], layout)]
    if header is not None and (long := [row for row in data if any(row[1][len(rows[header][1]) :])]):
        raise FormatError(f"line {long[0][0]} has more cells than the header: is a decimal comma unquoted?")
    tracked = np.array([not _is_untracked(cells, layout) for _, cells in data])
    values = np.array([values_in(row, layout.columns) for row, is_tracked in zip(data, tracked) if is_tracked])
    stamps = layout.time and [number_in("".join(cells[layout.time[0] :][:1])) for _, cells in data]
    times = in_seconds(np.array(stamps), layout.time[1]) if stamps and layout.time and None not in stamps else None

    def with_gaps(poses: np.ndarray) -> np.ndarray:
        whole = np.full((len(data), 4, 4), np.nan)
        whole[tracked] = poses
        return whole

    names = None if layout.name is None else ["".join(cells[layout.name : layout.name + 1]) for _, cells in data]
    scales = [UNITS.get(unit or each or "mm", 1) for each in layout.units[:3] or [None]]
    if layout.rotation == "matrix":
        R, t = np.split(_matrices(values), [3], axis=2)
        return RobotPoses(with_gaps(motion(R, t[..., 0] * scales)), names, {})
    if (kind := kind or layout.rotation) == _UNSAID:
        raise FormatError("its header does not tell the order of the angles: give --rotation, as in ZYZ or xyz")
    readings = {
        each: with_gaps(motion(_rotations(values[:, 3:], each, layout), values[:, :3] * scales))
        for each in ROTATIONS
        if ROTATIONS[each] == ROTATIONS[kind]
    }
    return RobotPoses(readings.pop(kind), names, readings, times)


def read_robot_poses(path: Path, unit: str | None = None, kind: str | None = None) -> RobotPoses:
    """`unit` and `kind` of rotation take the place of what the header says."""
    with table_text(path) as text:
        return _parse(text, unit, kind)
