"""What a calibration returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._geometry.motions import parts
from ..._geometry.pose import Pose
from ..._objects.camera import Camera
from ..._objects.rig import Rig
from . import maps
from .adjustment import Fit
from .review import rolls_one_way

_COVERAGE_CELLS = 8  # along each side


class Residuals(NamedTuple):
    """Of one view."""

    camera: int
    pixels: np.ndarray
    errors: np.ndarray  # from the model to those
    moment: int = -1

    @property
    def rms(self) -> float:
        return _rms(np.linalg.norm(self.errors, axis=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """The result of `calibrate`."""

    cameras: tuple[Camera, ...]
    """Each with its size and covariance."""
    poses: tuple[Pose, ...]
    """From the first camera's frame to each one's."""
    rms: float
    """Of the blobs' errors, in pixels."""
    stretch: float
    """How long the sheet's y is for its x, as a factor: `board.scaled(1, stretch)` describes the print."""
    left_out: tuple[str, ...]
    """The pictures that disagree with the rest."""
    rig: Rig | None = field(default=None, repr=False)
    """The print's surveyed shape, for `rigs=`: of the rig that was given, or else of the board that was seen most."""
    _views: tuple[Residuals, ...] = field(repr=False)
    _rolls_one_way: bool = field(default=False, repr=False)

    @property
    def camera(self) -> Camera:
        """The first, or only, camera."""
        return self.cameras[0]

    def _of(self, index: int) -> list[Residuals]:
        return [view for view in self._views if view.camera == index]

    def _pixels(self, index: int) -> np.ndarray:
        return np.concatenate([view.pixels for view in self._of(index)])

    def _coverage(self, index: int) -> float:
        bounds = [(0, side) for side in self.cameras[index].size or ()]
        return float(np.mean(np.histogramdd(self._pixels(index), _COVERAGE_CELLS, bounds)[0] > 0))

    def draw(self) -> np.ndarray:
        """An RGB picture of each camera's coverage, residuals and projection uncertainty."""
        rows = []
        for index, camera in enumerate(self.cameras):
            errors = np.concatenate([view.errors for view in self._of(index)])
            rows.append(maps.draw(camera, self._pixels(index), errors))
        return np.concatenate(rows)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_views": list(map(tuple, self._views))}  # with no private class's name

    def __setstate__(self, state: dict[str, Any]) -> None:
        if old := state.pop("_bundle", None):
            state["_views"] = [(view.camera, view.pixels, old.residuals(view, state["cameras"])) for view in old.views]
        vars(self).update(state, _views=tuple(Residuals(*view) for view in state["_views"]))


def result_of(fit: Fit, left_out: Iterable[str]) -> Calibration:
    return Calibration(
        cameras=tuple(fit.state.cameras.values()),
        poses=tuple(Pose(*parts(mount)) for mount in fit.state.mounts.values()),
        rms=_rms(np.linalg.norm(np.concatenate([each.errors for each in fit.views]), axis=1)),
        stretch=fit.stretch,
        left_out=tuple(left_out),
        rig=fit.rig,
        _rolls_one_way=rolls_one_way(np.concatenate([each.rotations for each in fit.views])),
        _views=tuple(Residuals(each.view.camera, each.pixels, each.errors, each.view.moment) for each in fit.views),
    )


def _rms(errors: np.ndarray) -> float:
    """Without the stray blobs that the fit ignores."""
    return float(np.sqrt(np.mean(errors[errors <= 6 * np.median(errors)] ** 2)))
