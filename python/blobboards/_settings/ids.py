"""Ids and their sizes, as users type them on the command line and in the ROS node's parameters."""

from __future__ import annotations

import math
import re

from .._binding.errors import ArgumentError
from .._objects.board import LAST_ID


def ids_in(text: str) -> list[int]:
    """From "7", or "0-11,40"."""
    ids: list[int] = []
    for part in text.split(","):
        if not (match := re.fullmatch(r"\s*([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?\s*", part)):
            raise ArgumentError(f'ids are written as "7" or "0-11,40", not {text!r}')
        first, last = int(match[1]), int(match[2] or match[1])
        if not first <= last <= LAST_ID:
            raise ArgumentError(f"ids go upwards from 0 to {LAST_ID}, and cannot be {part.strip()}")
        ids += range(first, last + 1)
    return list(dict.fromkeys(ids))


def sides_in(text: str) -> tuple[float, float]:
    """From "60" or "60x40"."""
    width, cross, height = text.lower().partition("x")
    try:
        sides = float(width), float(height if cross else width)
        if all(0 < side < math.inf for side in sides):
            return sides
    except ValueError:
        pass
    raise ArgumentError(f"a size must be a positive number of mm, or WIDTHxHEIGHT, not {text!r}")


def sizes_in(texts: list[str], ids: list[int]) -> dict[int, tuple[float, float]]:
    """Each text is "60", for all of `ids`, or "0-3,9=120" for those that it names."""
    named = [text.rpartition("=") for text in texts]
    sizes = {each: sides_in(size) for _, equals, size in named if not equals for each in ids}
    return sizes | {each: sides_in(size) for which, equals, size in named if equals for each in ids_in(which)}
