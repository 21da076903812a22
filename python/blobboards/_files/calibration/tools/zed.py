"""Stereolabs' factory files, with a section for each side and resolution."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial

import numpy as np

from .. import scalars
from ..fields import Fields, Intrinsics, Reader, any_numbers, motion_of, numbers

_TERMS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")


def _read(fields: Fields, plain: Reader, model: str | None) -> Intrinsics:
    """LEFT_DISTO is another fit than the section's own coefficients, and counts only where those are all zero."""
    if any(any_numbers(fields.own.get(key)).any() for key in _TERMS):
        plain = scalars.cameras(alone := Fields(fields.node, fields.name, None, None))[0]
        alone.doubts = fields.doubts
    return plain.read(model)


def _pose(stereo: Fields, side: str, resolution: str) -> np.ndarray:
    keys = ("rx", "cv", "rz", "baseline", "ty", "tz")
    *turn, x, y, z = (numbers(key, stereo.own.get(key + resolution, stereo.own.get(key, 0)), 1)[0] for key in keys)
    return motion_of(turn, [-x, y, z], 1) if side == "right" else np.eye(4)


def cameras(fields: Fields) -> list[Reader]:
    if not (named := re.fullmatch(r"(left|right)cam(\w*)", fields.name)) or not (plain := scalars.cameras(fields)):
        return []
    stereo = Fields(given if isinstance(given := fields.around("stereo"), Mapping) else {}, "", None, None)
    pose = partial(_pose, stereo, named[1], named[2]) if "baseline" in stereo.own else lambda: None
    return [Reader(partial(_read, fields, plain[0]), pose=pose, is_whole=True)]
