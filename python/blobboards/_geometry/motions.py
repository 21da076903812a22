"""Rotations and rigid motions, over any leading axes. A motion is a 4x4 matrix."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

EULER_ORDERS = [a + b + c for axes in ("xyz", "XYZ") for a in axes for b in axes for c in axes if a != b != c]


def cross_matrix(vector: np.ndarray) -> np.ndarray:
    """M, where M @ u is the cross product of the vector and u."""
    return np.cross(np.eye(3), vector[..., None, :])


def rotation(vector: ArrayLike) -> np.ndarray:
    """The matrix of a rotation vector in radians."""
    vector = np.asarray(vector, float)
    angle, cross = np.linalg.norm(vector, axis=-1)[..., None, None], cross_matrix(vector)
    return np.eye(3) + np.sinc(angle / np.pi) * cross + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * cross @ cross


def quaternion(R: np.ndarray) -> np.ndarray:
    """x, y, z and w, with w >= 0. Each row of 4 q q^T is along q, and the largest is the most exact."""
    trace = np.trace(R, axis1=-2, axis2=-1)[..., None, None]
    axis = (R - R.swapaxes(-1, -2))[..., None, [2, 0, 1], [1, 2, 0]]
    outer = np.block([[R + R.swapaxes(-1, -2) + (1 - trace) * np.eye(3), axis.swapaxes(-1, -2)], [axis, 1 + trace]])
    q = np.take_along_axis(outer, np.diagonal(outer, 0, -2, -1).argmax(-1)[..., None, None], -2)[..., 0, :]
    return q / np.copysign(np.linalg.norm(q, axis=-1, keepdims=True), q[..., 3:])


def from_quaternion(q: np.ndarray) -> np.ndarray:
    q = q / np.linalg.norm(q, axis=-1, keepdims=True)
    cross = cross_matrix(q[..., :3])
    return np.eye(3) + 2 * q[..., 3, None, None] * cross + 2 * cross @ cross


def rotation_vector(R: np.ndarray) -> np.ndarray:
    q = quaternion(R)
    half = np.arctan2(np.linalg.norm(q[..., :3], axis=-1, keepdims=True), q[..., 3:])
    return 2 * q[..., :3] / np.sinc(half / np.pi)


def from_euler(order: str, angles: np.ndarray) -> np.ndarray:
    """Three turns in turn, as SciPy names them: "xyz" is about the fixed axes, and "ZYX" about the moving ones."""
    a, b, c = (rotation(angles[..., [at]] * np.eye(3)["xyz".index(axis)]) for at, axis in enumerate(order.lower()))
    return a @ b @ c if order.isupper() else c @ b @ a


def from_roll_pitch_yaw(angles: np.ndarray) -> np.ndarray:
    return from_euler("xyz", angles)


def roll_pitch_yaw(R: np.ndarray) -> np.ndarray:
    pitch = -np.arcsin(np.clip(R[..., 2, 0], -1, 1))
    return np.stack([np.arctan2(R[..., 2, 1], R[..., 2, 2]), pitch, np.arctan2(R[..., 1, 0], R[..., 0, 0])], -1)


def nearest_rotation(matrix: np.ndarray) -> np.ndarray:
    u, _, vt = np.linalg.svd(matrix)
    u[..., 2] *= np.linalg.det(u @ vt)[..., None]
    return u @ vt


def motion(R: np.ndarray, t: np.ndarray) -> np.ndarray:
    matrix = np.zeros((*R.shape[:-2], 4, 4))
    matrix[..., :3, :3], matrix[..., :3, 3], matrix[..., 3, 3] = R, t, 1
    return matrix


def is_isometry(R: np.ndarray, t: np.ndarray) -> bool:
    """Of one motion, which may be a mirror."""
    return bool(np.isfinite(motion(R, t)).all() and np.allclose(R @ R.T, np.eye(3), atol=0.01))


def is_rigid(R: np.ndarray, t: np.ndarray) -> bool:
    return is_isometry(R, t) and bool(np.linalg.det(R) > 0)


def parts(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return matrix[..., :3, :3], matrix[..., :3, 3]


def moved(matrix: np.ndarray, step: np.ndarray) -> np.ndarray:
    """By (dt, dr), as in a covariance."""
    R, t = parts(matrix)
    return motion(rotation(step[..., 3:]) @ R, t + step[..., :3])


def step_between(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    turn = rotation_vector(end[..., :3, :3] @ start[..., :3, :3].swapaxes(-1, -2))
    return np.concatenate([(end - start)[..., :3, 3], turn], -1)


def carried(lever: np.ndarray) -> np.ndarray:
    """The 6x6 matrix from a body's step to the step of its point at `lever` from its origin."""
    matrix = np.tile(np.eye(6), (*lever.shape[:-1], 1, 1))
    matrix[..., :3, 3:] = -cross_matrix(lever)
    return matrix


def turned(R: np.ndarray) -> np.ndarray:
    """The 6x6 matrix that takes a step into another frame."""
    return np.block([[R, 0 * R], [0 * R, R]])
