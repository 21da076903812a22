"""The pictures that a lens is fitted to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..._files.images import Picture
from . import Inputs
from .synchronised import moments

_VIDEO_STEP, _SHORT_VIDEO = 5, 100  # frames; neighbours add little, unless there are few


def pictures_of(
    cameras: Sequence[Inputs], index: int, numbers: dict[tuple[int, int], int]
) -> Iterator[tuple[int, str, Picture]]:
    """One camera's. `numbers` gives each moment the same number in all cameras."""
    size = None
    for key, moment in moments(cameras, index):
        if (frame := moment[index]) is None:
            continue
        size = size or frame.size
        is_short = all(each.time is None or 0 < each.total <= _SHORT_VIDEO for each in moment if each)
        if frame.size != size:
            cameras[index].report("{} is {}x{}, but the first image is {}x{}".format(frame.path, *frame.size, *size))
        elif is_short or key[1] % _VIDEO_STEP == 0:
            yield numbers.setdefault(key, len(numbers)), frame.title, frame.picture
