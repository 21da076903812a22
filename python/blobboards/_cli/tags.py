"""Square tags beside the boards, found by OpenCV's detector."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from .._binding.errors import ArgumentError
from .._binding.extras import require
from .._objects.camera import Camera
from .._objects.detection import Detection, Detections
from .._objects.rig import Rig
from .._search.detector import Detector
from .._settings.ids import sides_in
from .._sources.frame import Frame

_APRILTAGS = ("16h5", "25h9", "36h10", "36h11")
_DICTIONARIES = {
    **{family: f"DICT_APRILTAG_{family}" for family in _APRILTAGS},
    **{
        f"{side}x{side}_{count}": f"DICT_{side}X{side}_{count}"
        for side in range(4, 8)
        for count in (50, 100, 250, 1000)
    },
    "aruco_original": "DICT_ARUCO_ORIGINAL",
}
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2  # OpenCV's order of corners, in a board's axes


def _family(text: str) -> tuple[str, float]:
    name, _, size = text.lower().partition("=")
    family = name.removeprefix("dict_").removeprefix("apriltag_").removeprefix("tag")
    with suppress(ArgumentError):
        if family in _DICTIONARIES and len(set(sides := sides_in(size))) == 1:
            return family, sides[0]
    raise argparse.ArgumentTypeError(f"must be FAMILY=MM, not {text!r}. The families are {', '.join(_DICTIONARIES)}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tags",
        type=_family,
        action="append",
        default=[],
        metavar="FAMILY=MM",
        help="also use AprilTags or ArUco markers, with the side of their black square, as in 36h11=165.1 or 4x4_50=80",
    )


class Tags:
    """A tag is called FAMILY:ID. But another tool's layout knows it by its id, so there it takes that name."""

    def __init__(self, options: argparse.Namespace, rigs: Iterable[Rig] = ()) -> None:
        if options.tags and not options.camera:
            options.usage_error("--tags needs --camera")
        self._sizes: Mapping[str, float] = dict(options.tags)
        self._members = {name: rig._sizes.get(name) for rig in rigs for name in rig.members}
        self._aruco = require("opencv", "--tags").aruco if self._sizes else None

    def _corners(self, family: str, image: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """This refinement is OpenCV's most exact. It counts from a pixel's corner, where we count from its centre."""
        assert self._aruco
        settings = self._aruco.DetectorParameters()
        settings.cornerRefinementMethod = self._aruco.CORNER_REFINE_APRILTAG
        dictionary = self._aruco.getPredefinedDictionary(getattr(self._aruco, _DICTIONARIES[family]))
        grey = image if image.dtype == np.uint8 else (255.0 * image / max(image.max(), 1e-9)).clip(0).astype(np.uint8)
        corners, ids, _ = self._aruco.ArucoDetector(dictionary, settings).detectMarkers(np.ascontiguousarray(grey))
        for id, own in sorted(zip(np.ravel(ids).tolist(), corners), key=lambda tag: tag[0]):
            yield id, np.roll(own[0], 2 * (family in _APRILTAGS), 0) - 0.5  # OpenCV has AprilTags upside down

    def _in(self, image: np.ndarray, camera: Camera, taken: Collection[str]) -> Iterator[Detection]:
        for family, size in self._sizes.items():
            for id, corners in self._corners(family, image):
                name = str(id) if str(id) in self._members and str(id) not in taken else f"{family}:{id}"
                with suppress(ArgumentError):  # corners beyond the lens's reach
                    yield Detection.from_points(name, _SQUARE * (self._members.get(name) or size), corners, camera)

    def added_to(self, found: Detections, frame: Frame, camera: Camera | None) -> Detections:
        found += list(self._in(frame.image, camera, {each.name for each in found})) if camera else []
        return found

    def begin(self, detector: Detector, frame: Frame, camera: Camera | None) -> Callable[[], Detections]:
        finish = detector._begin(frame.picture)
        return lambda: self.added_to(finish(), frame, camera)
