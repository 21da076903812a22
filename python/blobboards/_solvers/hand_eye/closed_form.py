"""The paper's staged estimator of B = X A Y, made robust by trimming."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._binding.errors import ArgumentError
from ..._geometry.motions import motion, nearest_rotation, parts, step_between

LEAST_TO_JUDGE = 6  # frames; with fewer, any one of them could be the outlier
_LEAST_SECOND_AXIS = 1e-3  # of the first's singular value; below it, all turns were about one axis
_TRUSTED_SHARE = 0.65


class Sightings(NamedTuple):
    """A row for each board in each frame."""

    frame: np.ndarray
    board: np.ndarray
    A: np.ndarray  # carrier to world
    B: np.ndarray  # board to camera
    covariance: np.ndarray  # of B, without the shared errors; zero if unknown
    side: np.ndarray  # of the board, in mm
    shared: np.ndarray  # (N, 6, K): B's step for one standard deviation of each error that all sightings share

    def only(self, kept: np.ndarray) -> Sightings:
        return Sightings(*(column[kept] for column in self))


class Solution(NamedTuple):
    X: np.ndarray  # world to camera
    Y: np.ndarray  # board to carrier, for each board
    shared: np.ndarray = np.zeros(0)  # the first of those errors; the rest are 0

    def residuals(self, seen: Sightings) -> np.ndarray:
        explained = seen.shared[..., : len(self.shared)] @ self.shared
        return step_between(self.X @ seen.A @ self.Y[seen.board], seen.B) - explained

    def errors(self, seen: Sightings) -> np.ndarray:
        """Millimetres and degrees, (N, 2)."""
        return np.linalg.norm(self.residuals(seen).reshape(-1, 2, 3), axis=2) * [1, np.degrees(1)]


def _relative_axes(rotations: np.ndarray) -> np.ndarray:
    """The axis of R_i R_j^T for every pair, times 2 sin(angle): small turns and near half turns count for little."""
    relative = np.einsum("iab,jcb->ijac", rotations, rotations).reshape(-1, 3, 3)
    return (relative - relative.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]]


def _shared_rotation(seen: Sightings) -> np.ndarray:
    """The relative motions satisfy dB = X dA X^T, so X turns one set of axes onto the other: Kabsch's problem."""
    pooled = np.zeros((3, 3))
    for board in np.unique(seen.board):
        rows = np.flatnonzero(seen.board == board)
        rows = rows[:: len(rows) // 100 + 1]  # the pairs grow as the square
        pooled += _relative_axes(seen.B[rows, :3, :3]).T @ _relative_axes(seen.A[rows, :3, :3])
    strengths = np.linalg.svd(pooled, compute_uv=False)
    if strengths[1] <= _LEAST_SECOND_AXIS * strengths[0] + 1e-6:
        raise ArgumentError("the carrier must turn about two different axes between frames that show the same board")
    return nearest_rotation(pooled)


def solve(seen: Sightings, boards: int) -> Solution:
    R, (R_A, t_A), (R_B, t_B) = _shared_rotation(seen), parts(seen.A), parts(seen.B)
    sums = np.zeros((boards, 3, 3))
    np.add.at(sums, seen.board, (R @ R_A).swapaxes(1, 2) @ R_B)  # for the chordal mean
    # t_B - R t_A = t_X + R R_A t_Y, for all frames and boards at once.
    rows = np.zeros((len(R_A), 3, boards + 1, 3))
    rows[:, :, 0], rows[np.arange(len(R_A)), :, seen.board + 1] = np.eye(3), R @ R_A
    t = np.linalg.lstsq(rows.reshape(3 * len(R_A), -1), (t_B - t_A @ R.T).ravel(), rcond=None)[0].reshape(-1, 3)
    return Solution(motion(R, t[0]), motion(nearest_rotation(sums), t[1:]))


def with_every_board(seen: Sightings, kept: np.ndarray, badness: np.ndarray) -> np.ndarray:
    """Each board's best sighting is kept whatever it is, since its mount must come from somewhere."""
    order = np.argsort(badness)
    return kept | np.isin(np.arange(len(kept)), order[np.unique(seen.board[order], return_index=True)[1]])


def solve_trimmed(seen: Sightings, boards: int) -> Solution:
    """Leaves out more and more of the sightings that fit worst."""
    solution = solve(seen, boards)
    for share in np.linspace(0.94, _TRUSTED_SHARE, 6) if len(set(seen.frame)) >= LEAST_TO_JUDGE else ():
        errors = solution.errors(seen)
        badness = (errors / (np.median(errors, axis=0) + 1e-9)).sum(1)
        try:
            solution = solve(seen.only(with_every_board(seen, badness <= np.quantile(badness, share), badness)), boards)
        except ArgumentError:
            break
    return solution
