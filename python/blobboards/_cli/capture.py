"""Picks a calibration's views from a live camera, and says which it still needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._binding.errors import caution
from .._objects.detection import Detection
from .._search.detector import Detector
from .._search.diagnosis import MIRRORED, is_mirrored
from .._sources import Inputs
from .._sources.frame import Frame
from .console import warn

_LEAST_VIEWS, _MOST_VIEWS = 15, 60
_NEW = 0.04  # of the image's width, by which a view's corners must differ from every other's
_EMPTY_FRAMES = 10  # of which one is searched for a mirrored board
_LEAST_TILT = np.tan(np.radians(18))
_PLACES = ("top left", "top", "top right", "left", "middle", "right", "bottom left", "bottom", "bottom right")
_FAR_SIDES = {"left": (1, 0), "right": (-1, 0), "top": (0, 1), "bottom": (0, -1)}  # which way the normal then leans
_ROLLS = ("upright", "on its side")  # the two tell the print's stretch from the lens's
PLACE_EDGES = (0, 0.22, 0.78, 1)  # as shares of each side
_LEAST_BLOBS = 15  # that cover a place


class _View(NamedTuple):
    frame: Frame
    corners: np.ndarray
    speed: float  # pixels since the frame before
    offers: set[str]


def _offers(found: Detection, size: tuple[int, int]) -> set[str]:
    column, row = np.digitize(found.image_points / size, PLACE_EDGES[1:3]).T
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


class Capture:
    """Of two views that are alike, the stiller is kept, for a rolling shutter's sake."""

    def __init__(self, most_speed: float = np.inf) -> None:
        """`most_speed` is a share of the image's width, from one frame to the next."""
        self._views: list[_View] = []
        self._last, self._most_speed = np.full((4, 2), np.inf), most_speed

    @property
    def frames(self) -> list[Frame]:
        return [view.frame for view in self._views]

    @property
    def needs(self) -> list[str]:
        return _needs(self._views)

    @property
    def covered(self) -> list[bool]:
        """Each of the image's nine places, row by row."""
        return [any(place in view.offers for view in self._views) for place in _PLACES]

    def offer(self, frame: Frame, detections: Sequence[Detection]) -> bool:
        """Whether it is a new view."""
        views, boards = self._views, [each for each in detections if each.blob_indices is not None]
        if not boards or (views and sorted(frame.size) != sorted(views[0].frame.size)):
            return False
        found = max(boards, key=lambda each: len(each.image_points))
        offers = set().union(*(_offers(each, frame.size) for each in boards))
        speed = 0 if frame.time is None else np.abs(found.corners - self._last).max()
        view, self._last = _View(frame, found.corners, speed, offers), found.corners
        gaps = [np.abs(view.corners - other.corners).max() / frame.size[0] for other in views]
        if gaps and min(gaps) < _NEW:
            alike = int(np.argmin(gaps))
            views[alike] = view if view.speed < views[alike].speed and offers >= views[alike].offers else views[alike]
        elif speed <= self._most_speed * frame.size[0] and (
            len(views) < _MOST_VIEWS or _needs([*views, view]) != self.needs
        ):
            views.append(view)
            return True
        return False


def capture(inputs: Inputs, detector: Detector) -> list[Frame]:
    """Until nothing more is needed, or Ctrl-C."""
    views, empty = Capture(), 0
    warn(f"still needed: {'; '.join(views.needs)}. Hold the board still in each place. Ctrl-C ends the capture")
    for frame in inputs:
        empty += not (detections := detector.detect(frame.image))
        if not detections and empty % _EMPTY_FRAMES == 1 and is_mirrored(detector, frame.image):
            caution(MIRRORED)
        if views.offer(frame, detections):
            if not views.needs:
                break
            warn(f"{len(views.frames)} views; still needed: {'; '.join(views.needs)}")
    return views.frames
