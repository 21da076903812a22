"""AprilTag 3 and OpenCV's ArUco with the paper's settings, and Locus: their markers, and their poses by IPPE."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cffi
import cv2
import locus
import numpy as np
from PIL import Image

import blobboards as bb


class Sighting(NamedTuple):
    """What the benchmark needs of a Detection."""

    name: str
    R: np.ndarray
    t: np.ndarray
    ambiguous: bool = False
    covariance: None = None


@dataclass(frozen=True, eq=False)
class Tag:
    """A square of black and white cells, which fills the same paper as a board."""

    name: str
    size: tuple[float, float]
    cells: np.ndarray
    measured: float  # the side of the square whose corners are detected, in cells

    def render(self, dpi: float) -> np.ndarray:
        side = max(round(self.size[0] * dpi / 25.4), 1)
        return np.asarray(
            Image.fromarray(np.kron(self.cells, np.ones((64, 64), np.uint8))).resize((side, side), Image.Resampling.BOX)
        )

    def sighting(self, corners: np.ndarray, camera: bb.Camera) -> Sighting:
        """From corners that go anticlockwise from the lower left."""
        half = self.size[0] / 2 * self.measured / len(self.cells)
        rays = camera.unproject(corners)
        square = half * np.array([[-1.0, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]])
        _, turn, shift = cv2.solvePnP(
            square, rays[:, :2] / rays[:, 2:], np.eye(3), np.zeros(4), flags=cv2.SOLVEPNP_IPPE_SQUARE
        )
        return Sighting(self.name, cv2.Rodrigues(turn)[0], shift.ravel())


class AprilTag:
    """tagStandard41h12 on every core, with the image decimated by 2."""

    def __init__(self, sizes: Sequence[float]) -> None:
        self._ffi: Any = cffi.FFI()
        self._ffi.cdef("""
            typedef struct { int32_t width, height, stride; uint8_t *pixels; } image;
            typedef struct { int threads; float decimation; } detector;
            typedef struct { void *family; int id, errors; float margin; void *H; double centre[2], corners[8]; } tag;
            typedef struct { size_t each; int count, room; tag **tags; } tags;
            void *tagStandard41h12_create(void);
            image *apriltag_to_image(void *, int);
            detector *apriltag_detector_create(void);
            void apriltag_detector_add_family_bits(detector *, void *, int);
            tags *apriltag_detector_detect(detector *, image *);
            void apriltag_detections_destroy(tags *);""")
        try:
            self._lib = lib = self._ffi.dlopen("libapriltag.so.3")
        except OSError:
            raise SystemExit("the benchmark needs AprilTag: sudo apt install libapriltag3") from None
        family, self._detector = lib.tagStandard41h12_create(), lib.apriltag_detector_create()
        lib.apriltag_detector_add_family_bits(self._detector, family, 2)
        self._detector.threads, self._detector.decimation = len(os.sched_getaffinity(0)), 2
        self.markers = []
        for index, size in enumerate(sizes):
            drawn = lib.apriltag_to_image(family, index)
            rows = np.frombuffer(self._ffi.buffer(drawn.pixels, drawn.height * drawn.stride), np.uint8).reshape(
                drawn.height, -1
            )
            self.markers.append(Tag(str(index), (size, size), rows[:, : drawn.width], 5))

    def detect(self, image: np.ndarray, camera: bb.Camera) -> list[Sighting]:
        pixels = self._ffi.from_buffer("uint8_t[]", image)
        found = self._lib.apriltag_detector_detect(
            self._detector, self._ffi.new("image *", [*image.shape[::-1], image.shape[1], pixels])
        )
        # Its first pixel is centred on (0.5, 0.5).
        quads = [
            (tag.id, np.reshape(list(tag.corners), (4, 2)) - 0.5) for tag in (found.tags[i] for i in range(found.count))
        ]
        self._lib.apriltag_detections_destroy(found)
        return [self.markers[index].sighting(corners, camera) for index, corners in quads if index < len(self.markers)]


class Aruco:
    """MIP_36h12 with OpenCV's defaults, inside one cell of white."""

    def __init__(self, sizes: Sequence[float]) -> None:
        dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_ARUCO_MIP_36h12)
        self._detector = cv2.aruco.ArucoDetector(dictionary)
        self.markers = [
            Tag(str(index), (size, size), np.pad(dictionary.generateImageMarker(index, 8), 1, constant_values=255), 8)
            for index, size in enumerate(sizes)
        ]

    def detect(self, image: np.ndarray, camera: bb.Camera) -> list[Sighting]:
        quads, indices, _ = self._detector.detectMarkers(image)
        return [
            self.markers[index].sighting(quad[0, ::-1], camera)
            for quad, index in zip(quads, np.ravel(indices))
            if index < len(self.markers)
        ]


class Locus:
    """The fastest tag detector with a free licence that we know of, on every core. It reads ArUco's markers."""

    def __init__(self, sizes: Sequence[float], **settings: Any) -> None:
        self._detector = locus.Detector(families=[locus.TagFamily.ArUcoMip36h12], **settings)
        self.markers = Aruco(sizes).markers

    def detect(self, image: np.ndarray, camera: bb.Camera) -> list[Sighting]:
        found = self._detector.detect(image)
        return [  # its first pixel is centred on (0.5, 0.5)
            self.markers[index].sighting(np.array(corners, float)[::-1] - 0.5, camera)
            for index, corners in zip(found.ids, found.corners)
            if index < len(self.markers)
        ]
