"""The lens models as a solver sees them: a vector of fx, fy, cx, cy and the coefficients."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._objects.camera import Camera

Size = tuple[int, int]


class Lens(NamedTuple):
    model: str
    start: tuple[float, ...]  # the coefficients of an ordinary lens of its kind
    leeway: tuple[float, ...]  # their prior deviations, which only hold those that the views leave free

    def first_guess(self, focal: float, size: Size) -> np.ndarray:
        """`focal` is in pixels a radian, on the axis."""
        f = focal * (1 + self.start[0] if self.model in ("unified", "double_sphere") else 1)
        return np.array([f, f, (size[0] - 1) / 2, (size[1] - 1) / 2, *self.start])

    def camera(self, values: np.ndarray, size: Size, covariance: np.ndarray | None = None) -> Camera:
        fx, fy, cx, cy = values[:4]
        return Camera([[fx, 0, cx], [0, fy, cy], [0, 0, 1]], values[4:], self.model, size, covariance=covariance)


LENSES = {
    "opencv": Lens("opencv", (0,) * 5, (1, 3, 0.1, 0.1, 5)),
    "radtan": Lens("opencv", (0,) * 4, (1, 3, 0.1, 0.1)),  # Kalibr has no k3
    "rational": Lens("opencv", (0,) * 8, (3, 3, 0.1, 0.1, 1, 3, 3, 1)),
    "fisheye": Lens("fisheye", (0,) * 4, (1, 1, 1, 1)),
    "unified": Lens("unified", (1.3, 0, 0, 0, 0), (1, 1, 3, 0.1, 0.1)),
    "double_sphere": Lens("double_sphere", (-0.2, 0.58), (0.3, 0.3)),
    "extended_unified": Lens("extended_unified", (0.6, 1.05), (0.3, 1)),
}
