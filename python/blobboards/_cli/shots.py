"""The pictures that a lens is fitted to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from .._files.images import Picture
from .._sources import Inputs, is_sequence
from .._sources.synchronised import Moment, merged, paired_files

_VIDEO_STEP, _SHORT_VIDEO = 5, 100  # frames; neighbours add little, unless there are few


class Shots:
    """Numbers the moments alike for all cameras, and keeps each one's times."""

    def __init__(self, cameras: Sequence[Inputs], offsets: Mapping[int, Sequence[float]] | None = None) -> None:
        """`offsets` are the cameras', for each group of files."""
        self._cameras, self._offsets, self._numbers = cameras, offsets or {}, dict[tuple[int, int], int]()
        self.times: dict[int, tuple[int, list[float | None]]] = {}  # with the group's place

    def _moments(self, index: int) -> Iterator[tuple[int, int, Moment]]:
        """The other cameras' photographs stay unread."""
        for place, files in enumerate(paired_files(self._cameras)):
            wanted = {other: path for other, path in files.items() if other == index or is_sequence(path)}
            for number, moment in enumerate(merged(self._cameras, wanted, self._offsets.get(place, ()))):
                yield place, number, moment

    def of(self, index: int) -> Iterator[tuple[int, str, Picture]]:
        size, is_turned = None, False
        for place, number, moment in self._moments(index):
            if (frame := moment[index]) is None:
                continue
            size, is_turned = size or frame.size, is_turned or frame.picture.orientation in (6, 8)
            is_short = all(each.time is None or 0 < each.total <= _SHORT_VIDEO for each in moment if each)
            if frame.size != size and (frame.size[::-1] != size or not is_turned):
                self._cameras[index].report(
                    "{} is {}x{}, but the first image is {}x{}".format(frame.path, *frame.size, *size)
                )
            elif is_short or number % _VIDEO_STEP == 0:
                shot = self._numbers.setdefault((place, number), len(self._numbers))
                self.times[shot] = place, [each.time if each else None for each in moment]
                yield shot, frame.title, frame.picture
