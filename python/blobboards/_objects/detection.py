"""What a search returns. These own their data, and pickle."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding.errors import caution
from .._binding.native import copy_array, items, lib, text
from .._geometry.motions import turned
from .._geometry.pose import Estimated, LensErrors, Pose, estimate_fields, fields_of
from .board import Board
from .camera import Camera, CameraLike
from .gallery import Gallery
from .measurement import Measurement, measurement_of, pose_key, printer_steps
from .points import fields_from_points

_AMBIGUITIES = {lib.BB_AMBIGUITY_MIRROR: "mirror", lib.BB_AMBIGUITY_TURN: "turn"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Detection(Estimated):
    """One board in one image. The pose's fields are None without a camera, or if the board has no size.

    `inverse()` is the camera's pose in the board's frame, `matrix` is the pose as 4x4, and poses compose with `@`.
    """

    board: Board
    score: float
    """The log-odds, in nats, that this is the board and not a chance resemblance. It is at least 5."""
    visible: float
    """The share of the board's area that was seen."""
    H: np.ndarray = field(repr=False)
    """Board (x, y, 1) to pixels."""
    corners: np.ndarray = field(repr=False)
    """(4, 2): top-left, top-right, bottom-right, bottom-left."""
    object_points: np.ndarray = field(repr=False)
    """(N, 3) float32: the measured blobs on the board, as designed or else as one of `rigs` has surveyed them."""
    image_points: np.ndarray = field(repr=False)
    """(N, 2) float32: their centres, each measured on its own pixels."""
    R: np.ndarray | None = field(default=None, repr=False)
    t: np.ndarray | None = None
    rvec: np.ndarray | None = None
    covariance: np.ndarray | None = field(default=None, repr=False)
    """6x6 over (dt in mm, dr in radians) in the camera's frame: the truth is t + dt, exp(dr) @ R."""
    ambiguous: bool = False
    """Whether another pose could be the true one."""
    alternative: Pose | None = field(default=None, repr=False)
    """That pose, when ambiguous."""
    point_deviations: np.ndarray | None = field(default=None, repr=False)
    """(N,) float32: each centre's standard deviation along its worse axis, in pixels."""
    curvature: np.ndarray | None = field(default=None, repr=False)
    """2x2 in 1/mm: near its centre the paper has z = p @ curvature @ p / 2. It is zero if no bend shows."""
    velocity: np.ndarray | None = field(default=None, repr=False)
    """Of a tracked pose, from its second frame on: dt in mm/s and dr in radians/s."""
    blob_indices: np.ndarray | None = field(default=None, repr=False)
    """(N,) uint32: the row of `board.blobs` that each of the points is."""
    ambiguity: str | None = field(default=None, repr=False)
    """What `alternative` is: "mirror" for the reflected tilt, or "turn" for a symmetric pattern's. Otherwise None."""
    _lens_errors: LensErrors | None = field(default=None, repr=False)
    _measurement: Measurement | None = field(default=None, repr=False)
    # If the picture was turned for its search: what was found there, and the maps from its pixels and axes to these.
    _searched: tuple[Detection, np.ndarray, Pose] | None = field(default=None, repr=False)

    def _turned(self, turns: int, size: tuple[int, ...]) -> Detection:
        """In the picture of this size, after so many quarter turns to the left."""
        pixels = np.eye(3)
        for turn in range(turns):
            pixels = np.array([[0, 1, 0], [-1, 0, size[turn % 2] - 1], [0, 0, 1]]) @ pixels
        axes = Pose(np.column_stack([pixels[:, :2], [0, 0, 1]]), np.zeros(3))
        fields = {name: _mapped(pixels, getattr(self, name)) for name in ("corners", "image_points")}
        changes: dict[str, Any] = fields | {
            "H": pixels @ self.H,
            "_measurement": None,
            "_searched": (self, pixels, axes),
        }
        if self.R is not None:
            changes |= fields_of(pose := axes @ self) | {"_lens_errors": pose._lens_errors}
            changes["velocity"] = None if self.velocity is None else turned(axes.R) @ self.velocity
        return replace(self, **changes)

    def _as_searched(self) -> tuple[Detection, Pose | None]:
        """With the turn from its axes to this one's, if there is any."""
        if self._searched and self.R is not None:
            found, _, axes = self._searched
            if np.array_equal((axes @ found._pose).matrix, self.matrix):
                return found, axes
        return self, None

    @property
    def _measured(self) -> Measurement | None:
        """None once the pose is no longer the one that was measured."""
        own = self._measurement
        return own if own and own["pose"] == pose_key(self.R, self.t) else None

    @property
    def _printer_errors(self) -> np.ndarray | None:  # type: ignore[override]
        found, axes = self._as_searched()
        return printer_steps(own) @ turned(axes.R if axes else np.eye(3)).T if (own := found._measured) else None

    @property
    def name(self) -> str:
        return self.board.name

    @property
    def id(self) -> int | None:
        """In the standard family; None for a custom board."""
        return self.board.id

    @property
    def centre(self) -> np.ndarray:
        """The pixel of the board's centre, which perspective moves off the middle of its corners."""
        own = self._as_searched()[0]._measured
        return to_pixels(self, own["camera"] if own else None, np.zeros((1, 3)))[0]

    @classmethod
    def from_points(
        cls,
        name: str | int,
        object_points: ArrayLike,
        image_points: ArrayLike,
        camera: CameraLike,
        *,
        deviation: float | None = None,
    ) -> Detection:
        """A sighting from another detector: four or more points of a flat marker in mm, and their pixels.

        The pose is that of the points' own frame. `deviation` is each pixel's error; the default suits a tag's corners.
        Its `board` has only the name and the size, and its `score` is infinite, as that detector has vouched for it.
        """
        return cls(**fields_from_points(name, object_points, image_points, camera, deviation))


class Detections(list[Detection]):
    """The boards of one image."""

    finished: bool = True
    """False if a deadline cut the search short."""


def _mapped(matrix: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    return (pixels @ matrix[:2, :2].T + matrix[:2, 2]).astype(pixels.dtype)


def to_pixels(detection: Detection, camera: Camera | None, points: np.ndarray) -> np.ndarray:
    """Board points (N, 3) in the image, through the camera of the search. Without one, z is ignored."""
    if camera is not None and detection.R is not None:
        _, pixels, axes = detection._searched or (None, np.eye(3), Pose(np.eye(3), np.zeros(3)))
        return _mapped(pixels, camera.project((points @ detection.R.T + detection.t) @ axes.R))
    mapped = points[:, :2] @ detection.H[:, :2].T + detection.H[:, 2]
    return mapped[:, :2] / np.where(mapped[:, 2:] > 0, mapped[:, 2:], np.nan)


def _lens_errors_of(errors: Any) -> LensErrors | None:
    return LensErrors(errors.calibration, copy_array(errors.steps, (errors.count, 6))) if errors else None


def _detection_of(found: Any, gallery: Gallery, camera: Camera | None) -> Detection:
    pose = estimate_fields(found.estimate) if found.estimate else {}
    return Detection(
        board=gallery[found.board_index],
        score=found.score,
        visible=found.visible,
        H=copy_array(found.H, (3, 3)),
        corners=copy_array(found.corners, (4, 2)),
        # cv2.calibrateCamera takes nothing but float32.
        object_points=copy_array(found.object_points, (found.point_count, 3)).astype(np.float32),
        image_points=copy_array(found.image_points, (found.point_count, 2)).astype(np.float32),
        point_deviations=copy_array(found.point_deviations, (found.point_count,)).astype(np.float32),
        blob_indices=copy_array(found.blob_indices, (found.point_count,), np.uint32),
        curvature=copy_array(found.curvature, (2, 2)) if found.estimate else None,
        velocity=copy_array(found.velocity, (6,)) if found.velocity else None,
        ambiguity=_AMBIGUITIES.get(found.ambiguity),
        _lens_errors=_lens_errors_of(found.lens_errors),
        _measurement=measurement_of(found.measurement, camera, pose_key(pose.get("R"), pose.get("t"))),
        **pose,
    )


def detections_of(result: Any, gallery: Gallery, camera: Camera | None) -> Detections:
    detections = Detections(
        _detection_of(found, gallery, camera) for found in items(lib.bb_result_get_detection, result)
    )
    for warning in items(lib.bb_result_get_warning, result):
        caution(text(warning))
    detections.finished = bool(lib.bb_result_is_finished(result))
    return detections


def statistics_of(result: Any) -> Mapping[str, float]:
    return {text(entry.name): entry.value for entry in items(lib.bb_result_get_statistic, result)}
