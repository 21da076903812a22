"""Pivot calibration: a tool's tip, from its poses while the tip rests in one place."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._binding.errors import ArgumentError, caution
from .._geometry.motions import carried, is_rigid, parts, rotation_vector
from .._geometry.pose import Estimated, as_pose

_LEAST_POSES = 4
_LEAST_TURN = 5  # degrees RMS, about the second axis
_FARTHEST = 1e4  # mm; a prior on the tip, which only keeps an undetermined one finite
_GATE, _HARMLESS = 40, 0.3  # a squared distance whose mean is 3, and mm; an outlier is beyond both
_ROUNDS, _STARTS = 12, 60
_SAME_TURN = np.radians(2)  # poses in one cell of this size are one view, whose errors they share
_LARGE_PLAY = 2  # mm on each axis, beyond what the poses' covariances explain
_WRONG_DEPTH = 0.01  # a share, by which the poses' distances may be off before it is told of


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


class _Poses(NamedTuple):
    R: np.ndarray
    t: np.ndarray
    covariances: np.ndarray
    shares: np.ndarray  # of one view's weight

    @property
    def design(self) -> np.ndarray:
        """Each pose's residual is this times (tip, point), plus t."""
        return np.concatenate([self.R, np.broadcast_to(-np.eye(3), self.R.shape)], axis=2)


class _Fit(NamedTuple):
    solution: np.ndarray
    covariance: np.ndarray
    residuals: np.ndarray
    weights: np.ndarray
    kept: np.ndarray
    play: float


def _gather(poses: Iterable[Any]) -> tuple[np.ndarray, _Poses]:
    """Those that can be used, with their indices."""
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
    R, t = parts(matrices)
    cells = np.round(rotation_vector(R @ R[0].T) / _SAME_TURN)
    _, views, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    return indices, _Poses(R, t, covariances, 1 / counts[views.ravel()])


def _medians(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Along the last axis, with each value counted by its share."""
    order = np.argsort(values, axis=-1)
    middle = (np.cumsum(shares[order], axis=-1) <= shares.sum() / 2).sum(-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, -1), -1)[..., 0]


def _play(residuals: np.ndarray, spreads: np.ndarray, shares: np.ndarray) -> float:
    """The variance on every axis that, beside the poses' own, gives the squared distances their usual median."""
    variances, axes = np.linalg.eigh(spreads)
    squares, trials = np.einsum("ni,nij->nj", residuals, axes) ** 2, np.geomspace(1e-10, 1e6, 160)
    medians = _medians((squares / (np.abs(variances) + trials[:, None, None])).sum(2), shares)
    return float(trials[np.argmax(medians <= 2.37 * max(1 - 2 / shares.sum(), 0.25))])


def _solve(design: np.ndarray, weights: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    pulls = design.swapaxes(1, 2) @ weights
    prior = np.eye(design.shape[2]) * max(_FARTHEST**-2, 1e-13 * weights.sum(0).trace())
    inverse = np.linalg.inv((pulls @ design).sum(0) + prior)
    return -inverse @ np.einsum("nij,nj->i", pulls, t), inverse


def _start(seen: _Poses) -> np.ndarray:
    """The least median of squares (Rousseeuw, 1984), over fits of all the poses and of a few."""
    design, rng = seen.design, np.random.default_rng(0)
    weights, chances = np.eye(3) * seen.shares[:, None, None], seen.shares / seen.shares.sum()
    trials = _STARTS if seen.shares.sum() > 3 * _LEAST_POSES else 0
    picks = [np.arange(len(design)), *(rng.choice(len(design), _LEAST_POSES, False, chances) for _ in range(trials))]
    solutions = np.array([_solve(design[pick], weights[pick], seen.t[pick])[0] for pick in picks])
    misses = np.linalg.norm(np.einsum("nij,sj->sni", design, solutions) + seen.t, axis=2)
    return solutions[np.argmin(_medians(misses, seen.shares))]


def _fit(seen: _Poses) -> _Fit:
    design, solution = seen.design, _start(seen)
    for _ in range(_ROUNDS):
        residuals, lever = design @ solution + seen.t, carried(seen.R @ solution[:3])[:, :3]
        spreads = lever @ seen.covariances @ lever.swapaxes(1, 2)
        weights = np.linalg.inv(spreads + (play := _play(residuals, spreads, seen.shares)) * np.eye(3))
        distances = np.einsum("ni,nij,nj->n", residuals, weights, residuals)
        kept = ((distances < _GATE) | (np.linalg.norm(residuals, axis=1) < _HARMLESS)) & (seen.shares > 0)
        weights = weights * (seen.shares * kept / (1 + distances / _GATE))[:, None, None]
        solution, covariance = _solve(design, weights, seen.t)
    return _Fit(solution, covariance, residuals, weights, kept, play)


def _significance(seen: _Poses, fit: _Fit, columns: np.ndarray) -> tuple[float, np.ndarray]:
    """The chi-square of more unknowns, against what the fit with them leaves, and that fit's solution."""
    design, count = np.concatenate([seen.design, columns], axis=2), columns.shape[2]
    solution, _ = _solve(design, fit.weights, seen.t)
    before, after = (
        np.einsum("ni,nij,nj->", each, fit.weights, each) for each in (fit.residuals, design @ solution + seen.t)
    )
    spare = 3 * seen.shares[fit.kept].sum() - 6 - count
    return (before - after) / (after / spare + 1e-9) if spare > _LEAST_POSES**2 else 0, solution


def _slipped(seen: _Poses, fit: _Fit) -> np.ndarray:
    """If the tip moved once and then stayed, whether each pose is on the shorter side of that moment."""
    progress = np.cumsum(seen.shares) / seen.shares.sum()
    sides = [
        progress > at for at in np.unique(progress[(progress > 0.1) & (progress < 0.9)])[:: len(progress) // 100 + 1]
    ]
    trials = [(*_significance(seen, fit, side[:, None, None] * np.eye(3)), side) for side in sides]
    square, solution, side = max(trials, key=lambda trial: trial[0], default=(0, fit.solution, progress < 0))
    if square < 2 * _GATE or np.linalg.norm(solution[6:]) < _HARMLESS:
        return progress < 0
    return side if seen.shares[side].sum() <= seen.shares.sum() / 2 + 1e-9 else ~side


def _too_little_turning(R: np.ndarray, shares: np.ndarray, covariance: np.ndarray) -> str | None:
    turns = rotation_vector(R @ R[0].T)
    second = np.degrees(np.linalg.eigvalsh(np.cov(turns.T, aweights=shares, ddof=0)).clip(0)[1] ** 0.5)
    if second >= _LEAST_TURN:
        return None
    return (
        f"the tool was not turned enough: by only {second:.1f} degrees about its second axis, which leaves the tip "
        f"uncertain by {np.sqrt(covariance.trace()):.1f} mm. Swing it by 30 degrees or more in every direction"
    )


def estimate(poses: Iterable[Any]) -> tuple[Pivot, str | None, list[str]]:
    """With the reason, if there is one, why the tip is undetermined, and any other findings."""
    indices, seen = _gather(poses)
    fit, findings = _fit(seen), []
    if (slipped := _slipped(seen, fit)).any():
        fit = _fit(seen := seen._replace(shares=seen.shares * ~slipped))
    # The play is itself uncertain, which widens the tails.
    covariance = fit.covariance[:3, :3] * (1 + 6 / max(seen.shares[fit.kept].sum() - 2, 1))
    # A wrong focal length scales every depth, and the tip with them.
    square, scaled = _significance(seen, fit, (seen.t * [0, 0, 1] - [0, 0, seen.t[:, 2].mean()])[..., None])
    if square > _GATE / 4:
        covariance = covariance + np.outer(*[scaled[:3] - fit.solution[:3]] * 2)
    residual = float(np.median(np.linalg.norm(fit.residuals[~slipped], axis=1)))
    if fit.play > _LARGE_PLAY**2:
        findings.append(
            f"the tip is usually {residual:.1f} mm from its resting place: did the camera move, or the tip slip?"
        )
    elif square > _GATE / 2 and abs(scaled[6]) > _WRONG_DEPTH:
        findings.append(
            f"the poses fit better with depths {scaled[6]:+.1%} different: is the camera's focal length right?"
        )
    outliers = tuple(indices[~fit.kept].tolist())
    result = Pivot(
        tip=fit.solution[:3], covariance=covariance, point=fit.solution[3:], residual_mm=residual, outliers=outliers
    )
    return result, _too_little_turning(seen.R[fit.kept], seen.shares[fit.kept], covariance), findings


def pivot(poses: Iterable[Any]) -> Pivot:
    """A tool's tip, from its poses in a fixed camera while it swings with the tip resting in a dent.

    A pose is a rig's, a detection, (R, t) or a 4x4 matrix. None and ambiguous ones are skipped. A Warning tells of too
    little turning, of outliers, and of poses that fit no tip. If the camera moves, give `reference.inverse() @ tool`,
    where the reference is a board that lies still.
    """
    result, doubt, findings = estimate(poses)
    slips = [f"poses {list(result.outliers)} are left out: did the tip slip?"] * bool(result.outliers)
    for message in [doubt] if doubt else slips + findings:
        caution(message)
    return result
