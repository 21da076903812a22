"""What is photographed: a board or a rig, whose true shape is its nominal one plus small, unknown modes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial.legendre import legval2d

from ..._geometry.motions import carried
from ..._geometry.pose import Pose
from ..._objects.board import Board

# Prior deviations. Those of the shape are shares of the sheet's half diagonal.
_STRETCH = 0.01
_DEPTHS = {2: 0.02, 3: 0.005, 4: 0.002, 5: 0.0005, 6: 0.0002}  # by the polynomial's degree
_CREEP = 0.0001  # along the paper, as a bow shortens it and as a printer's feed varies
_MOUNT_MM, _MOUNT_RADIANS = 0.5, 0.01  # of a board on a rig that is not one sheet


def _polynomials(unit: np.ndarray, degree: int) -> np.ndarray:
    choices = np.eye(degree + 1)
    return np.array(
        [legval2d(unit[:, 0], unit[:, 1], np.outer(choices[x], choices[degree - x])) for x in range(degree + 1)]
    ).T


class Target:
    """Its modes have unit prior deviations. A sheet's first is the stretch of y, and its next three the bow."""

    def __init__(self, boards: Sequence[Board], poses: Mapping[str, Pose], turns: np.ndarray | None = None) -> None:
        self.turns = np.eye(4)[None] if turns is None else turns  # the motions after which it looks the same
        self.poses = {board.name: poses[board.name] for board in boards}
        square = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) / 2
        corners = np.concatenate([self.placed(board.name, square * [*board.size, 0]) for board in boards])
        self._middle, self._half = (corners.max(0) + corners.min(0))[:2] / 2, np.ptp(corners, axis=0)[:2] / 2
        self.is_sheet = np.ptp(corners[:, 2]) < 1e-3
        self.size = self.modes(boards[0].name, corners[:1]).shape[2]

    def placed(self, name: str, points: np.ndarray) -> np.ndarray:
        return points @ self.poses[name].R.T + self.poses[name].t

    def modes(self, name: str, placed: np.ndarray) -> np.ndarray:
        """(N, 3, size): the displacement of each of one board's points, for each mode."""
        if not self.is_sheet:
            modes = np.zeros((len(placed), 3, len(self.poses), 6))
            lever = carried(placed - self.poses[name].t)[:, :3]
            modes[:, :, list(self.poses).index(name)] = lever * np.repeat([_MOUNT_MM, _MOUNT_RADIANS], 3)
            return modes.reshape(len(placed), 3, -1)
        unit, reach = (placed[:, :2] - self._middle) / self._half, np.hypot(*self._half)
        depths = np.hstack([share * reach * _polynomials(unit, degree) for degree, share in _DEPTHS.items()])
        creeps = _CREEP * reach * np.hstack([_polynomials(unit, degree) for degree in (2, 3)])
        parts = [(1, _STRETCH * self._half[1] * unit[:, 1:]), (2, depths), (0, creeps), (1, creeps)]
        return np.concatenate([np.eye(3)[axis, :, None] * values[:, None] for axis, values in parts], axis=2)

    def stretch(self, amounts: np.ndarray) -> float:
        """The length of y over x's, as a factor."""
        return 1 + _STRETCH * float(amounts[0]) if self.is_sheet else 1.0
