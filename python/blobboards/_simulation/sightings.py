"""Detections drawn from an error model, for layouts too large to photograph."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._geometry.motions import moved, parts, rotation
from .._geometry.pose import Pose
from .._objects.board import Board
from .._search.detection import Detection

_SPACING, _DISTANCE = 500, 1500  # mm between boards, and from the camera to them


def sighting(board: Board, pose: Pose, rng: np.random.Generator, mm: float = 0.3, radians: float = 1e-3) -> Detection:
    deviations, nothing = np.array([mm / 5, mm / 5, mm, radians, radians, radians / 4]), np.empty(0)
    R, t = parts(moved(pose.matrix, rng.normal(0, deviations)))
    image = dict.fromkeys(("H", "corners", "object_points", "image_points"), nothing)
    return Detection(board=board, score=99, visible=1, R=R, t=t, covariance=np.diag(deviations**2), **image)  # type: ignore[arg-type]


def ring(count: int) -> dict[str, Pose]:
    """Upright boards on the wall of a round room, in the first one's frame."""
    radius, turns = count * _SPACING / (2 * np.pi), rotation(np.outer(np.arange(count) / count, [0, 2 * np.pi, 0]))
    return {str(index): Pose(R, radius * (R[:, 2] - [0, 0, 1])) for index, R in enumerate(turns)}


def walk(layout: dict[str, Pose], frames: int, rng: np.random.Generator) -> Iterator[tuple[Pose, list[Detection]]]:
    """Once round a ring: its pose in each frame, and the four boards in view."""
    boards = [Board.standard(int(name), 150) for name in layout]
    for frame in range(frames):
        first = frame * len(boards) // frames
        seen = [boards[(first + step) % len(boards)] for step in range(4)]
        view = Pose(rotation(rng.normal(0, 0.1, 3)), rng.normal([-_SPACING / 2, 0, _DISTANCE], 100))
        pose = view @ layout[seen[1].name].inverse()
        yield pose, [sighting(board, pose @ layout[board.name], rng) for board in seen]
