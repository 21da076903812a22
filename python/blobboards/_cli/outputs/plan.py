"""A rig drawn from above: its boards, their uncertainty, and where the photographs were taken."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..._objects.rig import Rig

_SIDE, _MARGIN = 1200, 80  # pixels
_SIGMAS = 2.448  # of the ellipse that holds 95 % in a plane
_ELLIPSE = 25  # pixels, at most, to which the largest is magnified
_BOARD, _ERROR, _CAMERA = (30, 60, 140), (220, 60, 40), (170, 170, 170)
_SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0], [-1, -1, 0]]) / 2


def _view(rig: Rig, corners: np.ndarray) -> np.ndarray:
    """2x3, to the page. It looks down the boards' common y if they stand upright, or else at their flattest side."""
    R = np.array([pose.R for pose in rig.members.values()])
    down, facing = R[:, :, 1].mean(0), R[:, :, 2].mean(0)
    if np.linalg.norm(facing) > 0.95:
        sight = facing
    else:
        sight = down if np.linalg.norm(down) > 0.7 else np.linalg.eigh(np.cov(corners.T))[1][:, 0]
    sight = sight / np.linalg.norm(sight)
    axis = next(axis for axis in np.eye(3) if abs(axis @ sight) < 0.8)
    right = (axis - sight * (axis @ sight)) / np.sqrt(1 - (axis @ sight) ** 2)
    return np.array([right, np.cross(sight, right)])


def _round_below(value: float) -> float:
    return float(max(step for step in np.array([1, 2, 5]) * 10 ** np.floor(np.log10(value)) if step <= value * 1.0001))


def draw_plan(rig: Rig, sizes: Mapping[str, tuple[float, float]], cameras: np.ndarray) -> np.ndarray:
    """`cameras` is (N, 3), in the rig's frame."""
    outlines = {name: _SQUARE * [*sizes.get(name, (1, 1)), 0] @ R.T + t for name, (R, t) in rig.members.items()}
    corners = np.concatenate(list(outlines.values()))
    view = _view(rig, corners)
    flat = corners @ view.T
    zoom = (_SIDE - 2 * _MARGIN) / np.ptp(flat, axis=0).max()
    offset = _MARGIN - zoom * flat.min(0)
    page = Image.new("RGB", (_SIDE, int(zoom * np.ptp(flat[:, 1])) + 2 * _MARGIN), "white")
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(16 if len(outlines) < 100 else 10)
    for x, y in zoom * cameras @ view.T + offset:
        pen.ellipse([x - 1.5, y - 1.5, x + 1.5, y + 1.5], _CAMERA)
    spreads = {name: np.linalg.eigh(view @ each[:3, :3] @ view.T) for name, each in rig.covariances.items()}
    largest = _SIGMAS * np.sqrt(max(1e-12, *(variances[1] for variances, _ in spreads.values())))
    magnified = max(_round_below(min(_ELLIPSE / zoom / largest, 1e4)), 1)
    turn = np.linspace(0, 2 * np.pi, 33)
    for name, outline in outlines.items():
        points, (variances, axes) = zoom * outline @ view.T + offset, spreads[name]
        ring = np.column_stack([np.cos(turn), np.sin(turn)]) * np.sqrt(np.abs(variances)) @ axes.T
        pen.line(points.ravel().tolist(), _BOARD, 3)
        pen.line((points[:4].mean(0) + _SIGMAS * magnified * zoom * ring).ravel().tolist(), _ERROR, 1)
        pen.text(tuple(points[:4].mean(0) + 6), " ".join(name.split())[:24], "black", font)
    bar = _round_below(200 / zoom)
    pen.line([20, 20, 20 + bar * zoom, 20], "black", 3)
    legend = f"{bar:g} mm. Red: where each board is, to 95 %, magnified {magnified:g} times. Grey: the camera's places."
    pen.text((20, 28), legend, "black", ImageFont.load_default(16))
    return np.asarray(page)
