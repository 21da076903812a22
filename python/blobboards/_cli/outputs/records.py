"""Results as a table, JSON, JSON Lines or CSV. docs/command-line.md lists the fields."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..._geometry.pose import Estimated, Pose
from ..._objects.camera import Camera
from ..._objects.detection import Detection, Detections
from ..._objects.rig import RigPose
from ..._sources.frame import Frame
from ..console import printable

_POSE = ("tx", "ty", "tz", "rx", "ry", "rz")
_CORNERS = tuple(f"{axis}{corner}" for corner in range(4) for axis in "xy")
_CENTRE = ("centre_x", "centre_y")
_COLUMNS = (
    "source",
    "frame",
    "kind",
    "name",
    "score",
    "visible",
    "ambiguous",
    *_POSE,
    *(f"sd_{name}" for name in _POSE),
    *_CORNERS,
    "time",
)


class Record(NamedTuple):
    frame: Frame
    detections: Detections
    rigs: Mapping[str, RigPose]
    camera: Camera | None
    mount: Pose | None = None  # from the first camera, in whose frame the rigs are, to this later one

    @property
    def rigs_in_camera(self) -> Mapping[str, Estimated]:
        return {name: self.mount @ pose if self.mount else pose for name, pose in self.rigs.items()}

    def items(self) -> list[tuple[str, Detection | RigPose]]:
        return [*((detection.name, detection) for detection in self.detections), *self.rigs.items()]


Sink = Callable[[Record], None]


def plain(value: Any) -> Any:
    """With arrays as lists, and null for what is not finite."""
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    if hasattr(value, "_asdict"):
        return {key: plain(part) for key, part in value._asdict().items()}
    return value


def _json_line(record: Record) -> str:
    pose = ("R", "t", "rvec", "covariance", "ambiguous", "alternative", "ambiguity")
    detections = [
        {
            key: plain(getattr(found, key))
            for key in ("name", "score", "visible", "H", "corners", *pose, "curvature", "velocity", "id", "centre")
        }
        for found in record.detections
    ]
    rigs = [
        {"name": name, **{key: plain(getattr(found, key)) for key in ("names", *pose)}}
        for name, found in record.rigs.items()
    ]
    return (
        json.dumps(
            {
                "source": str(record.frame.path),
                "frame": record.frame.number,
                "detections": detections,
                "rigs": rigs,
                "finished": record.detections.finished,
                "time": record.frame.time,
            }
        )
        + "\n"
    )


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def _csv_rows(record: Record) -> Iterator[dict[str, Any]]:
    for name, found in record.items():
        row: dict[str, Any] = {
            "source": _as_text(str(record.frame.path)),
            "frame": record.frame.number,
            "kind": "rig",
            "name": _as_text(name),
            "finished": int(record.detections.finished),
            "time": None if record.frame.time is None else repr(record.frame.time),
        }
        if isinstance(found, Detection):
            row.update(
                zip(_CORNERS + _CENTRE, [*found.corners.ravel().tolist(), *found.centre.tolist()]),
                kind="board",
                score=plain(found.score),
                visible=found.visible,
                id=found.id,
            )
        if found.t is not None and found.rvec is not None and found.covariance is not None:
            row.update(zip(_POSE, [*found.t.tolist(), *found.rvec.tolist()]), ambiguous=int(found.ambiguous))
            row.update((f"sd_{key}", math.sqrt(variance)) for key, variance in zip(_POSE, found.covariance.diagonal()))
        yield {key: f"{value:.8g}" if isinstance(value, float) else value for key, value in row.items()}


def _csv_lines(columns: Sequence[str], record: Record) -> str:
    text = io.StringIO()
    csv.DictWriter(text, columns, extrasaction="ignore").writerows(_csv_rows(record))
    return text.getvalue()


def _table_line(name: str, found: Detection | RigPose) -> str:
    if isinstance(found, Detection):
        x, y = found.centre
        line = f"  {name:<16}{x:7.0f}{y:7.0f}{found.visible:9.0%}"
    else:
        line = f"  {name:<16}{f'rig, {len(found.names)} seen':>23}"
    if found.t is not None and found.rvec is not None and found.covariance is not None:
        line += "{:10.1f}{:9.1f}{:9.1f}{:8.2f}".format(*found.t, math.sqrt(found.covariance[:3, :3].trace()))
        line += "{:10.1f}{:8.1f}{:8.1f}".format(*np.degrees(found.rvec)) + "  ambiguous" * found.ambiguous
    return line


def _table_lines(record: Record) -> str:
    heading = f"  {'board':<16}{'x px':>7}{'y px':>7}{'visible':>9}"
    if any(found.t is not None for _, found in record.items()):
        heading += f"{'x mm':>10}{'y mm':>9}{'z mm':>9}{'sd mm':>8}{'rotation vector, degrees':>26}"
    lines = [heading, *(_table_line(*item) for item in record.items())] if record.items() else ["  no board"]
    title = record.frame.title
    title += "" if record.frame.time is None else f" at {record.frame.time:.3f} s"
    title += "" if record.detections.finished else ", cut short by the deadline"
    return printable("\n".join([title, *lines])) + "\n"


class Format(NamedTuple):
    header: str
    lines: Callable[[Record], str]
    separator: str = ""
    footer: str = ""


def csv_format(*more: str) -> Format:
    columns = (*_COLUMNS, *more, "id", *_CENTRE)
    return Format(",".join(columns) + "\r\n", partial(_csv_lines, columns))


FORMATS = {
    "table": Format("", _table_lines),
    "jsonl": Format("", _json_line),
    "json": Format("[\n", _json_line, ",", "]\n"),
    "csv": csv_format(),
}


@contextmanager
def text_sink(stream: BinaryIO, style: Format, bare_if_alone: bool = False) -> Iterator[Sink]:
    """Each record is flushed. `bare_if_alone` holds the first back, and gives it no header if it is the only one."""
    held: list[str] = []
    count = 0

    def write(text: str) -> None:
        stream.write(text.encode("utf-8", "backslashreplace"))
        stream.flush()

    def add(record: Record) -> None:
        nonlocal count
        held.append(style.separator * bool(count) + style.lines(record))
        count += 1
        if count > bare_if_alone:
            write(style.header * (bare_if_alone and count == 2) + "".join(held))
            held.clear()

    write("" if bare_if_alone else style.header)
    yield add
    write(held[0] if held else style.header * (bare_if_alone and not count) + style.footer)
