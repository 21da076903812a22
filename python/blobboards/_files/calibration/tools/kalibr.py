"""Kalibr, EuRoC and OpenVINS, which have a list called `intrinsics`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial

import numpy as np

from ...._binding.errors import FormatError
from .. import matrix
from ..fields import Fields, Intrinsics, Reader, Tag, any_numbers, camera_matrix, matrix_in_metres, numbers
from ..lens import SPHERE_TERMS, lens_of
from ..names import named_model
from ..size import size_of


def _read(fields: Fields, model: str | None) -> Intrinsics:
    terms = SPHERE_TERMS.get(model or named_model(fields) or "", ())
    values = numbers("intrinsics", fields.own["intrinsics"], len(terms) + 4)
    K = camera_matrix(*values[-4:])
    return Intrinsics(K, *lens_of(fields, K, model, Tag(), dict(zip(terms, values))), size_of(fields, K, Tag()))


def _pose(fields: Fields, number: int) -> np.ndarray | None:
    """A camchain leads from each camera to the next. Others place each on a body."""
    chain = {
        n: Fields(each, "", None, None).own.get("tcncnm1")
        for n in range(1, max(number, 1) + 1)
        if isinstance(each := fields.around(f"cam{n}"), Mapping)
    }
    if any(each is not None for each in chain.values()):
        pose = np.eye(4)
        for n in range(1, number + 1):
            if chain.get(n) is None:
                raise FormatError(f"cam{n}'s T_cn_cnm1 is missing")
            pose = matrix_in_metres(f"cam{n}'s T_cn_cnm1", chain[n]) @ pose
        return pose
    if "tcamimu" in fields.own:
        return matrix_in_metres("T_cam_imu", fields.own["tcamimu"])
    to_body = fields.own.get("timucam", fields.own.get("tbs"))
    return None if to_body is None else np.linalg.inv(matrix_in_metres("T_imu_cam", to_body))


def cameras(fields: Fields) -> list[Reader]:
    value = fields.own.get("intrinsics")
    if not isinstance(value, list) or any(isinstance(item, Mapping) for item in value) or len(any_numbers(value)) == 9:
        return []
    number = int(named[1]) if (named := re.fullmatch(r"cam(\d{1,3})", fields.name)) else 0
    own = Reader(partial(_read, fields), pose=partial(_pose, fields, number), order=number)
    return [*matrix.cameras(fields), own]
