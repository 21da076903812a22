"""The size of a calibration's images."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .fields import Fields, Tag, any_numbers, numbers, plain

_PAIRS = [("imagewidth", "imageheight"), ("width", "height")]
_KEYS = ["cameraresolution", "resolution", "imagesize", "imgsize", "size"]
# These, and any key outside the camera's own mapping, may be about something else, such as the chessboard.
_LOOSE_PAIRS = [("imgwidth", "imgheight"), ("framewidth", "frameheight"), ("cols", "rows"), ("w", "h")]
_LOOSE_KEYS = ["imagersize", "calibdimension", "dim", "dimensions", "framesize", "imageresolution", "s"]


def _sizes(scope: Mapping[str, Any], tag: Tag, position: int | None) -> Iterator[np.ndarray]:
    for pair in _PAIRS + _LOOSE_PAIRS:
        yield np.concatenate([any_numbers(scope.get(tag.around(key), scope.get(key))) for key in pair])
    for key in _KEYS + _LOOSE_KEYS:
        value = scope.get(tag.around(key), scope.get(key))
        if isinstance(value, Mapping) and "data" not in value:
            yield from _sizes({plain(name): side for name, side in value.items()}, Tag(), None)
        elif len(sides := any_numbers(value)) > 2 and position is not None:  # one for each camera of a list
            yield sides[2 * position : 2 * position + 2]
        else:
            yield sides


def size_of(fields: Fields, K: np.ndarray, tag: Tag) -> tuple[float, ...] | None:
    own = fields.own
    for width, height in _PAIRS:
        if width in own and height in own:
            size = numbers(width, own[width], 1)[0], numbers(height, own[height], 1)[0]
            return size if any(size) else None
    for key in _KEYS:
        if len(sides := any_numbers(own.get(key))) == 2:
            return tuple(sides)
    for scope in fields.nearby():
        for sides in _sizes(scope, tag, fields.position):
            if len(sides) == 2 and (K[:2, 2] > 0.1 * sides).all() and (K[:2, 2] < 0.9 * sides).all():
                return tuple(sides)
    return None
