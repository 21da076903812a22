"""ROS's CameraInfo, as YAML, as ost.txt or as an echoed topic."""

from __future__ import annotations

import numpy as np

from .. import matrix
from ..fields import Fields, Reader, any_numbers, motion_of


def cameras(fields: Fields) -> list[Reader]:
    """R leads to the rectified frame, whose origin P puts at a baseline from the first camera's."""
    own = fields.own
    P, R = (
        any_numbers(own.get(f"{key}matrix", own.get(key, own.get(key[0])))) for key in ("projection", "rectification")
    )
    if (len(P), len(R)) != (12, 9):
        return []

    def pose() -> np.ndarray | None:
        if fields.position and not P[[3, 7]].any():
            return None
        return np.linalg.inv(motion_of(R, np.zeros(3), 1)) @ motion_of(np.eye(3), [P[3] / P[0], P[7] / P[5], 0], 1000)

    return [each._replace(pose=pose) for each in matrix.cameras(fields)]
