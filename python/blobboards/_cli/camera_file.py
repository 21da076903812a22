"""Writes a camera as OpenCV's or ROS's YAML."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._camera import Camera
from .._files import write_bytes


def _matrix(key: str, values: np.ndarray, opencv: bool) -> str:
    rows, columns = np.atleast_2d(values).shape
    data = ", ".join(
        f"{value:.12e}" for value in values.ravel()
    )  # with a point and a signed exponent, as YAML 1.1 wants
    tag, kind = (" !!opencv-matrix", "  dt: d\n") if opencv else ("", "")
    return f"{key}:{tag}\n  rows: {rows}\n  cols: {columns}\n{kind}  data: [{data}]\n"


def write_camera(camera: Camera, path: Path, style: str = "opencv") -> None:
    assert camera.size is not None
    opencv = style == "opencv"
    model = (
        "equidistant" if camera.model == "fisheye" else "rational_polynomial" if len(camera.dist) > 5 else "plumb_bob"
    )
    text = "%YAML:1.0\n---\n" if opencv else "camera_name: camera\n"
    text += "image_width: {}\nimage_height: {}\n".format(*camera.size) + _matrix("camera_matrix", camera.K, opencv)
    text += f"distortion_model: {model}\n" + _matrix("distortion_coefficients", camera.dist, opencv)
    if not opencv:
        text += _matrix("rectification_matrix", np.eye(3), False) + _matrix(
            "projection_matrix", camera.K @ np.eye(3, 4), False
        )
    write_bytes(path, text.encode())
