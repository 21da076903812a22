"""The paper's staged hand-eye estimator: B = X A Y, solved in closed form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arguments as arguments
from ._detection import Detection, Pose, as_pose
from ._errors import ArgumentError

_LEAST_SECOND_AXIS = 1e-3  # of the first's singular value; below it, all turns were about one axis

Observations = list[tuple[Pose, Pose]]  # of one board: (A, B) in each frame that shows it


@dataclass(frozen=True, eq=False, kw_only=True)
class HandEye:
    """In every frame, board-to-camera = world_to_camera @ carrier-to-world @ mounts[name]."""

    world_to_camera: Pose
    mounts: dict[str, Pose]
    """Board to carrier, for each board."""
    residual_mm: float
    """The median over all sightings, as is `residual_degrees`."""
    residual_degrees: float


def _nearest_rotation(matrix: np.ndarray) -> np.ndarray:
    u, _, vt = np.linalg.svd(matrix)
    return u @ np.diag([1, 1, np.linalg.det(u @ vt)]) @ vt


def _relative_axes(rotations: np.ndarray) -> np.ndarray:
    """The axis of R_i R_j^T for every pair, times 2 sin(angle): small turns and near half turns count for little."""
    relative = np.einsum("iab,jcb->ijac", rotations, rotations).reshape(-1, 3, 3)
    return (relative - relative.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]]


def _shared_rotation(boards: Iterable[Observations]) -> np.ndarray:
    """The relative motions satisfy dB = X dA X^T, so X turns one set of axes onto the other: Kabsch's problem."""
    pooled = np.zeros((3, 3))
    for seen in boards:
        spread = seen[:: len(seen) // 500 + 1]  # the pairs grow as the square
        pooled += _relative_axes(np.array([b.R for _, b in spread])).T @ _relative_axes(
            np.array([a.R for a, _ in spread])
        )
    strengths = np.linalg.svd(pooled, compute_uv=False)
    if strengths[1] <= _LEAST_SECOND_AXIS * strengths[0] + 1e-6:
        raise ArgumentError("the carrier must turn about two different axes between frames that show the same board")
    return _nearest_rotation(pooled)


def _translations(R: np.ndarray, boards: Sequence[Observations]) -> tuple[np.ndarray, np.ndarray]:
    """t_B - R t_A = t_X + R R_A t_Y, for all frames and boards at once. Gives t_X and each t_Y, and the residuals."""
    rows, sides = [], []
    for index, seen in enumerate(boards):
        for a, b in seen:
            row = np.zeros((3, len(boards) + 1, 3))
            row[:, 0], row[:, index + 1] = np.eye(3), R @ a.R
            rows.append(row.reshape(3, -1))
            sides.append(b.t - R @ a.t)
    matrix, side = np.concatenate(rows), np.concatenate(sides)
    solution = np.linalg.lstsq(matrix, side, rcond=None)[0]
    return solution.reshape(-1, 3), (matrix @ solution - side).reshape(-1, 3)


def _board_poses(name: str, frame: Any) -> Mapping[str, Pose]:
    if isinstance(frame, Mapping):
        return {board: as_pose(f"{name}[{board!r}]", pose) for board, pose in frame.items()}
    found = arguments.instances(name, frame, Detection)
    if any(detection.R is None for detection in found):
        raise ArgumentError(f"{name} has no poses: detect with a camera")
    return {d.name: as_pose(name, (d.R, d.t)) for d in found if not d.ambiguous}


def hand_eye(carrier_poses: Sequence[Any], detections: Sequence[Iterable[Detection] | Mapping[str, Any]]) -> HandEye:
    """Where a fixed camera is in the world, and where each board is on a moving carrier.

    Each frame has the carrier's pose in the world, as (R, t) in mm or a 4x4 matrix, and its detections or a mapping
    from names to poses. Ambiguous detections are skipped. For a camera on a moving hand and fixed boards, give the
    inverse poses (base to hand): the results are then hand to camera, and board to base.
    """
    if len(carrier_poses) != len(detections):
        raise ArgumentError(f"carrier_poses has {len(carrier_poses)} frames but detections has {len(detections)}")
    boards: dict[str, Observations] = {}
    for index, (carrier, frame) in enumerate(zip(carrier_poses, detections)):
        a = as_pose(f"carrier_poses[{index}]", carrier)
        for name, b in _board_poses(f"detections[{index}]", frame).items():
            if not all(np.isfinite(t).all() and np.allclose(R @ R.T, np.eye(3), atol=0.01) for R, t in (a, b)):
                raise ArgumentError(f"frame {index} has a pose that is not a rotation matrix and a finite translation")
            boards.setdefault(name, []).append((a, b))
    R = _shared_rotation(boards.values())
    estimates = [np.array([a.R.T @ R.T @ b.R for a, b in seen]) for seen in boards.values()]
    mounts = [_nearest_rotation(each.sum(0)) for each in estimates]  # the chordal mean
    translations, residuals = _translations(R, list(boards.values()))
    chords = np.concatenate([np.linalg.norm(each - mean, axis=(1, 2)) for each, mean in zip(estimates, mounts)])
    return HandEye(
        world_to_camera=Pose(R, translations[0]),
        mounts=dict(zip(boards, map(Pose, mounts, translations[1:]))),
        residual_mm=float(np.median(np.linalg.norm(residuals, axis=1))),
        residual_degrees=float(np.degrees(2 * np.arcsin(min(np.median(chords) / 8**0.5, 1)))),
    )
