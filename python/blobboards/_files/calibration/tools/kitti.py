"""KITTI's calib_cam_to_cam.txt, with K_01, R_01 and T_01 for each camera."""

from __future__ import annotations

from functools import partial

from .. import matrix
from ..fields import Fields, Reader, motion_of


def cameras(fields: Fields) -> list[Reader]:
    own = fields.own
    return [
        each._replace(pose=partial(motion_of, own.get("r" + each.tag.after), own.get("t" + each.tag.after), 1000))
        for each in (matrix.cameras(fields) if {"k00", "t00"} <= own.keys() else ())
    ]
