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
from .._search.framing import framed
from .._search.tags import FAMILIES, tags_in
from .._settings.ids import sides_in
from .._sources.frame import Frame

_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


def _family(text: str) -> tuple[str, float]:
    name, _, size = text.lower().partition("=")
    family = name.removeprefix("dict_").removeprefix("apriltag_").removeprefix("tag")
    with suppress(ArgumentError):
        if family in FAMILIES and len(set(sides := sides_in(size))) == 1:
            return family, sides[0]
    raise argparse.ArgumentTypeError(f"must be FAMILY=MM, not {text!r}. The families are {', '.join(FAMILIES)}")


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
        if self._sizes:
            require("opencv", "--tags")

    def _in(self, image: np.ndarray, camera: Camera, taken: Collection[str]) -> Iterator[Detection]:
        for family, size in self._sizes.items():
            for id, corners in tags_in(image, family):
                name = str(id) if str(id) in self._members and str(id) not in taken else f"{family}:{id}"
                with suppress(ArgumentError):  # corners beyond the lens's reach
                    yield Detection.from_points(name, _SQUARE * (self._members.get(name) or size), corners, camera)

    def added_to(self, found: Detections, frame: Frame, camera: Camera | None) -> Detections:
        if self._sizes and (framing := framed(frame.picture, camera)).camera:
            found += framing.upright(
                Detections(self._in(framing.pixels, framing.camera, {each.name for each in found}))
            )
        return found

    def begin(self, detector: Detector, frame: Frame, camera: Camera | None) -> Callable[[], Detections]:
        finish = detector._begin(frame.picture)
        return lambda: self.added_to(finish(), frame, camera)
