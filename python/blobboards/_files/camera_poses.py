"""Where the cameras of a Kalibr camchain are."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._binding.arguments import PathLike
from .._binding.errors import FormatError
from .._geometry.motions import is_rigid, nearest_rotation, parts
from .._geometry.pose import Pose
from .calibration import read_tree
from .calibration.fields import numbers


def _motion(path: PathLike, cameras: Mapping[str, Any], index: int) -> np.ndarray:
    """From the camera before it."""
    name, entry = f"{path}: cam{index}'s T_cn_cnm1", cameras.get(f"cam{index}")
    if not isinstance(entry, Mapping) or "T_cn_cnm1" not in entry:
        raise FormatError(f"{name} is missing: several cameras need a camchain, as `calibrate --each-a-camera` writes")
    matrix = numbers(name, entry["T_cn_cnm1"], 16).reshape(4, 4)
    R, t = parts(matrix)
    if not (is_rigid(R, t) and np.allclose(matrix[3], [0, 0, 0, 1])):
        raise FormatError(f"{name} is not a rotation and a translation, over a last row of 0 0 0 1")
    return Pose(nearest_rotation(R), 1000 * t).matrix


def camera_poses(path: PathLike, count: int) -> list[Pose]:
    """From the first camera's frame to each one's, in mm."""
    tree = read_tree(path)
    documents = tree if isinstance(tree, list) else [tree]
    cameras: Mapping[str, Any] = next((each for each in documents if isinstance(each, Mapping)), {})
    chain = [np.eye(4)]
    for index in range(1, count):
        chain.append(_motion(path, cameras, index) @ chain[-1])
    return [Pose(*parts(matrix)) for matrix in chain]
