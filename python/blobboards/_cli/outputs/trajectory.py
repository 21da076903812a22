"""The camera's path through a rig in the TUM format: a time, a position in metres and a quaternion on each line."""

from __future__ import annotations

import math
import re
from itertools import count
from pathlib import Path
from typing import BinaryIO

from ..._binding.errors import caution
from ..._geometry.motions import quaternion
from ..._sources.frame import Frame
from .records import Record, Sink


def _time(frame: Frame, place: int) -> float:
    """Data sets name their photographs by the seconds or the nanoseconds since 1970. Others count from 0."""
    if frame.time is not None:
        return frame.time
    stem = Path(frame.path).stem if frame.number is None else ""
    if re.fullmatch(r"[0-9]{10}\.[0-9]+", stem):
        return float(stem)
    return int(stem) / 10**9 if re.fullmatch("[0-9]{19}", stem) else place


def trajectory_sink(stream: BinaryIO, cameras: int) -> Sink:
    """Ambiguous poses are left out, since the format cannot flag them."""
    records, latest = count(), [-math.inf]

    def add(record: Record) -> None:
        time = _time(record.frame, next(records) // cameras)
        for camera in (pose.inverse() for pose in record.rigs.values() if not pose.ambiguous):
            if time <= latest[0]:
                caution(f"times start again in {record.frame.path}, which evo refuses: write a file for each recording")
            latest[0] = time
            numbers = time, *camera.t / 1000, *quaternion(camera.R)
            stream.write(" ".join(f"{number:.9f}" for number in numbers).encode() + b"\n")
            stream.flush()

    stream.write(b"# timestamp tx ty tz qx qy qz qw\n")
    return add
