"""Detections drawn from an error model, for layouts too large to photograph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._geometry.motions import moved, parts, rotation
from .._geometry.pose import Pose
from .._objects.board import Board
from .._objects.camera import Camera
from .._objects.detection import Detection
from .._objects.measurement import CENTRE, PRINT_NUMBERS, Measurement, pose_key
from .bends import Bend

_SPACING, _DISTANCE = 500, 1500  # mm between boards, and from the camera to them
_CENTRES, _PIXELS = 60, 0.05  # of a sighting, and the deviation of each
_TOLERANCE = 0.002


def sighting(board: Board, pose: Pose, rng: np.random.Generator, mm: float = 0.3, radians: float = 1e-3) -> Detection:
    deviations, nothing = np.array([mm / 5, mm / 5, mm, radians, radians, radians / 4]), np.empty(0)
    R, t = parts(moved(pose.matrix, rng.normal(0, deviations)))
    image = dict.fromkeys(("H", "corners", "object_points", "image_points"), nothing)
    return Detection(board=board, score=99, visible=1, R=R, t=t, covariance=np.diag(deviations**2), **image)  # type: ignore[arg-type]


def with_centres(found: Detection, truth: Pose, bend: Bend, camera: Camera, rng: np.random.Generator) -> Detection:
    """Those of its largest blobs, on a print of this shape."""
    blobs, centres = found.board.blobs, np.zeros(_CENTRES, CENTRE)
    centres["blob"], centres["covariance"] = np.argsort(-blobs[:, 2])[:_CENTRES], [_PIXELS**2, 0, _PIXELS**2]
    centres["pixel"] = rng.normal(camera.project(bend(blobs[centres["blob"], :2]) @ truth.R.T + truth.t), _PIXELS)
    errors, key = _TOLERANCE * np.eye(1, PRINT_NUMBERS)[0], pose_key(found.R, found.t)
    measured = Measurement(camera=camera, pose=key, centres=centres, symmetry=(1, (0, 0)), print=errors)
    return replace(found, _measurement=measured)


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
