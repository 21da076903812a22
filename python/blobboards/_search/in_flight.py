"""Keeps several frames in flight, so that no core or device waits for another."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

from .._binding.native import ffi, lib

ffi.cdef("size_t bb_private_pool_threads(void);")

T = TypeVar("T")

_MOST_FRAMES = 8  # each has a detector's memory; further cores are shared among them


def frames_in_flight(on_gpu: bool = False) -> int:
    """A GPU works on one frame while the host works on the others."""
    return min(lib.bb_private_pool_threads() + on_gpu, _MOST_FRAMES)


def ahead(items: Iterable[T], count: int) -> Iterator[T]:
    """The same items and errors in the same order, with `count` more taken before each is given."""
    taken = deque[T]()
    try:
        for item in items:
            taken.append(item)
            if len(taken) > count:
                yield taken.popleft()
    except Exception:
        yield from taken
        raise
    yield from taken
