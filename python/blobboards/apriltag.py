"""A stand-in for `pupil_apriltags` that finds the standard family. Change the import, and print new markers.

    from blobboards.apriltag import Detector

Lengths are metres and pixels are AprilTag's, whose first has its centre at (0.5, 0.5). `tag_size` is the side of the
whole pattern, as the sheet gives it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._binding import arguments
from ._binding.errors import ArgumentError
from ._objects.camera import Camera, as_camera
from ._objects.detection import Detection as _Found
from ._objects.gallery import Gallery, gallery_for
from ._search.detector import detect

__all__ = ["Detection", "Detector"]

_HALF_PIXEL = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])
_SIDE = 100  # mm, at which the boards are searched; a pose scales with the size
_SURE_MARGIN = 50  # above the thresholds that programs set against false tags, since every board reported is sure
_LARGE_FAMILIES = {
    "tagStandard41h12": 2115,
    "tagCircle49h12": 10000,
    "tagCustom48h12": 10000,
    "tagStandard52h13": 10000,
}
_TAG_SIZES = (0.003, 10)  # metres


@dataclass(eq=False)
class Detection:
    tag_family: Any = None
    """The first of the families that the detector was given, as bytes."""
    tag_id: Any = None
    hamming: Any = None
    """Always 0."""
    decision_margin: Any = None
    """50 plus the board's score."""
    homography: Any = None
    """From the square whose corners are (-1, 1), (1, 1), (1, -1) and (-1, -1) to pixels."""
    center: Any = None
    corners: Any = None
    """Anticlockwise from the bottom-left."""
    pose_R: np.ndarray | None = None
    pose_t: np.ndarray | None = None
    """(3, 1), in metres."""
    pose_err: float | None = None
    """The squared distances of the measured blobs from their lines of sight, in square metres, for four points."""


def _object_space_error(found: _Found, camera: Camera) -> float:
    points = found.object_points @ np.transpose(np.asarray(found.R)) + found.t
    misses = np.cross(camera.unproject(found.image_points), points)
    return 4 * float(np.sum(misses**2)) / max(len(points), 1)


class Detector:
    """An AprilTag family stands for as many ids of ours as it has, from 1,000 to 10,000, and "discs1" for the solid
    discs. The other arguments tune AprilTag's search, and are only kept in `params`."""

    def __init__(
        self,
        families: str = "tag36h11",
        nthreads: int = 1,
        quad_decimate: float = 2.0,
        quad_sigma: float = 0.0,
        refine_edges: int = 1,
        decode_sharpening: float = 0.25,
        debug: int = 0,
        searchpath: Sequence[Any] = (),
    ) -> None:
        names = arguments.instance("families", families, str).replace(",", " ").split()
        if not names:
            raise ArgumentError("families is empty")
        self._family = names[0].encode()
        self.params = {
            "families": names,
            "nthreads": nthreads,
            "quad_decimate": quad_decimate,
            "quad_sigma": quad_sigma,
        }
        self.params |= {"refine_edges": refine_edges, "decode_sharpening": decode_sharpening, "debug": debug}
        count = max(_LARGE_FAMILIES.get(name, 0) for name in names)
        if names[0] == "discs1":
            self._gallery = Gallery.standard(_SIDE, profile="disc")
        else:
            self._gallery = Gallery.standard(_SIDE, range(count)) if count else gallery_for(None, _SIDE)

    def detect(
        self,
        img: np.ndarray,
        estimate_tag_pose: bool = False,
        camera_params: Sequence[float] | None = None,
        tag_size: float | None = None,
    ) -> list[Detection]:
        """`camera_params` is (fx, fy, cx, cy), as OpenCV calibrates them."""
        if not estimate_tag_pose:
            return [self._tag(found) for found in detect(img, self._gallery)]
        if (camera := as_camera(camera_params)) is None or tag_size is None:
            raise ArgumentError("estimate_tag_pose needs camera_params and tag_size")
        if not _TAG_SIZES[0] <= arguments.positive("tag_size", tag_size) <= _TAG_SIZES[1]:
            raise ArgumentError(f"tag_size is in metres here, and cannot be {tag_size:g}")
        tags, scale = [], tag_size / _SIDE
        for found in detect(img, self._gallery, camera):
            tags.append(tag := self._tag(found))
            tag.pose_R, tag.pose_t = found.R, scale * np.reshape(np.asarray(found.t), (3, 1))
            tag.pose_err = scale**2 * _object_space_error(found, camera)
        return tags

    def _tag(self, found: _Found) -> Detection:
        H = _HALF_PIXEL @ found.H @ np.diag([_SIDE / 2, _SIDE / 2, 1])
        H /= H[2, 2]
        return Detection(
            self._family, int(found.name), 0, _SURE_MARGIN + found.score, H, H[:2, 2].copy(), found.corners[::-1] + 0.5
        )
