"""The images that a driver makes of the sensor's: rectified, cropped and binned, as in ROS's CameraInfo."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._binding.errors import FormatError
from .fields import Fields, Intrinsics, Tag, any_numbers, numbers, plain
from .size import size_of

_PROJECTION_KEYS = ("projectionmatrix", "projection", "prect", "p")


def rectified_camera(fields: Fields, tag: Tag) -> Intrinsics:
    for key in map(tag.around, _PROJECTION_KEYS):
        if len(P := any_numbers(fields.own.get(key))) == 12:
            K, size = P.reshape(3, 4)[:, :3], any_numbers(fields.own.get(tag.around("srect")))
            return Intrinsics(K, np.empty(0), "opencv", tuple(size) or size_of(fields, K, tag))
    raise FormatError("this camera has no projection matrix P, and so no rectified form")


def windowed(fields: Fields, whole: Intrinsics, rectified: bool) -> Intrinsics | None:
    """None if the image is the whole sensor's. Zeros mean no binning, and no region."""
    region = fields.own.get("roi")
    region = {plain(key): value for key, value in region.items()} if isinstance(region, Mapping) else {}
    if "xoffset" not in region:  # some other tool's, such as the valid part after undistortion
        region = {}
    x, y, width, height = numbers("roi", [region.get(key, 0) for key in ("xoffset", "yoffset", "width", "height")], 4)
    bins = np.maximum(numbers("binning", [fields.own.get(f"binning{axis}", 1) for axis in "xy"], 2), 1)
    size = (width, height) if width and height else whole.size
    cropped = x or y or size != whole.size
    if not cropped and (bins == 1).all():
        return None
    if cropped and rectified and plain(region.get("dorectify")) in ("true", "1"):
        raise FormatError("with do_rectify the rectified image has a region of its own, which is not supported")
    K = whole.K.copy()
    K[:2, 2] += 0.5 - np.array([x, y])
    K[:2] /= bins[:, None]
    K[:2, 2] -= 0.5
    factors = np.append(1 / np.tile(bins, 2), np.ones(len(whole.dist)))
    covariance = None if whole.covariance is None else whole.covariance * np.outer(factors, factors)
    return whole._replace(K=K, covariance=covariance, size=size and tuple(np.floor_divide(size, bins)))
