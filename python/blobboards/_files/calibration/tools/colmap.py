"""COLMAP's cameras, which `syntax` gives as a model, a size and `params`, and Calibmar's YAML, which has its models."""

from __future__ import annotations

from functools import partial

from ...._binding.errors import FormatError
from ..fields import Fields, Intrinsics, Reader, camera_matrix, numbers

# The lens, and how many focal lengths and distortion coefficients. COLMAP's order is OpenCV's.
_MODELS = {
    "SIMPLE_PINHOLE": ("opencv", 1, 0),
    "PINHOLE": ("opencv", 2, 0),
    "SIMPLE_RADIAL": ("opencv", 1, 1),
    "RADIAL": ("opencv", 1, 2),
    "OPENCV": ("opencv", 2, 4),
    "FULL_OPENCV": ("opencv", 2, 8),
    "OPENCV_FISHEYE": ("fisheye", 2, 4),
    "SIMPLE_RADIAL_FISHEYE": ("fisheye", 1, 1),
    "RADIAL_FISHEYE": ("fisheye", 1, 2),
}


def _read(fields: Fields, model: str | None) -> Intrinsics:
    name = fields.own["model"]
    if name not in _MODELS:
        raise FormatError(f"the lens model {name} is not supported; these are: {', '.join(_MODELS)}")
    named, focals, coefficients = _MODELS[name]
    size = numbers("the size", [fields.own["width"], fields.own["height"]], 2)
    values = numbers(
        f"a {name} camera's parameters",
        fields.own.get("params", fields.own.get("parameters")),
        2 + focals + coefficients,
    )
    if (port := str(fields.own.get("nonsvpmodel", "NONE"))) != "NONE":
        fields.doubts.append(f"its {port} is not read, so this is the lens in air: calibrate in the water instead")
    cx, cy = values[focals : focals + 2] - 0.5  # COLMAP's first pixel is centred on (0.5, 0.5)
    return Intrinsics(
        camera_matrix(values[0], values[focals - 1], cx, cy), values[focals + 2 :], model or named, tuple(size)
    )


def cameras(fields: Fields) -> list[Reader]:
    own = fields.own
    is_colmaps = (
        own.keys() >= {"model", "width", "height"}
        and str(own["model"]).isupper()
        and ("params" in own or isinstance(own.get("parameters"), list))
    )
    return [Reader(partial(_read, fields))] if is_colmaps else []
