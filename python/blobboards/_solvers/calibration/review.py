"""What a fit says of its views."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._geometry.motions import carried
from ..._objects.camera import Camera
from .adjustment import Fit, FittedView
from .observations import View

_HARMLESS, _GROSS = 0.08, 0.5  # pixels RMS that a view asks of a lens of its own: never wrong, and always wrong
_CHANCE = 4  # between those, times what the best views ask for, since a sheet flexes and a shutter rolls
_PLAINLY = 1.4  # times the error that such a lens would leave
_OUTLIER = 8  # times the usual view's error; the fit itself gives lesser outliers little weight
_ROBUST_SCALE = 3  # times the usual centre's error, at which Cauchy's loss bends
_MOST_DRIFT = 0.005  # of the board's distance, and radians; beyond either, the pictures are of different moments
_LEAST_TURN = 0.15  # the second singular value of the views' normals over the first: about 9 degrees of spread
_FORESHORTENED, _LEAST_PERSPECTIVE = 0.93, 0.15  # a ratio of a view's two scales, and pixels
_LEAST_ROLL = 0.9  # the mean resultant of the doubled angles: about 13 degrees of spread

_MOVED = "the board is not where the other cameras see it: are they in step?"
_ZOOMED = "it asks for another focal length or centre: was it zoomed, refocused, cropped or turned?"
_ASTRAY = "it is {:.1f} pixels off: did the board bend or move, or was the lens another?"

Verdict = tuple[float, View, str]  # how far it is from the others, and how


def _left_by(residuals: np.ndarray, jacobian: np.ndarray) -> float:
    """The sum of squares that these unknowns cannot remove."""
    scaled = jacobian / (np.linalg.norm(jacobian, axis=0) + 1e-300)
    return float(np.sum((residuals - scaled @ np.linalg.lstsq(scaled, residuals, rcond=1e-6)[0]) ** 2))


def _own_slopes(fitted: FittedView, camera: Camera) -> np.ndarray:
    """(N, 2, 13): of its pixels, by a pose, a bow and fx, fy, cx and cy of its own. A sheet in the hand may flex."""
    points, step = fitted.points, 1e-6 * np.linalg.norm(fitted.points[0])
    pixels, levers = camera.project(points), points - points.mean(0)
    by_point = np.stack([camera.project(points + step * axis) - pixels for axis in np.eye(3)], -1) / step
    *along, across = np.linalg.svd(levers, full_matrices=False)[2]
    x, y = np.dot(along, levers.T)
    bows = across[:, None] * np.column_stack([x * x, x * y, y * y])[:, None]
    by_lens = [np.eye(2) * (pixels - camera.K[:2, 2])[..., None], np.tile(np.eye(2), (len(points), 1, 1))]
    return np.nan_to_num(np.concatenate([by_point @ carried(levers)[:, :3], by_point @ bows, *by_lens], -1))


def _complaints(fitted: FittedView, camera: Camera, usual: float) -> tuple[float, float, float]:
    """Pixels RMS: the view's error, what a lens of its own would remove, and what would then be left."""
    squares = (fitted.errors**2).sum(1)
    weights = (fitted.deviations**2 + squares / (_ROBUST_SCALE * usual) ** 2) ** -0.5
    residuals = (weights[:, None] * fitted.errors).ravel()
    jacobian = (weights[:, None, None] * _own_slopes(fitted, camera)).reshape(len(residuals), -1)
    whole, bowed, rest = residuals @ residuals + 1e-12, *(_left_by(residuals, jacobian[:, :n]) for n in (9, 13))
    rms = np.sqrt(np.mean(np.minimum(squares, 100)))
    return rms, rms * np.sqrt(max(bowed - rest, 0) / whole), rms * np.sqrt(rest / whole)


def _misfits(fit: Fit) -> Iterator[Verdict]:
    sizes = [np.median(np.linalg.norm(each.errors, axis=1) / each.deviations) for each in fit.views]
    usual = max(float(np.median(sizes)), 0.1)
    complaints = [_complaints(fitted, fit.state.cameras[fitted.view.camera], usual) for fitted in fit.views]
    least = np.clip(_CHANCE * np.quantile([refocused for _, refocused, _ in complaints], 0.25), _HARMLESS, _GROSS)
    for fitted, size, (rms, refocused, left) in zip(fit.views, sizes, complaints):
        if refocused > max(least, _PLAINLY * left):
            yield refocused, fitted.view, _ZOOMED
        elif rms > 3 * _HARMLESS and size > _OUTLIER * usual:
            yield rms, fitted.view, _ASTRAY.format(rms)


def _moved(fit: Fit) -> Iterator[Verdict]:
    for fitted in fit.views:
        shift, turn = np.linalg.norm(fitted.drift.reshape(2, 3), axis=1)
        if (drift := max(shift / np.linalg.norm(fitted.points.mean(0)), turn)) > _MOST_DRIFT:
            yield drift, fitted.view, _MOVED


def worst_views(fit: Fit) -> list[tuple[View, str]]:
    """Those that most disagree with the others, and how. The rest may agree once these are gone."""
    verdicts = sorted(list(_misfits(fit)) or _moved(fit), key=lambda verdict: -verdict[0])
    return [(view, reason) for size, view, reason in verdicts if size > 0.7 * verdicts[0][0]]


def faces_one_way(fit: Fit, camera: int) -> bool:
    normals = np.concatenate([each.rotations[:, :, 2] for each in fit.views if each.view.camera == camera])
    strengths = np.linalg.svd(normals, compute_uv=False)
    return len(strengths) < 2 or strengths[1] < _LEAST_TURN * strengths[0]


def lacks_perspective(fit: Fit, camera: int) -> bool:
    """Whether boards that are plainly foreshortened still look like parallelograms."""
    tilted, departures = [], []
    for view in (each.view for each in fit.views if each.view.camera == camera):
        design = np.column_stack([view.points[:, :2], np.ones(len(view.pixels))])
        affine = np.linalg.lstsq(design, view.pixels, rcond=None)[0]
        long, short = np.linalg.svd(affine[:2], compute_uv=False)
        tilted.append(short < _FORESHORTENED * long)
        departures.append(np.median(np.linalg.norm(design @ affine - view.pixels, axis=1)))
    return any(tilted) and max(departures) < _LEAST_PERSPECTIVE


def rolls_one_way(rotations: np.ndarray) -> bool:
    """Whether the boards all lie alike in the image. The lens's fy over fx then trades against their stretch."""
    return bool(abs(np.exp(2j * np.arctan2(rotations[:, 1, 0], rotations[:, 0, 0])).mean()) > _LEAST_ROLL)
