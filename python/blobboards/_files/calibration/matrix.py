"""A 3x3 matrix: OpenCV, ROS, KITTI, Open3D, PhotonVision, Gyroflow, .npz and most home-made files."""

from __future__ import annotations

import re
from functools import partial

from .fields import Fields, Intrinsics, Reader, Tag, any_numbers, as_camera_matrix, is_single, numbers
from .lens import lens_of
from .size import size_of
from .window import rectified_camera

_KEY = re.compile(
    r"(left|right|)(?:cameramatrix|cameramat|cameraintrinsics|intrinsicmatrix|intrinsics?|mtx|k|m)(\d{0,2}|left|right|l|r)"
)


def _read(fields: Fields, key: str, tag: Tag, model: str | None) -> Intrinsics:
    K = numbers(key, fields.own[key], 9).reshape(3, 3)
    if K[2, :2].any() and not K[:2, 2].any():
        K = K.T
        if not (key == "intrinsicmatrix" and "width" in fields.own):  # Open3D's always goes column by column
            fields.doubts.append(
                f"{key} is transposed, and is read so. If it is MATLAB's, which counts pixels from 1, take 1 from the "
                "principal point, or give the lens as RadialDistortion and TangentialDistortion"
            )
    return Intrinsics(K, *lens_of(fields, K, model, tag), size_of(fields, K, tag))


def _is_matrix(fields: Fields, key: str) -> bool:
    """A damaged one counts too, unless the key has another use."""
    value = fields.own[key]
    if re.search("intrinsics?(?!matrix)", key) or "fx" in fields.own:
        return len(values := any_numbers(value)) == 9 and values[8] == 1
    return not is_single(value) or "cameramat" in key


def cameras(fields: Fields) -> list[Reader]:
    tags = {
        key: Tag(*named.groups()) for key in fields.own if (named := _KEY.fullmatch(key)) and _is_matrix(fields, key)
    }
    if tags:
        return [Reader(partial(_read, fields, key, tag), tag) for key, tag in tags.items()]
    # KITTI's odometry files have only the rectified cameras.
    alone = [
        Tag("", key[1:]) for key in fields.own if re.fullmatch(r"p\d", key) and len(any_numbers(fields.own[key])) == 12
    ]
    return [Reader(partial(lambda tag, _: rectified_camera(fields, tag), tag), tag) for tag in alone]


def unnamed_cameras(fields: Fields) -> list[Reader]:
    """Matrices that only their shape tells to be cameras'."""
    keys = [key for key, value in fields.own.items() if as_camera_matrix(value) is not None]
    return [Reader(partial(_read, fields, key, Tag())) for key in keys[:1]]
