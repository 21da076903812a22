"""The lens models that can be fitted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._objects.camera import Camera

Size = tuple[int, int]


class Model(NamedTuple):
    kind: str  # a Camera's model
    start: tuple[float, ...]  # the coefficients of an ordinary lens of its kind

    def first_guess(self, focal: float, size: Size) -> Camera:
        """`focal` is in pixels a radian, on the axis."""
        f = focal * (1 + self.start[0] if self.kind in ("unified", "double_sphere") else 1)
        K = np.array([[f, 0, (size[0] - 1) / 2], [0, f, (size[1] - 1) / 2], [0, 0, 1]])
        return Camera(K, self.start, self.kind, size)


MODELS = {
    "opencv": Model("opencv", (0,) * 5),
    "radtan": Model("opencv", (0,) * 4),  # Kalibr has no k3
    "rational": Model("opencv", (0,) * 8),
    "fisheye": Model("fisheye", (0,) * 4),
    "unified": Model("unified", (1.3, 0, 0, 0, 0)),
    "double_sphere": Model("double_sphere", (-0.2, 0.58)),
    "extended_unified": Model("extended_unified", (0.6, 1.05)),
}
