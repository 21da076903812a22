"""Basalt's calibration, which lists its cameras' poses beside them."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...._geometry.motions import from_quaternion
from .. import scalars
from ..fields import Fields, Reader, motion_of, numbers


def _pose(fields: Fields) -> np.ndarray:
    own = fields.around("timucam")[fields.position]
    values = numbers("T_imu_cam", [own[key] for key in ("px", "py", "pz", "qx", "qy", "qz", "qw")], 7)
    return np.linalg.inv(motion_of(from_quaternion(values[3:]), values[:3], 1000))


def cameras(fields: Fields) -> list[Reader]:
    is_basalts = (
        fields.name == "intrinsics" and fields.position is not None and isinstance(fields.around("timucam"), list)
    )
    return [each._replace(pose=partial(_pose, fields)) for each in scalars.cameras(fields) if is_basalts]
