"""Pivot calibration: a tool's tip, from its poses while the tip rests in one place."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._binding.errors import ArgumentError, caution
from .._geometry.motions import carried, is_rigid, parts, rotation_vector
from .._geometry.pose import Estimated, as_pose

_LEAST_POSES = 4
_LEAST_TURN = 5  # degrees RMS, about the second axis
_FARTHEST = 1e4  # mm; a prior on the tip, which only keeps an undetermined one finite
_GATE, _HARMLESS = 40, 0.3  # a squared distance whose mean is 3, and mm; an outlier is beyond both
_ROUNDS = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Pivot:
    """For every pose, R @ tip + t = point."""

    tip: np.ndarray
    """In the tool's frame, in mm."""
    covariance: np.ndarray = field(repr=False)
    """3x3, of `tip`."""
    point: np.ndarray
    """Where the tip rested, in the camera's frame."""
    residual_mm: float
    """The median over the poses."""
    outliers: tuple[int, ...]
    """The poses that were left out, as if the tip had slipped."""


def _gather(poses: Iterable[Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The index, the matrix and the covariance of each pose that can be used."""
    if not isinstance(poses, Iterable):
        raise ArgumentError(f"poses must be a list, not {type(poses).__name__}")
    rows = []
    for index, pose in enumerate(poses):
        if pose is None or getattr(pose, "ambiguous", False):
            continue
        R, t = given = as_pose(f"poses[{index}]", pose)
        if not is_rigid(R, t):
            raise ArgumentError(f"poses[{index}] is not a rotation matrix and a finite translation")
        rows.append((index, given.matrix, pose.covariance if isinstance(pose, Estimated) else np.zeros((6, 6))))
    if len(rows) < _LEAST_POSES:
        raise ArgumentError(
            f"a pivot needs {_LEAST_POSES} poses that are not ambiguous, and has {len(rows)}; take 20 or more"
        )
    indices, matrices, covariances = map(np.array, zip(*rows))
    return indices, matrices, covariances


def _play(residuals: np.ndarray, spreads: np.ndarray) -> float:
    """The variance on every axis that, beside the poses' own, gives the squared distances their usual median."""
    variances, axes = np.linalg.eigh(spreads)
    squares, trials = np.einsum("ni,nij->nj", residuals, axes) ** 2, np.geomspace(1e-10, 1e6, 160)
    medians = np.median((squares / (np.abs(variances) + trials[:, None, None])).sum(2), axis=1)
    return float(trials[np.argmax(medians <= 2.37 * (1 - 2 / len(residuals)))])


def estimate(poses: Iterable[Any]) -> tuple[Pivot, str | None]:
    """With the reason, if there is one, not to trust it."""
    indices, matrices, covariances = _gather(poses)
    R, t = parts(matrices)
    design = np.concatenate([R, np.broadcast_to(-np.eye(3), R.shape)], axis=2)
    weights = np.broadcast_to(np.eye(3), R.shape)
    for _ in range(_ROUNDS):
        pulls = design.swapaxes(1, 2) @ weights
        inverse = np.linalg.inv(
            (pulls @ design).sum(0) + np.eye(6) * max(_FARTHEST**-2, 1e-13 * weights.sum(0).trace())
        )
        solution = -inverse @ np.einsum("nij,nj->i", pulls, t)
        residuals, lever = design @ solution + t, carried(R @ solution[:3])[:, :3]
        spreads = lever @ covariances @ lever.swapaxes(1, 2)
        weights = np.linalg.inv(spreads + _play(residuals, spreads) * np.eye(3))
        distances, misses = np.einsum("ni,nij,nj->n", residuals, weights, residuals), np.linalg.norm(residuals, axis=1)
        kept = (distances < _GATE) | (misses < _HARMLESS)
        weights = weights * (kept / (1 + distances / _GATE))[:, None, None]
    result = Pivot(
        tip=solution[:3],
        covariance=inverse[:3, :3] * (1 + 6 / (kept.sum() - 2)),  # the play is itself uncertain, which widens the tails
        point=solution[3:],
        residual_mm=float(np.median(misses)),
        outliers=tuple(indices[~kept].tolist()),
    )
    turns = rotation_vector(R[kept] @ R[kept][0].T)
    second = np.degrees(np.linalg.svd(turns - turns.mean(0), compute_uv=False)[1]) / len(turns) ** 0.5
    if second >= _LEAST_TURN:
        return result, None
    return result, (
        f"the tool was not turned enough: by only {second:.1f} degrees about its second axis, which leaves the tip "
        f"uncertain by {np.sqrt(result.covariance.trace()):.1f} mm. Swing it by 30 degrees or more in every direction"
    )


def pivot(poses: Iterable[Any]) -> Pivot:
    """A tool's tip, from its poses in a fixed camera while it swings with the tip resting in a dent.

    A pose is a rig's, a detection, (R, t) or a 4x4 matrix. None and ambiguous ones are skipped. A Warning tells of too
    little turning, and of outliers.
    """
    result, doubt = estimate(poses)
    if doubt:
        caution(doubt)
    elif result.outliers:
        caution(f"poses {list(result.outliers)} are left out: did the tip slip?")
    return result
