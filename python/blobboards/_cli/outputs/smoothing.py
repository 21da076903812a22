"""Holds records back until all have come, and passes them on with each video's poses smoothed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._binding.errors import caution
from ..._files.images import Picture
from ..._solvers.recording import smooth
from ..clocks import singles
from .records import Record, Sink


def _smooth(records: Sequence[Record]) -> None:
    tracks: dict[tuple[Any, ...], dict[float, tuple[Any, Any]]] = {}  # where each pose is kept, by its time
    for record in records:
        frame, names = record.frame, singles(record.detections)
        if frame.time is None:
            caution("--smooth needs the times of a video or a bag, so photographs stay as they are")
            continue
        camera = record.mount and record.mount.t.tobytes()
        for index, found in enumerate(record.detections):
            if found.name in names:
                tracks.setdefault((frame.path, camera, found.name), {})[frame.time] = record.detections, index
        for name in record.rigs:
            tracks.setdefault((frame.path, name), {})[frame.time] = record.rigs, name
    for track in tracks.values():
        times = sorted(track)
        places = [track[time] for time in times]
        for (holder, key), pose in zip(places, smooth([holder[key] for holder, key in places], times)):
            holder[key] = pose


@contextmanager
def smoothing_sink(sink: Sink) -> Iterator[Sink]:
    records: list[Record] = []

    def add(record: Record) -> None:
        records.append(record._replace(frame=record.frame._replace(picture=Picture(np.empty((0, 0))))))

    yield add
    _smooth(records)
    for record in records:
        sink(record)
