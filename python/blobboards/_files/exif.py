"""What a photograph's EXIF says of its lens."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from PIL import ExifTags, Image

_TAG = ExifTags.Base
_FULL_FRAME = math.hypot(36, 24)  # mm; the diagonal to which equivalent focal lengths refer
_WIDEST_SENSOR = 1.55  # a wider picture is a crop, most likely of a sensor of 4:3
_UNIT_MM = {2: 25.4, 3: 10, 4: 1}  # of the focal plane's resolution
_AGREE = 0.08  # the equivalent focal length is rounded, and makers refer it to the diagonal or to the width


class ExifLens(NamedTuple):
    focal: float | None = None  # pixels
    zoom: float = 1  # digital
    doubt: str | None = None  # why there is no focal length, or why it may be wrong
    is_given: bool = True  # whether there is any EXIF of the lens, so that no zoom means none


def _number(tags: Mapping[int, Any], tag: int) -> float:
    """0 unless it is a positive number."""
    value = tags.get(tag)
    return float(value) if isinstance(value, Real) and 0 < float(value) < math.inf else 0


def lens_in(image: Image.Image) -> ExifLens:
    exif = image.getexif()
    tags, (short, long) = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}, sorted(image.size)
    zoom = max(_number(tags, _TAG.DigitalZoomRatio), 1)
    taken = sorted(_number(tags, tag) for tag in (_TAG.ExifImageWidth, _TAG.ExifImageHeight))
    if taken[0] and abs(taken[1] / taken[0] * short / long - 1) > 0.02:
        return ExifLens(None, zoom, "it has been cropped since it was taken")
    diagonal = math.hypot(long, short) if long < _WIDEST_SENSOR * short else 1.25 * long
    equivalent = _number(tags, _TAG.FocalLengthIn35mmFilm) / _FULL_FRAME * diagonal
    density = _number(tags, _TAG.FocalPlaneXResolution) / _UNIT_MM.get(
        int(_number(tags, _TAG.FocalPlaneResolutionUnit)), 25.4
    )
    by_sensor = _number(tags, _TAG.FocalLength) * density * long / (taken[1] or long)
    if not (focal := equivalent if equivalent and abs(by_sensor / equivalent - 1) > _AGREE else by_sensor):
        if _number(tags, _TAG.FocalLength):
            return ExifLens(None, zoom, "its EXIF has a focal length in mm, but not the sensor's size")
        return ExifLens(
            None, zoom, "its EXIF has no focal length, which messaging and editing programs often strip", zoom > 1
        )
    if zoom < 1.01:
        return ExifLens(focal)
    # Apple's equivalent focal length includes the zoom. Other makers' may or may not.
    return ExifLens(
        focal,
        zoom,
        None
        if tags.get(_TAG.Make) == "Apple"
        else f"it was zoomed digitally by {zoom:g}, which its focal length may not include",
    )
