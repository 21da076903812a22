"""The most likely solution and its covariance. The kinds of noise are known, and the residuals give their sizes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._geometry.motions import carried, moved, turned
from .closed_form import LEAST_TO_JUDGE, Sightings, Solution, with_every_board

_GATE = 60  # on a squared distance whose mean is 6
_HARMLESS = (1, 0.5)  # mm and degrees; no smaller error is called an outlier
_LEAST_VARIANCES = np.array([1e-10, 1e-14, 1e-10, 1e-14, 1])  # in the order of `_noises`
_ROBOT_NOISES = 2  # the first ones, which all boards of a frame share


class Fit(NamedTuple):
    solution: Solution
    covariance: np.ndarray  # of X, then each Y, and then the shared errors
    kept: np.ndarray


def _noises(seen: Sightings, solution: Solution) -> list[np.ndarray]:
    """Each as a matrix F from unit noise to residuals: the robot's shift and turn, the board's depth and turn."""
    shift = np.broadcast_to(np.eye(6, 3), (len(seen.B), 6, 3))
    lever = (solution.X @ seen.A)[:, :3, :3] @ solution.Y[seen.board, :3, 3:]
    sight = seen.B[:, :3, 3:] / (np.linalg.norm(seen.B[:, :3, 3:], axis=1, keepdims=True) + 1e-9)
    return [shift, carried(lever[..., 0])[..., 3:], shift @ sight, np.roll(shift, 3, axis=1)]


def _shapes(seen: Sightings, solution: Solution) -> np.ndarray:
    """The covariances that, in some mixture, are the residuals'. The last is the detections' own."""
    return np.array([*(F @ F.swapaxes(1, 2) for F in _noises(seen, solution)), seen.covariance])


def _jacobian(seen: Sightings, solution: Solution) -> np.ndarray:
    J, chain = np.zeros((len(seen.B), 6, len(solution.Y) + 1, 6)), solution.X @ seen.A
    J[:, :, 0] = carried((chain @ solution.Y[seen.board])[:, :3, 3] - solution.X[:3, 3])
    J[np.arange(len(J)), :, seen.board + 1] = turned(chain[:, :3, :3])
    return np.concatenate([J.reshape(len(J), 6, -1), seen.shared], -1)


def _variances(shapes: np.ndarray, residuals: np.ndarray, free_share: float) -> np.ndarray:
    """Foerstner's iteration: each grows by what it explains over what it should."""
    variances = np.maximum([*np.tile(np.mean(residuals.reshape(-1, 2, 3) ** 2, (0, 2)), 2), 1], _LEAST_VARIANCES)
    for _ in range(15):
        weights = np.linalg.inv(np.tensordot(variances, shapes, 1))
        pulls = np.einsum("nij,nj->ni", weights, residuals)
        expected = free_share * np.einsum("nij,knji->k", weights, shapes) + 1e-300
        variances = np.maximum(
            variances * np.einsum("ni,knij,nj->k", pulls, shapes, pulls) / expected, _LEAST_VARIANCES
        )
    return variances


def fit(seen: Sightings, solution: Solution) -> tuple[Solution, np.ndarray, np.ndarray]:
    """With its covariance, and the variance of each kind of noise."""
    spare = 6 * max(len(seen.B) - len(solution.Y) - 1, 0.5)
    poses = 6 * (len(solution.Y) + 1)
    solution = solution._replace(shared=np.pad(solution.shared, (0, seen.shared.shape[2] - len(solution.shared))))
    prior = np.pad(np.ones(len(solution.shared)), (poses, 0))
    for _ in range(3):
        shapes, residuals, J = _shapes(seen, solution), solution.residuals(seen), _jacobian(seen, solution)
        variances = _variances(shapes, residuals, spare / residuals.size)
        pulls = np.linalg.solve(np.tensordot(variances, shapes, 1), J)
        normal = np.tensordot(J, pulls, ((0, 1), (0, 1))) + np.diag(prior)
        scale = np.outer(*[normal.diagonal() ** -0.5] * 2)
        inverse = scale * np.linalg.inv(scale * normal + 1e-12 * np.eye(len(normal)))
        step = inverse @ (np.einsum("nip,ni->p", pulls, residuals) - np.pad(solution.shared, (poses, 0)))
        X, Y = moved(solution.X, step[:6]), moved(solution.Y, step[6:poses].reshape(-1, 6))
        solution = Solution(X, Y, solution.shared + step[poses:])
    # The weights took the sightings as independent, but the robot's errors add up over a frame.
    for variance, F in zip(variances[:_ROBOT_NOISES], _noises(seen, solution)):
        each, summed = pulls.swapaxes(1, 2) @ F, np.zeros((seen.frame.max() + 1, len(normal), 3))
        np.add.at(summed, seen.frame, each)
        normal += variance * (
            np.tensordot(summed, summed, ((0, 2), (0, 2))) - np.tensordot(each, each, ((0, 2), (0, 2)))
        )
    # Each variance is itself measured on about a third of the spare equations, which widens the tails as Student's are.
    return solution, inverse @ normal @ inverse * (1 + 18 / spare), variances


def refine(seen: Sightings, start: Solution, trusted: np.ndarray | None = None) -> Fit:
    """It starts from the `trusted` sightings, or else from those near the start."""
    errors, solution = start.errors(seen), start
    droppable = len(set(seen.frame)) >= LEAST_TO_JUDGE
    distances = _GATE * (errors / (6 * np.median(errors, axis=0) + 1e-9)).max(1)
    distances = distances if trusted is None else np.where(trusted, 0, 2 * _GATE)
    for _ in range(3):
        outlying = (distances > _GATE) & (solution.errors(seen) > _HARMLESS).any(1) & droppable
        kept = with_every_board(seen, ~outlying, distances)
        solution, covariance, variances = fit(seen.only(kept), solution)
        J, residuals = _jacobian(seen, solution), solution.residuals(seen)
        spread = np.tensordot(variances, _shapes(seen, solution), 1) + J @ covariance @ J.swapaxes(1, 2)
        distances = np.einsum("ni,ni->n", residuals, np.linalg.solve(spread, residuals[..., None])[..., 0])
    return Fit(solution, covariance, kept)
