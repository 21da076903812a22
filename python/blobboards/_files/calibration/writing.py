"""Writes cameras as the YAML of OpenCV, ROS or Kalibr."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._binding.arguments import PathLike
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


def _entry(key: str, value: Any, opencv: bool) -> str:
    if not isinstance(value, dict):
        return f"{key}: {value:.12e}\n" if isinstance(value, float) else f"{key}: {value}\n"
    tag, kind = (" !!opencv-matrix", "  dt: d\n") if opencv else ("", "")
    return f"{key}:{tag}\n  rows: {value['rows']}\n  cols: {value['cols']}\n{kind}  data: {_list(value['data'])}\n"


def _matrix(values: np.ndarray) -> dict[str, Any]:
    rows, columns = np.atleast_2d(values).shape
    return {"type_id": "opencv-matrix", "rows": rows, "cols": columns, "dt": "d", "data": values.ravel().tolist()}


def _notes(camera: Lens) -> dict[str, Any]:
    notes = {
        "readout_seconds": camera.readout,
        "exif_orientation": camera._taken.orientation,
        "digital_zoom": camera._taken.zoom,
    }
    return {key: value for key, value in notes.items() if value is not None}


def _list(values: Iterable[float]) -> str:
    return (
        f"[{', '.join(f'{value:.12e}' for value in values)}]"  # with a point and a signed exponent, as YAML 1.1 wants
    )


def camera_text(camera: Lens, style: str = "opencv") -> str:
    """The sphere models' own terms get a key each, as cv::omnidir's xi does."""
    terms = SPHERE_TERMS.get(camera.model, ())
    dist = camera.dist[len(terms) :] if len(camera.dist) > len(terms) else np.zeros(4)
    names = {"fisheye": "equidistant", "opencv": "rational_polynomial" if len(dist) > 5 else "plumb_bob"}
    entries: dict[str, Any] = dict(zip(("image_width", "image_height"), camera.size or ()))
    entries |= {"camera_matrix": _matrix(camera.K), "distortion_model": names.get(camera.model, camera.model)}
    entries |= {"distortion_coefficients": _matrix(dist), **dict(zip(terms, camera.dist.tolist()))}
    if style == "ros":
        entries |= {"rectification_matrix": _matrix(np.eye(3)), "projection_matrix": _matrix(camera.K @ np.eye(3, 4))}
    if camera.covariance is not None:
        entries["intrinsics_covariance"] = _matrix(camera.covariance)
    entries |= _notes(camera)
    if style == "json":
        return json.dumps(entries, indent=1) + "\n"
    start = "camera_name: camera\n" if style == "ros" else "%YAML:1.0\n---\n"
    return start + "".join(_entry(*entry, style != "ros") for entry in entries.items())


def write_camera(camera: Lens, path: PathLike, style: str = "opencv") -> None:
    write_bytes(path, camera_text(camera, style).encode())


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
        text += "".join("  " + _entry(*note, False) for note in _notes(camera).items())
        if camera.covariance is not None:
            text += f"  intrinsics_covariance: {_list(camera.covariance[: 4 + kept, : 4 + kept].ravel())}\n"
    write_bytes(path, text.encode())
