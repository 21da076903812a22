"""Fits a camera to a picture, by what their metadata says: how it was held, its zoom, and the shape of its pixels.

A picture that was held otherwise than the calibration's is searched as those were, so that the lens, its errors and a
rolling shutter stay the same. The results are then turned back.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from .._binding.errors import caution
from .._files.images import Picture
from .._objects.camera import Camera, CameraLike, Taken, as_camera
from .._objects.detection import Detections

TURNS = {None: 0, 1: 0, 8: 1, 3: 2, 6: 3}  # quarter turns to the left, from the sensor's rows to the upright picture
_NEAR_MIDDLE = 0.075  # of a side, within which a principal point suits an image

Lens = Camera | Literal["exif"] | None
Region = tuple[int, int, int, int]


def as_lens(camera: CameraLike | None) -> Lens:
    return "exif" if isinstance(camera, str) and camera == "exif" else as_camera(camera)


class Framing(NamedTuple):
    pixels: np.ndarray  # to be searched
    camera: Camera | None
    turns: int = 0  # from those to the upright picture

    def region(self, upright: Region | None) -> Region | None:
        if upright is None or not self.turns:
            return upright
        x, y, width, height = upright
        sides = np.rot90(self.pixels, self.turns).shape[:2]
        for turn in range(-self.turns % 4):
            x, y, width, height = y, sides[1 - turn % 2] - x - width, height, width
        return x, y, width, height

    def upright(self, found: Detections) -> Detections:
        if self.turns:
            found[:] = [each._turned(self.turns, self.pixels.shape[1::-1]) for each in found]
        return found


def _suits(camera: Camera, size: tuple[float, float]) -> bool:
    if camera.size:
        return any(
            each and np.allclose(each, size, rtol=0, atol=0.6)
            for each in (camera.size, camera._sensor and camera._sensor.size)
        )
    return bool((np.abs((camera._K[:2, 2] + 0.5) / size - 0.5) < _NEAR_MIDDLE).all())


def turns_of(camera: Camera, picture: Picture) -> int:
    """A calibration that does not say how it was held is the upright picture's if it fits, or else the sensor's."""
    own, size = camera._taken.orientation, picture.size
    if picture.orientation not in TURNS or own not in TURNS:
        return 0
    turns, is_said = (TURNS[picture.orientation] - TURNS[own]) % 4, own and picture.orientation
    if turns % 2 and size[0] != size[1]:
        return turns if _suits(camera, size[::-1]) and not _suits(camera, size) else 0
    return turns if is_said else 0


@lru_cache(16)
def _stretched(camera: Camera, shown: tuple[int, int], stored: tuple[int, int]) -> Camera:
    """A video's pixels need not be square, and its calibration may be of the picture as a player shows it."""
    x, y = np.divide(stored, camera.size or shown)
    return camera._mapped(x, y, (x - 1) / 2, (y - 1) / 2, stored)


@lru_cache(16)
def _zoomed(camera: Camera, zoom: float, size: tuple[int, int]) -> Camera:
    x, y = (1 - zoom) * (np.array(size) - 1) / 2
    return camera._mapped(zoom, zoom, x, y, size)


def _fitted(camera: Camera, picture: Picture, turns: int) -> Camera:
    size, aspect = (picture.size[::-1], 1 / picture.pixel_aspect) if turns % 2 else (picture.size, picture.pixel_aspect)
    if camera._sensor and camera.size != size and camera._sensor.size == size:
        caution("the image has the whole sensor's size, so the calibration's roi and binning are ignored")
        camera = camera._sensor
    for shown in ((size[0] * aspect, size[1]), (size[0], size[1] / aspect)) if aspect != 1 else ():
        if _suits(camera, shown) and not _suits(camera, size):
            camera = _stretched(camera, (round(shown[0]), round(shown[1])), size)
    zoom, own = picture.lens.zoom if picture.lens and picture.lens.is_given else None, camera._taken.zoom
    if zoom and abs(zoom / (own or 1) - 1) > 0.005 and camera.size in (None, size):
        if own:
            return _zoomed(camera, zoom / own, size)
        caution(f"the picture was zoomed digitally by {zoom:g}: unless the calibration's were too, its poses are wrong")
    return camera


def framed(picture: Picture, lens: Lens) -> Framing:
    """The library refuses a camera that still has another size."""
    if isinstance(lens, str):
        if not (camera := Camera._from_exif(picture)):
            reason = picture.lens.doubt if picture.lens else "it has no EXIF"
            caution(f"the picture gives no pose without a camera, as {reason}")
        return Framing(picture.pixels, camera)
    if lens is None:
        return Framing(picture.pixels, None)
    turns, is_square = turns_of(lens, picture), picture.size[0] == picture.size[1]
    is_unsure = (
        picture.orientation in (2, 4, 5, 7) or picture.orientation == 3 or (picture.orientation in (6, 8) and is_square)
    )
    if is_unsure and not turns and lens._taken.orientation != picture.orientation and lens.size in (None, picture.size):
        caution(
            f"the image was turned or mirrored by its metadata (EXIF orientation {picture.orientation}). Unless the "
            "calibration's pictures were too, the principal point is wrong: add exif_orientation: 1 to a calibration "
            "of the sensor's rows"
        )
    return Framing(np.rot90(picture.pixels, -turns), _fitted(lens, picture, turns), turns)


def as_sensors(camera: Camera) -> Camera:
    """For pictures that differ in orientation, unless it says otherwise."""
    is_unsaid = camera._taken.orientation is None
    return camera._with(Taken(1, camera._taken.zoom), camera._sensor) if is_unsaid else camera
