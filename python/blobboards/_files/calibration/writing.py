"""Writes cameras as the YAML of OpenCV, ROS or Kalibr."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._geometry.motions import motion
from ..._geometry.pose import Pose
from ..whole import write_bytes
from .lens import SPHERE_TERMS

Lens = Any  # a Camera, whose module uses this one

_KALIBR_NAMES = {
    "opencv": ("pinhole", "radtan"),
    "fisheye": ("pinhole", "equidistant"),
    "unified": ("omni", "radtan"),
    "double_sphere": ("ds", "none"),
    "extended_unified": ("eucm", "none"),
}


def _matrix(key: str, values: np.ndarray, opencv: bool) -> str:
    rows, columns = np.atleast_2d(values).shape
    tag, kind = (" !!opencv-matrix", "  dt: d\n") if opencv else ("", "")
    return f"{key}:{tag}\n  rows: {rows}\n  cols: {columns}\n{kind}  data: {_list(values.ravel())}\n"


def _list(values: Iterable[float]) -> str:
    return (
        f"[{', '.join(f'{value:.12e}' for value in values)}]"  # with a point and a signed exponent, as YAML 1.1 wants
    )


def write_camera(camera: Lens, path: Path, style: str = "opencv") -> None:
    """The sphere models' own terms get a key each, as cv::omnidir's xi does."""
    assert camera.size is not None
    opencv, terms = style == "opencv", SPHERE_TERMS.get(camera.model, ())
    dist = camera.dist[len(terms) :] if len(camera.dist) > len(terms) else np.zeros(4)
    names = {"fisheye": "equidistant", "opencv": "rational_polynomial" if len(dist) > 5 else "plumb_bob"}
    text = "%YAML:1.0\n---\n" if opencv else "camera_name: camera\n"
    text += "image_width: {}\nimage_height: {}\n".format(*camera.size) + _matrix("camera_matrix", camera.K, opencv)
    text += f"distortion_model: {names.get(camera.model, camera.model)}\n" + _matrix(
        "distortion_coefficients", dist, opencv
    )
    text += "".join(f"{key}: {value:.12e}\n" for key, value in zip(terms, camera.dist))
    if not opencv:
        text += _matrix("rectification_matrix", np.eye(3), False)
        text += _matrix("projection_matrix", camera.K @ np.eye(3, 4), False)
    if camera.covariance is not None:
        text += _matrix("intrinsics_covariance", camera.covariance, opencv)
    write_bytes(path, text.encode())


def write_camchain(cameras: Sequence[Lens], poses: Sequence[Pose], path: Path) -> None:
    """Kalibr's format, whose lengths are metres. `poses` lead from the first camera to each."""
    text, motions = "", [motion(R, t / 1000) for R, t in poses]
    for index, camera in enumerate(cameras):
        (projection, distortion), count = _KALIBR_NAMES[camera.model], len(SPHERE_TERMS.get(camera.model, ()))
        kept = 4 if camera.model == "opencv" and not camera.dist[4:].any() else len(camera.dist)
        text += f"cam{index}:\n  camera_model: {projection}\n"
        text += f"  intrinsics: {_list([*camera.dist[:count], *camera.K[[0, 1, 0, 1], [0, 1, 2, 2]]])}\n"
        text += f"  distortion_model: {distortion}\n  distortion_coeffs: {_list(camera.dist[count:kept])}\n"
        text += f"  resolution: {list(camera.size or ())}\n  rostopic: /cam{index}/image_raw\n"
        if index:
            text += "  T_cn_cnm1:\n" + "".join(
                f"  - {_list(row)}\n" for row in motions[index] @ np.linalg.inv(motions[index - 1])
            )
        if camera.covariance is not None:
            text += f"  intrinsics_covariance: {_list(camera.covariance[: 4 + kept, : 4 + kept].ravel())}\n"
    write_bytes(path, text.encode())
