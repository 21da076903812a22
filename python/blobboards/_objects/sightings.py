"""Detections as the C library's rigs take them. They are packed by NumPy, since a survey has tens of thousands."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._binding import arguments
from .._binding.errors import ArgumentError
from .._binding.native import ffi, pointer
from .._geometry.pose import Pose
from .._search.detection import Detection
from .._search.measurement import fill_measurement

_POSE = [("R", float, (3, 3)), ("t", float, 3)]
_ESTIMATE = np.dtype(
    [
        ("pose", _POSE),
        ("rvec", float, 3),
        ("covariance", float, (6, 6)),
        ("ambiguous", np.intc),
        ("alternative", _POSE),
    ],
    align=True,
)
_LENS_ERRORS = np.dtype([("calibration", np.uint64), ("count", np.uintp), ("steps", float, (18, 6))], align=True)


class Sighting(NamedTuple):
    found: Detection
    moment: int = 0
    camera: int = 0


def c_pose(pose: Pose) -> dict[str, list[float]]:
    return {"R": pose.R.ravel().tolist(), "t": pose.t.tolist()}


def c_sightings(sightings: Sequence[Sighting], cameras: Sequence[Pose] = ()) -> tuple[Any, Any]:
    """A bb_rig_sighting array, and what must outlive it."""
    estimates, errors = np.zeros(len(sightings), _ESTIMATE), np.zeros(len(sightings), _LENS_ERRORS)
    c_estimates, c_errors = pointer("bb_pose_estimate", estimates), pointer("bb_lens_errors", errors)
    c_cameras = ffi.new("bb_pose[]", [c_pose(pose) for pose in cameras])
    measurements = ffi.new("bb_measurement[]", len(sightings))
    names: dict[Any, Any] = {}
    rows = ffi.new("bb_rig_sighting[]", len(sightings))
    for index, (found, moment, camera) in enumerate(sightings):
        if found.R is None or found.t is None or found.covariance is None:
            raise ArgumentError(f"the detection of {found.name!r} has no pose: detect with a camera and a size")
        pose, other, row = (found.R, found.t), found.alternative, rows[index]
        estimates[index] = pose, 0, found.covariance, other is not None, tuple(other or pose)
        if (name := found.name) not in names:
            names[name] = arguments.c_text("name", name)
        row.board, row.estimate, row.image = names[name], c_estimates + index, moment
        row.camera = c_cameras + camera if cameras else ffi.NULL
        if shared := found._lens_errors:
            errors[index] = shared.calibration, len(shared.steps), 0
            errors["steps"][index, : len(shared.steps)] = shared.steps
            row.lens_errors = c_errors + index
        if measured := found._measured:
            row.measurement = measurements + index
            fill_measurement(measurements + index, found.board, measured)
    return rows, (sightings, measurements, c_estimates, c_errors, c_cameras, names)
