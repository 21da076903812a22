"""Tells of a camera that cannot be an image's."""

from __future__ import annotations

import numpy as np

from .._binding.errors import caution
from .._objects.camera import Camera
from .lens_checks import doubt_of_lens

_LEAST_FOCAL = 0.1  # of the image's shorter side: a lens that saw all round would have 0.16
_SCALED = 0.15  # a principal point this far from the centre on both axes, as a share, is another image's
_OFF_CENTRE = 0.3  # or this far on one, if the calibration gives no size


def _doubt(camera: Camera, width: int, height: int) -> str | None:
    (fx, _, cx), (_, fy, cy), _ = camera._K.tolist()
    if min(fx, fy) < _LEAST_FOCAL * min(width, height):
        unit = "normalised by the image's size" if max(cx, cy) < 2 and fx < 3 else "in millimetres"
        return (
            f"the focal length is {min(fx, fy):g} pixels, which no lens has for a {width}x{height} image: is it {unit}?"
        )
    if camera._sensor:  # a crop's principal point may be anywhere
        return None
    centre = f"the principal point ({cx:g}, {cy:g})"
    if min(abs(cx), abs(cy)) <= 1:
        return (
            f"{centre} is at the image's edge: it counts from the top-left pixel, and so is near "
            f"({width / 2:g}, {height / 2:g})"
        )
    x, y = (2 * cx + 1) / width - 1, (2 * cy + 1) / height - 1
    turned = max(abs((2 * cy + 1) / width - 1), abs((2 * cx + 1) / height - 1))
    if turned < _SCALED < min(abs(x), abs(y)):
        return (
            f"{centre} suits a {height}x{width} image, but this one is {width}x{height}: it was turned, perhaps by its "
            "EXIF orientation"
        )
    most = max(abs(x), abs(y))
    if most > (1 if camera.size else _OFF_CENTRE) or (x * y > 0 and min(abs(x), abs(y)) > _SCALED and not camera.size):
        return (
            f"{centre} is {'outside' if most > 1 else 'far from the middle of'} this {width}x{height} image, and "
            f"suits a size of about {2 * cx:.0f}x{2 * cy:.0f}. If the image was resized, give the camera its own size "
            "and scale it; if the calibration is right, give it this size"
        )
    if x * y > 0 and min(abs(x), abs(y)) > _OFF_CENTRE:
        return (
            f"{centre} suits a size of about {2 * cx:.0f}x{2 * cy:.0f}, not {width}x{height}: was only the "
            "size changed?"
        )
    return None


def camera_for(camera: Camera, image: np.ndarray, orientation: int) -> Camera:
    """The camera to use, after any warning. `orientation` is the EXIF one that was applied to the image."""
    size = image.shape[1], image.shape[0]
    if camera._sensor and camera.size != size and camera._sensor.size == size:
        caution("the image has the whole sensor's size, so the calibration's roi and binning are ignored")
        camera = camera._sensor
    if camera.size not in (None, size):  # the library refuses it
        return camera
    if doubt := _doubt(camera, *size):
        caution(f"the camera may not be this image's: {doubt}")
    elif doubt := doubt_of_lens(camera, *size):
        caution(f"the camera's lens is implausible: {doubt}")
    elif orientation in (2, 3, 4, 5, 7) or (orientation in (6, 8) and size[0] == size[1]):
        caution(
            f"the image was turned or mirrored by its metadata (EXIF orientation {orientation}). Unless the "
            "calibration's "
            "pictures were too, the principal point is wrong: give the pixels as they are stored"
        )
    return camera
