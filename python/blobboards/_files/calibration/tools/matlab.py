"""MATLAB's form, known by its separate radial and tangential lists. It counts pixels from 1, and rows before
columns."""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from ..._binding.errors import FormatError
from .fields import Fields, Intrinsics, Reader, Tag, any_numbers, as_camera_matrix, camera_matrix
from .size import size_of

_RADIAL, _TANGENTIAL = re.compile("rad(?!ius|ian)"), re.compile("tang|tan(dist|coef|$)")
_SIZE = re.compile("size|resolution|shape|dim")
_NOT_THE_VALUE = re.compile("err|std|dev|num|estimate")


def _find(fields: Fields, key: re.Pattern[str], *counts: int) -> np.ndarray | None:
    """In the mapping itself or in one of its groups."""
    found = (
        any_numbers(value)
        for scope in fields.nearby(outwards=False)
        for name, value in scope.items()
        if key.search(name) and not _NOT_THE_VALUE.search(name)
    )
    return next((values for values in found if len(values) in counts), None)


def _matrix(fields: Fields) -> np.ndarray | None:
    for scope in fields.nearby(outwards=False):
        for value in scope.values():
            if (K := as_camera_matrix(value)) is not None:
                return K
    focal, centre = _find(fields, re.compile("focal"), 2), _find(fields, re.compile("principal|cent(er|re)"), 2)
    if focal is None or centre is None:
        return None
    return camera_matrix(focal[0], focal[1], centre[0], centre[1], fields.scalar("skew") or 0)


def _size(fields: Fields, K: np.ndarray) -> tuple[float, ...] | None:
    """A script may have put the columns first, which the principal point then shows."""
    sides = _find(fields, _SIZE, 2, 3)
    if sides is None or not (K[:2, 2] < sides[:2].max()).all():
        return size_of(fields, K, Tag())
    return tuple(min((sides[1::-1], sides[:2]), key=lambda size: float(np.abs(size / 2 - K[:2, 2]).sum())))


def _read(fields: Fields, K: np.ndarray, radial: np.ndarray, model: str | None) -> Intrinsics:
    if model not in (None, "opencv"):
        raise FormatError(f"radial and tangential coefficients are the opencv model's, and not the {model} model's")
    tangential = _find(fields, _TANGENTIAL, 2)
    dist = np.concatenate([radial[:2], np.zeros(2) if tangential is None else tangential, radial[2:]])
    return Intrinsics(K - np.array([[0, 0, 1], [0, 0, 1], [0, 0, 0]]), dist, "opencv", _size(fields, K))


def cameras(fields: Fields) -> list[Reader]:
    if (radial := _find(fields, _RADIAL, 2, 3, 6)) is None or (K := _matrix(fields)) is None:
        return []
    return [Reader(partial(_read, fields, K, radial))]
