"""A detection's fields, from the points that another detector has measured."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._binding import arguments
from .._binding.errors import ArgumentError
from .._binding.native import check, copy_array, ffi, lib, pointer
from .._geometry.pose import LensErrors, estimate_fields
from .board import Board
from .camera import as_camera

_CORNER_PIXELS, _STRETCH = 0.3, 0.002  # the errors of a detector, and of a print as a share of its size
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


def _homography(points: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Through four points."""
    source, target = (np.column_stack([each, np.ones(4)]).T for each in (points, pixels))
    bases = [each[:, :3] * np.linalg.solve(each[:, :3], each[:, 3]) for each in (source, target)]
    H = bases[1] @ np.linalg.inv(bases[0])
    return H / H[2, 2]


def fields_from_points(
    name: Any, object_points: Any, image_points: Any, camera: Any, deviation: float | None
) -> dict[str, Any]:
    points, pixels = (
        np.squeeze(arguments.array(*each))
        for each in (("object_points", object_points), ("image_points", image_points))
    )
    if points.ndim != 2 or points.shape[1] not in (2, 3) or pixels.shape != (len(points), 2):
        raise ArgumentError(
            f"object_points must be (N, 2) or (N, 3) and image_points (N, 2), not {points.shape} and {pixels.shape}"
        )
    if np.abs(points[:, 2:]).sum() > 1e-6 * np.abs(points).sum():
        raise ArgumentError("object_points must lie in the marker's plane, with z = 0")
    if (lens := as_camera(camera)) is None or name is None:
        raise ArgumentError("a sighting needs a name and a camera")
    flat = np.ascontiguousarray(points[:, :2])
    usual = np.hypot(_CORNER_PIXELS, _STRETCH * np.linalg.norm(np.nan_to_num(pixels).std(0)))
    deviation = usual if deviation is None else arguments.positive("deviation", deviation)
    estimate, errors = ffi.new("bb_pose_estimate *"), ffi.new("bb_lens_errors *")
    arrays = pointer("double", flat), pointer("double", np.ascontiguousarray(pixels))
    check(lib.bb_pose_from_points(lens._handle, *arrays, len(flat), deviation, estimate, errors))
    pose, half = estimate_fields(estimate), np.abs(flat).max(0)
    if half.max() < 1:
        raise ArgumentError(f"object_points span only {2 * half.max():g} mm: are they in metres? They must be in mm")

    def pixels_of(outline: np.ndarray) -> np.ndarray:
        return lens.project(outline @ pose["R"][:, :2].T + pose["t"])

    inner = _SQUARE * flat.std(0) / 10 + flat.mean(0)
    return pose | {
        "board": Board.from_blobs([[0, 0, half.min() / 4]], tuple(2 * half), name=arguments.name_of(name)),
        "score": np.inf,
        "visible": 1.0,
        "H": _homography(inner, pixels_of(inner)),
        "corners": pixels_of(_SQUARE * half),
        "object_points": np.pad(flat, [(0, 0), (0, 1)]).astype(np.float32),
        "image_points": pixels.astype(np.float32),
        "point_deviations": np.full(len(flat), deviation, np.float32),
        "ambiguity": "mirror" if pose["ambiguous"] else None,
        "_lens_errors": LensErrors(errors.calibration, copy_array(errors.steps, (errors.count, 6)))
        if errors.count
        else None,
    }
