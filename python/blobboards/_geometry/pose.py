"""Poses, with and without their errors: their inverses, matrices and products."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._binding import arguments
from .._binding.errors import ArgumentError
from .._binding.native import copy_array, pointer
from .motions import carried, motion, rotation_vector, turned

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


class LensErrors(NamedTuple):
    """As bb_lens_errors: what all poses through one calibration share."""

    calibration: int
    steps: np.ndarray  # (N, 6)


class Pose(NamedTuple):
    """X_camera = R @ X_board + t, in millimetres. `a @ b` is first b, then a."""

    R: np.ndarray
    t: np.ndarray

    @property
    def matrix(self) -> np.ndarray:
        """4x4."""
        return motion(np.asarray(self.R), np.ravel(self.t))

    def inverse(self) -> Pose:
        return Pose(np.transpose(self.R), -np.transpose(self.R) @ np.ravel(self.t))

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, Estimated):
            return NotImplemented
        R, t = as_pose("what a pose is multiplied by", other)
        return Pose(self.R @ R, self.R @ t + np.ravel(self.t))

    def __rmatmul__(self, other: Any) -> Pose:
        return as_pose("what a pose is multiplied by", other) @ self


Pose.__array_ufunc__ = None  # type: ignore[attr-defined]  # so that NumPy leaves `matrix @ pose` to us


class Estimated:
    """What a detection, a rig's pose and their inverses and products can all do."""

    R: Any
    t: Any
    covariance: Any
    ambiguous: bool
    alternative: Pose | None
    _lens_errors: LensErrors | None = None
    _printer_errors: np.ndarray | None = None  # steps like those, which all prints share

    __array_ufunc__ = None

    @property
    def _pose(self) -> Pose:
        if self.R is None:
            raise ArgumentError("this detection has no pose: detect with a camera, and give the board's size")
        return Pose(self.R, self.t)

    @property
    def matrix(self) -> np.ndarray:
        """4x4."""
        return self._pose.matrix

    def _mapped(self, pose: Pose, slopes: np.ndarray, alternative: Pose | None) -> PoseEstimate:
        """Another pose, whose step is `slopes` times this one's."""
        shared, covariance = self._lens_errors, slopes @ self.covariance @ slopes.T
        return PoseEstimate(
            R=pose.R,
            t=pose.t,
            covariance=(covariance + covariance.T) / 2,
            ambiguous=self.ambiguous,
            alternative=alternative,
            _lens_errors=shared and LensErrors(shared.calibration, shared.steps @ slopes.T),
            _printer_errors=None if self._printer_errors is None else self._printer_errors @ slopes.T,
        )

    def _plain(self) -> PoseEstimate:
        """Without a detection's centres, which take far more memory."""
        return self._mapped(self._pose, np.eye(6), self.alternative)

    def inverse(self) -> PoseEstimate:
        """The camera's pose in the frame of the board or rig, with its covariance in that frame."""
        pose = self._pose
        slopes = -turned(pose.R.T) @ carried(-pose.t)
        return self._mapped(pose.inverse(), slopes, self.alternative and self.alternative.inverse())

    def __matmul__(self, other: Any) -> PoseEstimate:
        """The two poses' errors count as independent, but for those of a calibration or a printer that they share."""
        inner = as_pose("what a pose is multiplied by", other)
        own = self._mapped(self._pose @ inner, carried(self.R @ inner.t), self.alternative and self.alternative @ inner)
        return _with_errors_of(own, self._pose @ other) if isinstance(other, Estimated) else own

    def __rmatmul__(self, other: Any) -> PoseEstimate:
        outer = as_pose("what a pose is multiplied by", other)
        return self._mapped(outer @ self._pose, turned(outer.R), self.alternative and outer @ self.alternative)


@dataclass(frozen=True, eq=False, kw_only=True)
class PoseEstimate(Estimated):
    """The inverse or a product of measured poses. The fields mean what a Detection's do."""

    R: np.ndarray = field(repr=False)
    t: np.ndarray
    covariance: np.ndarray = field(repr=False)
    ambiguous: bool = False
    alternative: Pose | None = field(default=None, repr=False)
    _lens_errors: LensErrors | None = field(default=None, repr=False)
    _printer_errors: np.ndarray | None = field(default=None, repr=False)


def _with_errors_of(first: PoseEstimate, second: PoseEstimate) -> PoseEstimate:
    """One pose, with the errors of both."""
    a, b, covariance = first._lens_errors, second._lens_errors, first.covariance + second.covariance
    if a and b and a.calibration == b.calibration:
        covariance = covariance + a.steps.T @ b.steps + b.steps.T @ a.steps
        a = LensErrors(a.calibration, a.steps + b.steps)
    printed = [each._printer_errors for each in (first, second) if each._printer_errors is not None]
    if len(printed) == 2:
        covariance = covariance + printed[0].T @ printed[1] + printed[1].T @ printed[0]
    return PoseEstimate(
        R=first.R,
        t=first.t,
        covariance=covariance,
        ambiguous=first.ambiguous or second.ambiguous,
        alternative=first.alternative or second.alternative,
        _lens_errors=a or b,
        _printer_errors=np.sum(printed, axis=0) if printed else None,
    )


def as_pose(name: str, value: Any) -> Pose:
    """From (R, t), a 4x4 matrix, or a measured pose."""
    if isinstance(value, Estimated):
        return value._pose
    if isinstance(value, tuple | list) and len(value) == 2:
        return Pose(
            arguments.array(f"{name}'s R", value[0], (3, 3)), arguments.array(f"{name}'s t", np.ravel(value[1]), (3,))
        )
    matrix = arguments.array(name, value, (4, 4))
    if (
        not np.allclose(matrix[3], [0, 0, 0, 1], atol=1e-6, equal_nan=True)
        and np.isfinite(matrix).all()
        and matrix[3, :3].any()
    ):
        raise ArgumentError(f"{name} must have 0 0 0 1 for its last row, not {matrix[3].tolist()}: is it transposed?")
    return Pose(matrix[:3, :3], matrix[:3, 3])


def pose_of(pose: Any) -> Pose:
    """From a bb_pose."""
    return Pose(copy_array(pose.R, (3, 3)), copy_array(pose.t, (3,)))


def estimate_fields(estimate: Any) -> dict[str, Any]:
    """A bb_pose_estimate, as keyword arguments."""
    return {
        **pose_of(estimate.pose)._asdict(),
        "rvec": copy_array(estimate.rvec, (3,)),
        "covariance": copy_array(estimate.covariance, (6, 6)),
        "ambiguous": bool(estimate.ambiguous),
        "alternative": pose_of(estimate.alternative) if estimate.ambiguous else None,
    }


def estimate_of(estimate: Any) -> PoseEstimate:
    """From a bb_pose_estimate."""
    return PoseEstimate(**{key: value for key, value in estimate_fields(estimate).items() if key != "rvec"})


def c_estimates(poses: Sequence[Estimated]) -> Any:
    """A bb_pose_estimate array."""
    estimates = np.zeros(len(poses), _ESTIMATE)
    for index, each in enumerate(poses):
        pose, other = (each.R, each.t), each.alternative
        estimates[index] = pose, 0, each.covariance, other is not None, tuple(other or pose)
    return pointer("bb_pose_estimate", estimates)


def fields_of(pose: Estimated) -> dict[str, Any]:
    """As estimate_fields."""
    names = ("R", "t", "covariance", "ambiguous", "alternative")
    return {name: getattr(pose, name) for name in names} | {"rvec": rotation_vector(pose.R)}
