"""Images as they come (arrays, PIL images and files) in the forms that C takes."""

from __future__ import annotations

import os
from typing import Any, Protocol

import numpy as np
from PIL import Image

from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError
from .._binding.native import ffi, lib
from .._files.images import Picture, check_size, from_pil, read_picture


class _Frame(Protocol):
    @property
    def picture(self) -> Picture: ...


ImageLike = np.ndarray | Image.Image | PathLike | Picture | _Frame

_SAMPLE_TYPES = {np.uint8: lib.BB_SAMPLE_UINT8, np.uint16: lib.BB_SAMPLE_UINT16, np.float32: lib.BB_SAMPLE_FLOAT32}
_NOISE_STEP = 40  # grey levels between neighbours, on average; no picture has so many


def _is_uyvy(pairs: np.ndarray) -> bool:
    """Of two channels, brightness has more detail than alpha or chroma, whose two kinds alternate."""
    rows = pairs[:: len(pairs) // 32 + 1].astype(np.int16)
    first, second = np.abs(rows[:, 2:] - rows[:, :-2]).mean((0, 1))
    return bool(first < second < _NOISE_STEP)


def as_picture(image: ImageLike) -> Picture:
    if isinstance(image, str | os.PathLike):
        return as_picture(read_picture(image))
    if isinstance(image, Image.Image):
        return as_picture(from_pil(image))
    picture: Any = getattr(image, "picture", image)  # a frame's
    return (
        picture._replace(pixels=_checked(picture.pixels)) if isinstance(picture, Picture) else Picture(_checked(image))
    )


def as_array(image: ImageLike) -> np.ndarray:
    return as_picture(image).pixels


def _checked(image: Any) -> np.ndarray:
    """(height, width) or (height, width, 1 to 4), of uint8, uint16 or float32 in the host's byte order."""
    if not hasattr(image, "__array__"):
        hint = ", which cv2.imread returns for a file that it cannot read" if image is None else ""
        raise ArgumentError(f"image must be an array, a PIL image or a path, not {type(image).__name__}{hint}")
    array = np.asarray(image)
    if array.ndim == 3 and 1 <= array.shape[0] <= 4 < array.shape[2]:  # channels first, as PyTorch has them
        array = np.moveaxis(array, 0, 2)
    if not (array.ndim == 2 or (array.ndim == 3 and 1 <= array.shape[2] <= 4)) or array.dtype.kind not in "buif":
        raise ArgumentError(
            "image must be real numbers of shape (height, width) or (height, width, 1 to 4), not "
            f"{array.dtype} of shape {array.shape}"
        )
    check_size("image", array.shape[1], array.shape[0])
    if array.shape[2:] == (2,) and array.dtype == np.uint8 and min(array.shape[:2]) > 2 and _is_uyvy(array):
        return array[..., 1]
    if array.dtype.kind == "b":
        return array * np.uint8(255)
    with np.errstate(over="ignore"):  # C reports the infinities
        return array.astype(array.dtype.type if array.dtype.type in _SAMPLE_TYPES else np.float32, copy=False)


def c_image(pixels: np.ndarray) -> tuple[Any, np.ndarray]:
    """A bb_image of a picture's pixels, and the array that must outlive it."""
    array = np.atleast_3d(pixels)
    height, width, channels = array.shape
    if not (array.size and array[0].flags.c_contiguous and abs(array.strides[0]) >= array[0].nbytes):
        array = np.ascontiguousarray(array)
    fields = {"width": width, "height": height, "channels": channels, "type": _SAMPLE_TYPES[array.dtype.type]}
    stride = array.strides[0] if height > 1 else 0
    return ffi.new("bb_image *", {"pixels": ffi.cast("void *", array.ctypes.data), "stride": stride, **fields}), array
