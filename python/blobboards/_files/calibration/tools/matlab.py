"""MATLAB's form, known by its separate radial and tangential lists. It counts pixels from 1, and rows before
columns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial

import numpy as np

from ...._binding.errors import FormatError
from ..fields import Fields, Intrinsics, Reader, Tag, any_numbers, as_camera_matrix, camera_matrix, motion_of, numbers
from ..lens import listed_distortion
from ..names import named_model
from ..poses import unit_of
from ..size import size_of

_RADIAL, _TANGENTIAL = re.compile("rad(?!ius|ian)"), re.compile("tang|tan(dist|coef|$)")
_SIZE = re.compile("size|resolution|shape|dim")
_FIRST_PIXEL = np.array([[0, 0, 1], [0, 0, 1], [0, 0, 0]])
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
    """MATLAB names no model, so a file that names one is another tool's, and counts pixels from 0."""
    named, tangential = named_model(fields), _find(fields, _TANGENTIAL, 2)
    is_anothers = named not in (None, "opencv") or "distortionmodel" in fields.own
    K = K if is_anothers else K - _FIRST_PIXEL
    if (
        (model := model or named or "opencv") == "fisheye"
        and is_anothers
        and (tangential is None or not tangential.any())
    ):
        return Intrinsics(K, radial, model, _size(fields, K))
    if model != "opencv":
        raise FormatError(f"radial and tangential coefficients are the opencv model's, and not the {model} model's")
    dist = np.concatenate([radial[:2], np.zeros(2) if tangential is None else tangential, radial[2:]])
    return Intrinsics(K, dist, model, _size(fields, K))


def _read_fisheye(fields: Fields, K: np.ndarray, model: str | None) -> Intrinsics:
    """A cameraIntrinsicsKB."""
    dist = numbers("DistortionCoefficients", fields.node["DistortionCoefficients"], 4)
    return Intrinsics(K - _FIRST_PIXEL, dist, model or "fisheye", _size(fields, K))


def _pose(fields: Fields) -> np.ndarray | None:
    """The older matrix multiplies rows, and PoseCamera2's columns. The unit is the chessboard's."""
    newer, turn, shift = map(fields.around, ("posecamera2", "rotationofcamera2", "translationofcamera2"))
    if isinstance(newer, Mapping):
        turn, shift = numbers("PoseCamera2's R", newer["R"], 9).reshape(3, 3).T, newer["Translation"]
    if turn is None or not fields.name.endswith(("1", "2")):
        return None
    R = numbers("RotationOfCamera2", turn, 9).reshape(3, 3).T
    return motion_of(R, shift, unit_of(shift)) if fields.name.endswith("2") else np.eye(4)


def cameras(fields: Fields) -> list[Reader]:
    if "cameraparameters2" in fields.own or (K := _matrix(fields)) is None:
        return []
    if fields.node.keys() >= {"DistortionCoefficients", "ImageSize"} and fields.node.keys() & {
        "FocalLength",
        "PrincipalPoint",
    }:
        return [Reader(partial(_read_fisheye, fields, K), pose=partial(_pose, fields))]
    is_fisheye = any(
        re.search("(?i)equi|fisheye|kannala", each) for each in fields.own.values() if isinstance(each, str)
    )
    counts = (2, 3, 4, 6) if is_fisheye else (2, 3, 6)
    if (radial := _find(fields, _RADIAL, *counts)) is None or listed_distortion(fields, Tag()):
        return []
    return [Reader(partial(_read, fields, K, radial), pose=partial(_pose, fields))]
