"""Releases up to 0.3 pickled a calibration with its solver's state. These stand in for that state's classes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._geometry.motions import carried
from ..._objects.camera import Camera

_UNSEEN = 100  # pixels of error, for a point that the lens does not reach


class Lens(NamedTuple):
    model: str
    start: tuple[float, ...]
    leeway: tuple[float, ...]


class Target:
    pass


class View(NamedTuple):
    camera: int
    moment: int
    target: Target
    points: np.ndarray
    modes: np.ndarray
    pixels: np.ndarray
    deviations: np.ndarray
    copy: int = 0


class Bundle:
    views: list[View]
    state: dict[Any, np.ndarray]

    def residuals(self, view: View, cameras: Sequence[Camera]) -> np.ndarray:
        station = view.moment, view.target, view.copy
        points = view.points + view.modes @ self.state["shape", view.target]
        drift = self.state.get(("drift", (view.camera, station)), np.zeros(6))
        points = points + carried(view.points - view.points.mean(0))[:, :3] @ drift
        pose = self.state.get(("camera", view.camera), np.eye(4)) @ self.state["station", station]
        return np.nan_to_num(
            view.pixels - cameras[view.camera].project(points @ pose[:3, :3].T + pose[:3, 3]), nan=_UNSEEN
        )
