"""Images as they come (arrays, PIL images and files) in the forms that C takes."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from ._arguments import PathLike
from ._board import MOST_PIXELS
from ._errors import ArgumentError, Error, FileError, FormatError
from ._native import ffi, lib

ImageLike = np.ndarray | Image.Image | PathLike

_SAMPLE_TYPES = {"uint8": lib.BB_SAMPLE_UINT8, "uint16": lib.BB_SAMPLE_UINT16, "float32": lib.BB_SAMPLE_FLOAT32}
_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "BMP", "PPM")
_MOST_PIXELS_PER_BYTE = 50_000  # lossless WebP's best on a blank image is about half this


def _check_size(name: str, width: int, height: int) -> None:
    if width * height > MOST_PIXELS or max(width, height) > 65535:
        raise ArgumentError(
            f"{name} is {width}x{height}, beyond the limit of {MOST_PIXELS // 10**6} megapixels and 65535 pixels a side"
        )


def _open(stream: Any, path: PathLike) -> Image.Image:
    """As Image.open, but under our own size limit: Pillow's is lower, and a global that belongs to the application."""
    Image.init()
    start = stream.read(16)
    for factory, accepts in (Image.OPEN[name] for name in _FORMATS if name in Image.OPEN):
        if accepts and accepts(start) is True:
            stream.seek(0)
            return factory(stream, "")
    raise FormatError(f"{path} is not a JPEG, PNG, TIFF, WebP, BMP or PGM image")


def _from_pil(image: Image.Image) -> np.ndarray:
    upright = ImageOps.exif_transpose(image) or image
    if upright.mode in ("P", "PA"):
        upright = upright.convert("RGBA")
    return np.asarray(upright if upright.mode.startswith(("I", "F")) else upright.convert("L"))


def read_image(path: PathLike) -> np.ndarray:
    """A file as a grey array at its own bit depth, turned upright by its EXIF orientation as cv2.imread does."""
    try:
        stream = open(path, "rb")  # noqa: SIM115 (a failure to open is told apart from one to decode)
    except (OSError, ValueError) as error:
        raise FileError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    try:
        with stream, _open(stream, path) as image:
            _check_size(str(path), *image.size)
            if image.width * image.height > _MOST_PIXELS_PER_BYTE * max(os.fstat(stream.fileno()).st_size, 1000):
                raise FormatError(
                    f"{path} is truncated: it cannot hold the {image.width}x{image.height} pixels that it declares"
                )
            return _from_pil(image)
    except (Error, MemoryError):
        raise
    except Exception as error:  # Pillow's decoders raise many kinds
        raise FormatError(f"cannot decode {path}: {error}") from None


def as_array(image: ImageLike) -> np.ndarray:
    """(height, width) or (height, width, 1 to 4), of uint8, uint16 or float32 in the host's byte order."""
    if isinstance(image, str | os.PathLike):
        image = read_image(image)
    elif isinstance(image, Image.Image):
        image = _from_pil(image)
    elif not hasattr(image, "__array__"):
        hint = ", which cv2.imread returns for a file that it cannot read" if image is None else ""
        raise ArgumentError(f"image must be an array, a PIL image or a path, not {type(image).__name__}{hint}")
    array = np.asarray(image)
    if not (array.ndim == 2 or (array.ndim == 3 and 1 <= array.shape[2] <= 4)) or array.dtype.kind not in "buif":
        raise ArgumentError(
            "image must be real numbers of shape (height, width) or (height, width, 1 to 4), not "
            f"{array.dtype} of shape {array.shape}"
        )
    _check_size("image", array.shape[1], array.shape[0])
    if array.dtype.kind == "b":
        return array * np.uint8(255)
    with np.errstate(over="ignore"):  # C reports the infinities
        return array.astype(array.dtype.name if array.dtype.name in _SAMPLE_TYPES else "float32", copy=False)


def c_image(image: ImageLike) -> tuple[Any, np.ndarray]:
    """A bb_image, and the array that must outlive it."""
    array = np.atleast_3d(as_array(image))
    height, width, channels = array.shape
    if not (array.size and array[0].flags.c_contiguous and abs(array.strides[0]) >= array[0].nbytes):
        array = np.ascontiguousarray(array)
    fields = {"width": width, "height": height, "channels": channels, "type": _SAMPLE_TYPES[array.dtype.name]}
    stride = array.strides[0] if height > 1 else 0
    return ffi.new("bb_image *", {"pixels": ffi.cast("void *", array.ctypes.data), "stride": stride, **fields}), array
