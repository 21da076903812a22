"""Image files and PIL images as grey arrays, at their own bit depth."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from PIL import ExifTags, Image, ImageOps

from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError, Error, FileError, FormatError, caution
from .._binding.extras import require
from .._binding.native import MOST_PIXELS
from .exif import ExifLens, lens_in

_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "BMP", "PPM")
_HEIF_START = re.compile(rb"(?s)....ftyp(hei[cxms]|hev[cx]|mif1|msf1)")
_MOST_PIXELS_PER_BYTE = 50_000  # lossless WebP's best on a blank image is about half this
_DEEP_COLOUR = re.compile(r"(RGB[AX]?|[RGBA]);16([BLN])")  # Pillow's names for layouts whose low bytes it drops
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


class Picture(NamedTuple):
    pixels: np.ndarray
    orientation: int | None = None  # the EXIF one, by which it has been turned upright; None if nothing says
    lens: ExifLens | None = None  # of a file or a PIL image
    pixel_aspect: float = 1  # a pixel's width over its height

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]


def as_stored(picture: Picture) -> Picture:
    """With its EXIF orientation undone."""
    turns = {3: 2, 4: 2, 5: 1, 6: 1, 7: 3, 8: 3}.get(picture.orientation or 1, 0)
    pixels = picture.pixels[:, ::-1] if picture.orientation in (2, 4, 5, 7) else picture.pixels
    return Picture(np.rot90(pixels, turns))


def check_size(name: str, width: int, height: int) -> None:
    if width * height > MOST_PIXELS or max(width, height) > 65535:
        raise ArgumentError(
            f"{name} is {width}x{height}, beyond the limit of {MOST_PIXELS // 10**6} megapixels and 65535 pixels a side"
        )


def _open(stream: Any, path: PathLike) -> Image.Image:
    """As Image.open, but under our own size limit: Pillow's is lower, and a global that belongs to the application."""
    Image.init()
    start = stream.read(16)
    if _HEIF_START.match(start):
        stream.seek(0)
        return require("heic", f"reading {path}").HeifImageFile(stream)
    for factory, accepts in (Image.OPEN[name] for name in _FORMATS if name in Image.OPEN):
        if accepts and accepts(start) is True:
            stream.seek(0)
            return factory(stream, "")
    raise FormatError(f"{path} is not a JPEG, PNG, TIFF, WebP, HEIC, BMP or PGM image")


def _upright(image: Image.Image) -> Image.Image:
    if image.format == "TIFF" and getattr(
        image, "tile", None
    ):  # given its memory, the decoder applies no limit of its own
        image.im = Image.new(image.mode, getattr(image, "_tile_size", image.size)).im
    return ImageOps.exif_transpose(image) or image


def _orientation(image: Image.Image) -> int | None:
    orientation = image.info.get("original_orientation") or image.getexif().get(ExifTags.Base.Orientation)
    return orientation if orientation in range(1, 9) else None


def from_pil(image: Image.Image) -> Picture:
    orientation, lens, upright = _orientation(image), lens_in(image), _upright(image)
    if upright.mode in ("P", "PA"):
        upright = upright.convert("RGBA")
    return Picture(
        np.asarray(upright if upright.mode.startswith(("I", "F")) else upright.convert("L")), orientation, lens
    )


def _byte_tiles(image: Any, low: bool) -> list[Any] | None:
    """The decoding steps that give the high or the low bytes of 16-bit colour. None for any other image."""
    tiles = []
    for tile in image.tile:
        codec, box, offset, details = tile
        layout, *rest = details if isinstance(details, tuple) else (details,)
        if codec == "ppm" and layout == "RGB" and rest[-1] > 255:
            codec, layout, rest = "raw", "RGB;16B", []
        if layout == "LA;16B":
            layout = "RGBA"
        elif deep := _DEEP_COLOUR.fullmatch(str(layout)):
            big_endian = deep[2] == "B" or (deep[2] == "N" and sys.byteorder == "big")
            layout = f"{deep[1]};16{'L' if big_endian == low else 'B'}"
        else:
            return None
        parts = codec, box, offset, (layout, *rest) if isinstance(details, tuple) else layout
        tiles.append(tile._make(parts) if hasattr(tile, "_make") else parts)
    return tiles or None


def _deep_grey(stream: Any, path: PathLike, page: int) -> np.ndarray:
    grey: Any = 0
    for low in (False, True):
        stream.seek(0)
        image: Any = _open(stream, path)
        image.seek(page)
        with_alpha = image.format == "PNG" and image.tile[0][3] == "LA;16B"  # its four bytes come as four channels
        image.tile = _byte_tiles(image, low)
        channels = np.asarray(_upright(image))
        grey = 256 * grey + (channels[..., int(low)].astype(np.float32) if with_alpha else channels[..., :3] @ _LUMA)
    return np.rint(grey).astype(np.uint16)


class ImageFile:
    """An open file. `pages` has the indices of a TIFF stack's pictures, or else just the current one."""

    def __init__(self, stream: Any, path: PathLike) -> None:
        start, self._bytes = stream.read(16), stream.seek(0, os.SEEK_END)
        stream.seek(0)
        self._stream, self._path, self._image = stream, path, _open(stream, path)
        self.pages, self.is_grey = [self._image.tell()], len(self._image.getbands()) == 1
        if self._image.format == "TIFF":
            tags = self._image.getexif()
            if (
                ExifTags.Base.DNGVersion in tags
                or start[8:10] == b"CR"
                or (ExifTags.Base.SubIFDs in tags and self._is_thumbnail(0))
            ):
                raise FormatError(
                    f"{path} is a raw file, and only its preview could be read: develop it to a TIFF or a JPEG"
                )
            self.pages = [
                page for page in range(getattr(self._image, "n_frames", 1)) if not self._is_thumbnail(page)
            ] or [0]

    @property
    def orientation(self) -> int | None:
        return _orientation(self._image)

    def _is_thumbnail(self, page: int) -> bool:
        self._image.seek(page)
        return bool(self._image.getexif().get(ExifTags.Base.NewSubfileType, 0) & 1)

    def read(self, page: int) -> Picture:
        image = self._image
        image.seek(page)
        check_size(str(self._path), *image.size)
        if image.width * image.height > _MOST_PIXELS_PER_BYTE * max(self._bytes, 1000):
            raise FormatError(
                f"{self._path} is truncated: it cannot hold the {image.width}x{image.height} pixels that it declares"
            )
        if image.format in ("PNG", "TIFF", "PPM") and _byte_tiles(image, True):
            return Picture(_deep_grey(self._stream, self._path, page), _orientation(image), lens_in(image))
        return from_pil(image)


@contextmanager
def opened(path: PathLike) -> Iterator[ImageFile]:
    try:
        stream = open(path, "rb")  # noqa: SIM115 (a failure to open is told apart from one to decode)
    except (OSError, ValueError) as error:
        raise FileError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    with decoding(stream, path) as file:
        yield file


@contextmanager
def decoding(stream: Any, path: PathLike) -> Iterator[ImageFile]:
    try:
        with stream:
            yield ImageFile(stream, path)
    except (Error, MemoryError):
        raise
    except Exception as error:  # Pillow's decoders raise many kinds
        raise FormatError(f"cannot decode {path}: {error}") from None


def is_picture(start: bytes) -> bool:
    """By a file's first bytes, of the kinds that have EXIF."""
    return bool(_HEIF_START.match(start)) or start.startswith(
        (b"\xff\xd8\xff", b"\x89PNG", b"II*\0", b"MM\0*", b"RIFF")
    )


def read_picture(path: PathLike) -> Picture:
    """Turned upright by its EXIF orientation, as cv2.imread does."""
    with opened(path) as file:
        picture = file.read(file.pages[0])
    if len(file.pages) > 1:
        caution(f"{path} has {len(file.pages)} pages, and only the first is read: give each as a PIL image")
    return picture
