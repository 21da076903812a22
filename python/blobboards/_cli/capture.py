"""Picks a calibration's views from a live camera, and says which it still needs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._objects.detection import Detection
from .._search.detector import Detector
from .._sources import Inputs
from .._sources.frame import Frame
from .console import warn

_LEAST_VIEWS, _MOST_VIEWS = 15, 60
_NEW = 0.04  # of the image's width, by which a view's corners must differ from every other's
_LEAST_TILT = np.tan(np.radians(18))
_PLACES = ("top left", "top", "top right", "left", "middle", "right", "bottom left", "bottom", "bottom right")
_FAR_SIDES = {"left": (1, 0), "right": (-1, 0), "top": (0, 1), "bottom": (0, -1)}  # which way the normal then leans
_ROLLS = ("upright", "on its side")  # the two tell the print's stretch from the lens's
_EDGE, _LEAST_BLOBS = 0.22, 15  # the outer places' share of each side, and the blobs that cover one


class _View(NamedTuple):
    frame: Frame
    corners: np.ndarray
    speed: float  # pixels since the frame before
    offers: set[str]


def _offers(found: Detection, size: tuple[int, int]) -> set[str]:
    column, row = np.digitize(found.image_points / size, [_EDGE, 1 - _EDGE]).T
    counts = np.bincount(3 * row + column, minlength=len(_PLACES))
    # The plane's horizon gives its normal, under a guess at the camera.
    guess = np.array([[0.8 * max(size), 0, size[0] / 2], [0, 0.8 * max(size), size[1] / 2], [0, 0, 1]])
    normal = guess.T @ np.linalg.inv(found.H)[2]
    tilts = [side for side, way in _FAR_SIDES.items() if normal[:2] @ way > _LEAST_TILT * abs(normal[2])]
    places = {place for place, count in zip(_PLACES, counts) if count >= _LEAST_BLOBS}
    across, down = np.abs(found.corners[1] - found.corners[0])
    return places | {f"far {side}" for side in tilts} | {_ROLLS[int(down > across)]}


def _needs(views: list[_View]) -> list[str]:
    offered = set().union(*(view.offers for view in views))
    places = [place for place in _PLACES if place not in offered]
    sides = [side for side in _FAR_SIDES if f"far {side}" not in offered]
    return [
        *([f"the board at the image's {', '.join(places)}"] if places else []),
        *([f"a tilt with the far side at the {', '.join(sides)}"] if sides else []),
        *(f"the board {roll}" for roll in _ROLLS if roll not in offered),
        *([f"{_LEAST_VIEWS - len(views)} more different views"] if len(views) < _LEAST_VIEWS else []),
    ]


def capture(inputs: Inputs, detector: Detector) -> list[Frame]:
    """Until nothing more is needed, or Ctrl-C. Of two alike, the stiller is kept, for a rolling shutter's sake."""
    views: list[_View] = []
    last = np.full((4, 2), np.inf)
    warn(f"still needed: {'; '.join(_needs(views))}. Hold the board still in each place. Ctrl-C ends the capture")
    for frame in inputs:
        if (views and frame.size != views[0].frame.size) or not (detections := detector.detect(frame.image)):
            continue
        found = max(detections, key=lambda each: len(each.image_points))
        offers = set().union(*(_offers(each, frame.size) for each in detections))
        view, last = _View(frame, found.corners, np.abs(found.corners - last).max(), offers), found.corners
        gaps = [np.abs(view.corners - other.corners).max() / frame.size[0] for other in views]
        if gaps and min(gaps) < _NEW:
            alike = int(np.argmin(gaps))
            views[alike] = view if view.speed < views[alike].speed and offers >= views[alike].offers else views[alike]
        elif len(views) < _MOST_VIEWS or _needs([*views, view]) != _needs(views):
            views.append(view)
            if not (needs := _needs(views)):
                break
            warn(f"{len(views)} views; still needed: {'; '.join(needs)}")
    return [view.frame for view in views]
