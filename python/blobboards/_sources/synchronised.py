"""The frames that several cameras took at one moment. Files pair up by their names, and their frames by their times."""

from __future__ import annotations

import re
import statistics
from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from .._binding.errors import ArgumentError, caution
from . import Inputs
from .frame import Frame

_OTHER_CLOCK = 3600  # seconds between two recordings' starts, beyond which their stamps cannot be compared

Moment = list[Frame | None]  # None for a camera that missed it
Files = dict[int, Path]  # that were taken together, by camera


def _last_number(path: Path) -> int:
    return int("0" + "".join(re.findall("[0-9]+", path.stem)[-1:]))


def _keys(cameras: Sequence[Inputs]) -> Sequence[Sequence[Hashable]]:
    """What files of one moment have in common: their name, its last number, or their place in the folder."""
    for key in (lambda path: path.stem, _last_number) if len(cameras) > 1 else ():
        keys = [[key(path) for path in inputs.files] for inputs in cameras]
        if all(
            len(set(each)) == len(each) > 1 and sum(bool(set(each) & set(other)) for other in keys) > 1 for each in keys
        ):
            return keys
    if len({len(inputs.files) for inputs in cameras}) > 1:
        raise ArgumentError("the cameras' pictures cannot be paired: give those of one moment the same name or number")
    return [range(len(inputs.files)) for inputs in cameras]


def _time(frame: Frame) -> float:
    return (frame.number or 0) if frame.time is None else frame.time


def _shifted(frame: Frame, seconds: float) -> Frame:
    return frame._replace(time=round(frame.time + seconds, 6)) if seconds and frame.time is not None else frame


def merged(cameras: Sequence[Inputs], files: Files, offsets: Sequence[float] = ()) -> Iterator[Moment]:
    """Frames belong together if they are at most half of the usual interval apart. Their times become those of the
    first camera's clock, by the `offsets`."""
    streams = [inputs.frames_of(files[index]) if index in files else iter(()) for index, inputs in enumerate(cameras)]
    queues, intervals = [deque(islice(stream, 2)) for stream in streams], deque[float](maxlen=31)
    starts = [_time(queue[0]) for queue in queues if queue]
    offsets = offsets or [0.0] * len(queues)
    if starts and max(starts) - min(starts) > _OTHER_CLOCK:
        caution("the cameras' times are on different clocks, so their first frames are taken to be of one moment")
        offsets = [offset + starts[0] - _time(queue[0]) if queue else 0 for queue, offset in zip(queues, offsets)]
    while any(queues):
        intervals.extend(abs(_time(queue[1]) - _time(queue[0])) for queue in queues if len(queue) == 2)
        times = [_time(queue[0]) + offset if queue else float("inf") for queue, offset in zip(queues, offsets)]
        latest = min(times) + (0.501 * statistics.median_low(intervals) if intervals else _OTHER_CLOCK)
        yield [
            _shifted(queue.popleft(), offset) if time <= latest else None
            for queue, time, offset in zip(queues, times, offsets)
        ]
        for queue, stream in zip(queues, streams):
            queue.extend(islice(stream, 2 - len(queue)))


def paired_files(cameras: Sequence[Inputs]) -> Iterable[Files]:
    groups: dict[Hashable, Files] = {}
    for index, (inputs, keys) in enumerate(zip(cameras, _keys(cameras))):
        for key, path in zip(keys, inputs.files):
            groups.setdefault(key, {})[index] = path
    return cameras[0].observer.progress(groups.values(), "files") if len(groups) > 1 else groups.values()
