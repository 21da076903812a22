"""A camera's model and coefficients, from a list or from one key each."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._binding.errors import FormatError
from .fields import Fields, Tag, any_numbers, numbers
from .names import HOW_TO_CHOOSE, named_model

_LIST_KEYS = (
    *(stem + end for stem in ("distortion", "dist") for end in ("coefficients", "coeffs", "coeff", "coefs", "coef")),
    *("distortion", "distortions", "distortionparameters", "distortionparams", "distortionmatrix", "dist", "d"),
    *("coeffs", "coefficients"),  # RealSense's, and within a group
)
_OPENCV_TERMS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4", "taux", "tauy")
SPHERE_TERMS = {"unified": ("xi",), "double_sphere": ("xi", "alpha"), "extended_unified": ("alpha", "beta")}
_LIKE_COEFFICIENTS = re.compile(r"coef|dist(?!ance)|radial|tangent|^kc$|^(kappa|d|k)\d$")
_SOMETHING_ELSE = re.compile(
    r"^[rptq]\d*$|rect|proj|rot|trans|quat|orient|pose|extr|intr|roi|err|rms|vec|std|dev|cov|bias|size|time|model|limit"
)


def listed_distortion(fields: Fields, tag: Tag) -> tuple[str, Any] | None:
    keys = [tag.around(stem) for stem in _LIST_KEYS]
    if "cameraintrinsics" in fields.own and len(any_numbers(fields.own.get("cameraextrinsics"))) in (5, 8):
        keys.append("cameraextrinsics")  # PhotonVision's old name for them
    for scope in fields.nearby():
        for key in keys:
            is_group = isinstance(scope.get(key), Mapping) and "data" not in scope[key]
            if key in scope and not is_group and (scope is fields.own or len(any_numbers(scope[key])) > 3):
                return key, scope[key]
    return None


def _is_column(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any_numbers(value.get("cols")).tolist() == [1]
    return np.ndim(value) == 2 and np.shape(value)[1] == 1


def _guessed_model(fields: Fields, K: np.ndarray, key: str, value: Any) -> str:
    """cv2.calibrateCamera gives five coefficients or more, and cv2.fisheye four in a column."""
    dist = numbers(key, value)
    if len(dist) != 4 or not dist.any():
        return "opencv"
    if "fisheye" in fields.name:
        return "fisheye"
    # As a pinhole it would see over 100 degrees, and such a lens has a strong barrel.
    too_wide = np.hypot(*K[:2, 2]) > 1.2 * K[0, 0] and dist[0] > -0.15
    model = "fisheye" if too_wide and _is_column(value) else "opencv"
    if too_wide or _is_column(value):
        fields.doubts.append(
            f"{key} has four coefficients and no model is named, so it may be a fisheye's or a pinhole's. It is read "
            f'as "{model}"; {HOW_TO_CHOOSE}'
        )
    return model


def _terms(fields: Fields, strict: bool) -> dict[str, float]:
    """A file may leave zeros beside the focal length, and have the true coefficients in a group of their own."""
    terms = {key: value for key in _OPENCV_TERMS if (value := fields.scalar(key, strict)) is not None}
    for scope in fields.nearby() if not any(terms.values()) else ():
        given = {key: float(values[0]) for key in _OPENCV_TERMS if len(values := any_numbers(scope.get(key))) == 1}
        if any(given.values()):
            return given
    return terms


def _from_terms(fields: Fields, terms: Mapping[str, float], model: str | None) -> tuple[list[float], str]:
    lone_k4 = terms.get("k4") and "k6" not in terms
    if model is None and lone_k4:
        model = "fisheye"
        fields.doubts.append(f'k1 to k4 with no model named are read as a "fisheye"; {HOW_TO_CHOOSE}')
    if model != "fisheye":
        if lone_k4:
            raise FormatError("k4 without k5 and k6 is a fourth radial term, which only the fisheye model has")
        return [terms.get(key, 0) for key in _OPENCV_TERMS], model or "opencv"
    radial = [f"k{n + ('k1' not in terms)}" for n in range(1, 5)]  # CamOdoCal counts from k2
    if others := [key for key, value in terms.items() if value and key not in radial]:
        raise FormatError(f"the fisheye model has no {others[0]}")
    return [terms.get(key, 0) for key in radial], model


def _doubt_unread(fields: Fields, used: set[str], dist: list[float], found: bool) -> None:
    for scope in fields.nearby():
        for key, value in scope.items():
            values = np.empty(0) if key in used or _SOMETHING_ELSE.search(key) else any_numbers(value)
            if not values.any() or (
                found and (not re.search("radial|tangent", key) or np.isin(values, [0, *dist]).all())
            ):
                continue
            if not found and scope is fields.own and re.search("dist(?!ance)", key):
                raise FormatError(
                    f"cannot tell whether {key} is this camera's distortion: name that distortion_coefficients"
                )
            if _LIKE_COEFFICIENTS.search(key) or (len(values) in (4, 5, 8, 12, 14) and np.median(np.abs(values)) < 5):
                fields.doubts.append(
                    f"{key} is not read. If it holds distortion, put that under distortion_coefficients in OpenCV's "
                    "order"
                )


def lens_of(
    fields: Fields, K: np.ndarray, model: str | None, tag: Tag, given: Mapping[str, float] | None = None
) -> tuple[np.ndarray, str]:
    """`given` has any of xi, alpha and beta that the layout keeps with the focal lengths."""
    sphere = {key: fields.scalar(tag.around(key)) for key in ("xi", "alpha", "beta")} | dict(given or {})
    present, listed = {key for key, value in sphere.items() if value is not None}, listed_distortion(fields, tag)
    if model is None:
        model = named_model(fields)
        if model == "fisheye" and listed and numbers(*listed)[4:].any() and "distortionmodel" not in fields.own:
            model = "opencv"  # the word was of the glass, and not of its calibration
    if model is None and ("xi" in present or not listed):  # alpha and beta have many other uses
        model = next((name for name, keys in reversed(SPHERE_TERMS.items()) if present >= set(keys)), None)
    if model == "unified" and present == {"alpha"}:  # Basalt's form of it
        model, sphere["beta"], present = "extended_unified", 1, {"alpha", "beta"}
    if missing := [key for key in SPHERE_TERMS.get(model or "", ()) if key not in present]:
        raise FormatError(f"the {model} model needs {missing[0]}")

    terms = _terms(fields, strict=not listed)
    if listed:
        dist, model = numbers(*listed).tolist(), model or _guessed_model(fields, K, *listed)
    else:
        dist, model = _from_terms(fields, terms, model)
        dist = np.trim_zeros(dist, "b")
    _doubt_unread(fields, {*terms, *(listed or ())[:1]}, dist, bool(listed or terms))
    if model in ("double_sphere", "extended_unified") and not any(dist):
        dist = []
    return np.array([sphere[key] for key in SPHERE_TERMS.get(model, ())] + dist, float), model
