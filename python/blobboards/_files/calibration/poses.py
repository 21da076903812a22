"""The cameras' poses in a file that no tool's reader knows: OpenCV's R and T of a pair, or a pose in each camera."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._binding.errors import caution
from .fields import Fields, any_numbers, motion_of

_LONGEST_IN_METRES = 5  # a baseline in a file that gives no unit
_TURNS, _SHIFTS = ("r", "rotation", "rot", "rotationmatrix"), ("t", "translation", "trans", "translationvector")


def unit_of(shift: Any) -> float:
    """In mm. These tools write whatever unit the chessboard was given in."""
    length = float(np.linalg.norm(any_numbers(shift)))
    if 0 < length < _LONGEST_IN_METRES:
        caution(f"the calibration gives no unit for its baseline of {length:g}, which is taken to be metres")
    return 1000 if length < _LONGEST_IN_METRES else 1


def general_poses(cameras: Sequence[Fields]) -> list[np.ndarray] | None:
    """Of all the file's cameras."""
    if len(set(map(id, cameras))) > 1 and all({"rotation", "translation"} <= each.own.keys() for each in cameras):
        mm = unit_of(
            max((each.own["translation"] for each in cameras), key=lambda shift: np.abs(any_numbers(shift)).sum())
        )
        return [motion_of(each.own["rotation"], each.own["translation"], mm) for each in cameras]
    turn, shift = (
        next((each for each in map(cameras[-1].around, keys) if each is not None), None) for keys in (_TURNS, _SHIFTS)
    )
    if len(cameras) != 2 or turn is None or shift is None:
        return None
    return [np.eye(4), motion_of(turn, shift, unit_of(shift))]
