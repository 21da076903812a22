"""Poses over time: smoothed, between frames, and against another camera's clock."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._binding import arguments
from .._binding.errors import ArgumentError
from .._binding.native import check, ffi, lib, pointer
from .._geometry.pose import Estimated, Pose, PoseEstimate, c_estimates, estimate_of, fields_of
from .._objects.detection import Detection
from .._objects.measurement import pose_key
from .._objects.rig import RigPose
from .._objects.sightings import c_pose

T = TypeVar("T")


class Recording:
    """One body's poses in one camera, at times that ascend."""

    def __init__(self, poses: Sequence[Estimated], times: ArrayLike) -> None:
        self._arrays = c_estimates(poses), pointer("double", np.array(times, float))
        self._handle = ffi.new("bb_recording *", (*self._arrays, len(poses)))

    def smoothed(self) -> list[PoseEstimate]:
        estimates = ffi.new("bb_pose_estimate[]", self._handle.count)
        check(lib.bb_recording_smooth(self._handle, estimates))
        return [estimate_of(each) for each in estimates]

    def at(self, time: float) -> tuple[PoseEstimate, int] | None:
        """With the index of the nearest frame. None if none is near."""
        estimate, nearest = ffi.new("bb_pose_estimate *"), ffi.new("size_t *")
        check(lib.bb_recording_interpolate(self._handle, time, estimate, nearest))
        return (estimate_of(estimate), nearest[0]) if nearest[0] < self._handle.count else None

    def offset_of(self, other: Recording, mount: Pose | None) -> tuple[float, float]:
        """The seconds to add to the other's times, and their deviation, which is infinite if nothing moves."""
        numbers, c_mount = ffi.new("double[2]"), ffi.new("bb_pose *", c_pose(mount)) if mount else ffi.NULL
        check(lib.bb_recording_find_offset(self._handle, other._handle, c_mount, numbers, numbers + 1))
        return numbers[0], numbers[1]


def moved_to(found: Detection, pose: Estimated) -> Detection:
    """The same sighting a moment later, which still shares its print's errors."""
    measured = found._measured and found._measured.copy()
    if measured:
        measured["pose"] = pose_key(pose.R, pose.t)
    return replace(found, **fields_of(pose), _measurement=measured)


def _with_pose(given: Any, pose: PoseEstimate, is_inverse: bool) -> Any:
    fields = fields_of(pose.inverse() if is_inverse else pose)
    if isinstance(given, RigPose):
        fields["_inverse"] = pose if is_inverse else None
    return replace(given, **{key: value for key, value in fields.items() if hasattr(given, key)})


def _scatter(poses: Sequence[Estimated]) -> float:
    return float(np.median([each.covariance[:3, :3].trace() for each in poses]))


def smooth(poses: Iterable[T], times: ArrayLike) -> list[T]:
    """Each pose of one body in the light of those before and after it, with a covariance that holds.

    A pose is a detection, a rig's, or an inverse or product of those, and comes back as the same kind. None stays None.
    `times` are in seconds, and ascend. The errors that all frames share, such as a print's, do not shrink.
    """
    if not isinstance(poses, Iterable):
        raise ArgumentError(f"poses must be a list, not {type(poses).__name__}")
    results = list(poses)
    seconds = arguments.array("times", times, (len(results),))
    seen = [index for index, pose in enumerate(results) if pose is not None]
    given = [arguments.instance(f"poses[{index}]", results[index], Estimated) for index in seen]
    if any(each.R is None for each in given):
        raise ArgumentError("a detection has no pose: detect with a camera, and give the board's size")
    if len(names := {each.name for each in given if isinstance(each, Detection)}) > 1:
        raise ArgumentError(f"poses must be of one board, and not of {sorted(names)}")
    # It is the camera that moves smoothly through a map, and a tool before the camera. The other lies on a long lever.
    inverses = [each.inverse() for each in given if isinstance(each, RigPose)]
    is_inverse = len(inverses) == len(given) > 0 and _scatter(inverses) < _scatter(given)
    for index, pose in zip(seen, Recording(inverses if is_inverse else given, seconds[seen]).smoothed()):
        results[index] = _with_pose(results[index], pose, is_inverse)
    return results
