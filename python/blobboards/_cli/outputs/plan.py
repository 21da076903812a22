"""A rig drawn from above: its boards, their uncertainty, and where the photographs were taken."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from .scene import Placed

_SIDE, _MARGIN = 1200, 80  # pixels
_SIGMAS = 2.448  # of the ellipse that holds 95 % in a plane
_ELLIPSE = 25  # pixels, at most, to which the largest is magnified
_BOARD, _ERROR, _CAMERA = (30, 60, 140), (220, 60, 40), (170, 170, 170)


def _view(scene: Sequence[Placed], corners: np.ndarray) -> np.ndarray:
    """2x3, to the page. It looks down the boards' common y if they stand upright, or else at their flattest side."""
    R = np.array([each.pose.R for each in scene])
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


class Plan:
    """All in the pixels of a page, which the report and the browser each draw."""

    def __init__(self, scene: Sequence[Placed], cameras: np.ndarray) -> None:
        """`cameras` is (N, 3), in the scene's frame."""
        corners = np.concatenate([each.outline for each in scene])
        self._view = view = _view(scene, corners)
        flat = np.concatenate([corners, cameras]) @ view.T
        self._zoom = zoom = (_SIDE - 2 * _MARGIN) / np.ptp(flat, axis=0).max()
        self._offset = _MARGIN - zoom * flat.min(0)
        self.size, self.cameras = (_SIDE, int(zoom * np.ptp(flat[:, 1])) + 2 * _MARGIN), self.on_page(cameras)
        self.outlines, spreads = (
            {each.name: self.on_page(each.outline) for each in scene},
            [each.spread(view) for each in scene],
        )
        largest = _SIGMAS * max(1e-6, *(deviations.max() for deviations, _ in spreads))
        magnified, turn = max(_round_below(min(_ELLIPSE / zoom / largest, 1e4)), 1), np.linspace(0, 2 * np.pi, 33)
        circle = _SIGMAS * magnified * zoom * np.column_stack([np.cos(turn), np.sin(turn)])
        self.ellipses = {
            each.name: self.on_page(each.pose.t) + circle * deviations @ axes.T
            for each, (deviations, axes) in zip(scene, spreads)
        }
        self.bar = zoom * (mm := _round_below(200 / zoom))
        self.legend = (
            f"{mm:g} mm. Red: where each board is, to 95 %, magnified {magnified:g} times. Grey: the camera's places."
        )

    def on_page(self, points: np.ndarray) -> np.ndarray:
        return self._zoom * points @ self._view.T + self._offset

    def draw(self) -> np.ndarray:
        page = Image.new("RGB", self.size, "white")
        pen, font = ImageDraw.Draw(page), ImageFont.load_default(16 if len(self.outlines) < 100 else 10)
        for x, y in self.cameras:
            pen.ellipse([x - 1.5, y - 1.5, x + 1.5, y + 1.5], _CAMERA)
        for name, points in self.outlines.items():
            pen.line(points.ravel().tolist(), _BOARD, 3)
            pen.line(self.ellipses[name].ravel().tolist(), _ERROR, 1)
            pen.text(tuple(points[:4].mean(0) + 6), " ".join(name.split())[:24], "black", font)
        pen.line([20, 20, 20 + self.bar, 20], "black", 3)
        pen.text((20, 28), self.legend, "black", ImageFont.load_default(16))
        return np.asarray(page)
