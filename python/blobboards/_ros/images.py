"""sensor_msgs/Image and CompressedImage."""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np

from .._binding.errors import FormatError
from .._files.images import Picture, as_stored, decoding

_PLAIN = re.compile(r"(mono|rgba?|bgra?|bayer_[rgb]{4})(8|16)")
_MATRIX = re.compile(r"(8u|16u|16s|32f|64f)c([134]?)")
_LUMA_BYTES = {"yuv422": 1, "uyvy": 1, "yuv422_yuy2": 0, "yuyv": 0, "yuy2": 0}  # which of each pixel's two
_PLANAR = ("nv12", "nv21", "nv24", "i420", "yuv420")  # brightness comes first


def _layout(encoding: str) -> tuple[str, int]:
    """A sample's type, and the samples of a pixel."""
    if plain := _PLAIN.fullmatch(encoding):
        return f"u{int(plain[2]) // 8}", len(plain[1]) if plain[1][0] in "rb" and "_" not in plain[1] else 1
    if matrix := _MATRIX.fullmatch(encoding):
        return f"{matrix[1][-1].replace('s', 'i')}{int(matrix[1][:-1]) // 8}", int(matrix[2] or 1)
    if encoding in _LUMA_BYTES or encoding in _PLANAR:
        return "u1", 1 if encoding in _PLANAR else 2
    raise FormatError(f"the image encoding {encoding!r} is not supported; mono, colour, Bayer and YUV ones are")


def _demosaiced(mosaic: np.ndarray) -> np.ndarray:
    """A 1 2 1 filter on each axis gives every pixel the same mix of colours in any pattern, and shifts nothing."""
    wide: np.ndarray = np.pad(mosaic, 1, "reflect").astype(np.uint16 if mosaic.itemsize == 1 else np.float32)
    rows = wide[:-2] + 2 * wide[1:-1] + wide[2:]
    return rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]


def _raw(message: Any) -> np.ndarray:
    encoding, height, width = message.encoding.lower(), message.height, message.width
    kind, channels = _layout(encoding)
    sample, data = np.dtype((">" if message.is_bigendian else "<") + kind), np.frombuffer(message.data, np.uint8)
    row = width * channels * sample.itemsize
    step = message.step or row
    if encoding in _PLANAR and len(data) == height * step:  # some drivers count the colour planes in the step
        step = row
    if not (height and width) or step < row or len(data) < (height - 1) * step + row:
        raise FormatError(f"{len(data)} bytes in rows of {step} cannot hold a {width}x{height} {encoding} image")
    strides = step, channels * sample.itemsize, sample.itemsize
    pixels: np.ndarray = np.ndarray((height, width, channels), sample, data, strides=strides)
    if encoding.startswith("bayer"):
        return _demosaiced(pixels[..., 0])
    if channels > 2:
        return pixels[..., 2::-1] if encoding.startswith("bgr") else pixels
    return pixels[..., _LUMA_BYTES.get(encoding, 0)]


def picture_of(message: Any) -> Picture:
    if hasattr(message, "encoding"):
        return Picture(_raw(message))
    # The format's text varies too much to go by, so the bytes decide.
    with decoding(io.BytesIO(bytes(message.data)), f"a compressed image ({message.format})") as file:
        picture = as_stored(file.read(file.pages[0]))  # ROS's decoders take no notice of EXIF
        is_mosaic = "bayer" in message.format.lower() and file.is_grey
    return Picture(_demosaiced(picture.pixels)) if is_mosaic else picture
