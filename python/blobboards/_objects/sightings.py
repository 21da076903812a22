"""Detections as the C library's rigs take them. They are packed by NumPy, since a survey has tens of thousands."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._binding import arguments
from .._binding.errors import ArgumentError
from .._binding.native import ffi, pointer
from .._geometry.pose import Pose, c_estimates
from .detection import Detection
from .measurement import fill_measurement

_LENS_ERRORS = np.dtype([("calibration", np.uint64), ("count", np.uintp), ("steps", float, (18, 6))], align=True)


class Sighting(NamedTuple):
    found: Detection
    moment: int = 0
    camera: int = 0


def c_pose(pose: Pose) -> dict[str, list[float]]:
    return {"R": pose.R.ravel().tolist(), "t": pose.t.tolist()}


def _mount(camera: Pose | None, turn: Pose | None) -> Any:
    """A picture that was turned for its search is that of a camera which is mounted so."""
    if turn:
        camera = turn.inverse() @ camera if camera else turn.inverse()
    return ffi.new("bb_pose *", c_pose(camera)) if camera else ffi.NULL


def c_sightings(sightings: Sequence[Sighting], cameras: Sequence[Pose] = ()) -> tuple[Any, Any]:
    """A bb_rig_sighting array, and what must outlive it."""
    for found, _, _ in sightings:
        if found.R is None or found.t is None or found.covariance is None:
            raise ArgumentError(f"the detection of {found.name!r} has no pose: detect with a camera and a size")
    searched, turns = zip(*(each.found._as_searched() for each in sightings)) if sightings else ((), ())
    errors = np.zeros(len(sightings), _LENS_ERRORS)
    estimates, c_errors = c_estimates(searched), pointer("bb_lens_errors", errors)
    mounts = [_mount(cameras[each.camera] if cameras else None, turn) for each, turn in zip(sightings, turns)]
    measurements = ffi.new("bb_measurement[]", len(sightings))
    names: dict[Any, Any] = {}
    rows = ffi.new("bb_rig_sighting[]", len(sightings))
    for index, (found, (_, moment, _)) in enumerate(zip(searched, sightings)):
        row = rows[index]
        if (name := found.name) not in names:
            names[name] = arguments.c_text("name", name)
        row.board, row.estimate, row.image = names[name], estimates + index, moment
        row.camera = mounts[index]
        if shared := found._lens_errors:
            errors[index] = shared.calibration, len(shared.steps), 0
            errors["steps"][index, : len(shared.steps)] = shared.steps
            row.lens_errors = c_errors + index
        if measured := found._measured:
            row.measurement = measurements + index
            fill_measurement(measurements + index, found.board, measured)
    return rows, (searched, measurements, estimates, c_errors, mounts, names)
