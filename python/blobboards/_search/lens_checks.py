"""Tells of coefficients that no lens of their model has."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .._objects.camera import Camera

_WIDE, _VERY_WIDE = 1.2, 1.6  # half diagonals over the focal length: a pinhole would see 100 and 116 degrees
_WEAK_BARREL = -0.15  # k1; a pinhole model of such a lens needs more
_USUAL_TANGENTIAL, _MOST_TANGENTIAL = 0.0015, 0.05
_LEAST_FISHEYE_K1 = -0.2  # even the orthographic projection has -1/6
_MOST_ASPECT = 2.5  # of fx and fy; interlaced fields and anamorphic lenses reach 2
_CHOOSE = "Say which with model= or --camera-model"


def _doubt_of_pinhole(camera: Camera, width: int, height: int) -> str | None:
    dist, reach = camera.dist, np.hypot(width, height) / 2 / camera.K[0, 0]
    tangential = np.abs(dist[2:4]).max()
    # A fisheye's k3 and k4 stand where a pinhole has p1 and p2.
    is_odd = tangential > _USUAL_TANGENTIAL or (tangential > 0 and reach > _VERY_WIDE)
    if reach > _WIDE and dist[0] > _WEAK_BARREL and is_odd and not dist[4:].any():
        return (
            f"as a pinhole it sees {2 * np.degrees(np.arctan(reach)):.0f} degrees with hardly any barrel: are its four "
            f"coefficients a fisheye's? {_CHOOSE}"
        )
    if tangential > _MOST_TANGENTIAL:
        return (
            f"p1 or p2 is {tangential:.2g}, far more than a lens has: are the coefficients in the order k1 k2 p1 p2 k3?"
        )
    return None


@lru_cache(16)
def doubt_of_lens(camera: Camera, width: int, height: int) -> str | None:
    (fx, _, cx), (_, fy, cy), _ = camera.K.tolist()
    if max(fx / fy, fy / fx) > _MOST_ASPECT:
        return f"fx is {fx:g} and fy is {fy:g}, but pixels are nearly square"
    if camera.model == "opencv" and (doubt := _doubt_of_pinhole(camera, width, height)):
        return doubt
    if camera.model == "fisheye" and camera.dist[0] < _LEAST_FISHEYE_K1:
        return (
            f"k1 is {camera.dist[0]:.2g}, more barrel than a fisheye has: are the coefficients a pinhole's? {_CHOOSE}"
        )
    inner = 0.3 * min(width, height) * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]) + [cx, cy]
    if np.isnan(camera.unproject(inner)).any():
        return "its distortion folds back well inside the image: are the coefficients another model's?"
    return None
