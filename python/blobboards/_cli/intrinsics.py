"""A camera from views of flat boards, by OpenCV's solvers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._camera import Camera
from .._errors import Error

LEAST_POINTS = 12  # of a view
_LEAST_VIEWS = 3
_MOST_VIEWS = 48  # OpenCV's time grows as their cube
_OUTLIER = 4  # times the median error
_FOCAL_GUESSES = (0.3, 0.5, 0.9, 2)  # of the image's longer side
_LEAST_TURN = 0.15  # the second singular value of the views' normals over the first: about 9 degrees of spread


class View(NamedTuple):
    board: np.ndarray  # (N, 3)
    pixels: np.ndarray  # (N, 2)


class Solution(NamedTuple):
    camera: Camera
    errors: list[np.ndarray]  # pixels, for each view's points
    normals: np.ndarray


def _spread_out(views: Sequence[View]) -> list[View]:
    """The largest view, and then again and again the one whose place and shape are least like any taken."""
    shapes = np.array(
        [
            np.linalg.lstsq(
                np.column_stack([view.board[:, :2] - view.board[:, :2].mean(0), np.ones(len(view.board))]),
                view.pixels,
                rcond=None,
            )[0]
            for view in views
        ]
    )
    shapes[:, :2] *= np.array([view.board[:, :2].std(0) for view in views])[..., None] * 4
    spans = np.array([view.pixels.std(0).prod() ** 0.5 for view in views])
    gaps = np.full(len(views), 1e9)
    taken: list[int] = []
    while len(taken) < min(len(views), _MOST_VIEWS):
        taken.append(int(np.argmax(gaps * spans)))
        gaps = np.minimum(gaps, np.linalg.norm(shapes - shapes[taken[-1]], axis=(1, 2)))
        gaps[taken] = -1
    return [views[index] for index in taken]


def _solve(cv2: Any, views: Sequence[View], model: str, K: np.ndarray, size: tuple[int, int]) -> Solution | None:
    stop = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-9
    try:
        if model == "fisheye":
            flags = (
                cv2.fisheye.CALIB_USE_INTRINSIC_GUESS
                | cv2.fisheye.CALIB_RECOMPUTE_EXTRINSIC
                | cv2.fisheye.CALIB_FIX_SKEW
            )
            boards, pixels = ([points[None].astype(float) for points in part] for part in zip(*views))
            _, K, dist, turns, shifts = cv2.fisheye.calibrate(
                boards, pixels, size, K.copy(), np.zeros(4), flags=flags, criteria=stop
            )
        else:
            flags = (
                cv2.CALIB_USE_INTRINSIC_GUESS
                | cv2.CALIB_USE_LU
                | (cv2.CALIB_RATIONAL_MODEL if model == "rational" else 0)
            )
            _, K, dist, turns, shifts = cv2.calibrateCamera(
                *zip(*views), size, K.copy(), None, flags=flags, criteria=stop
            )
        camera = Camera(K, dist.ravel()[:8], "fisheye" if model == "fisheye" else "opencv", size)
    except (cv2.error, Error):
        return None
    rotations = [cv2.Rodrigues(turn)[0] for turn in turns]
    errors = [
        np.linalg.norm(camera.project(view.board @ R.T + t.ravel()) - view.pixels, axis=1)
        for view, R, t in zip(views, rotations, shifts)
    ]
    return Solution(camera, [np.nan_to_num(each, nan=max(size)) for each in errors], np.array(rotations)[:, :, 2])


def median_error(solution: Solution) -> float:
    return float(np.median(np.concatenate(solution.errors)))


def calibrate(cv2: Any, views: Sequence[View], model: str, size: tuple[int, int], start: Camera | None) -> Solution:
    if len(views) < _LEAST_VIEWS:
        raise Error(
            f"only {len(views)} views of a board were found, and a calibration needs {_LEAST_VIEWS}; 15 or more do well"
        )
    views = _spread_out(views)
    guesses = [
        np.array([[f, 0, size[0] / 2], [0, f, size[1] / 2], [0, 0, 1]]) for f in np.multiply(_FOCAL_GUESSES, max(size))
    ]
    tried = [solution for K in ([start.K] if start else guesses) if (solution := _solve(cv2, views, model, K, size))]
    if not tried:
        raise Error(f"the {model} model does not fit these views: try another --model, or closer and more tilted views")
    best = min(tried, key=median_error)
    inliers = [errors < _OUTLIER * median_error(best) for errors in best.errors]
    views = [
        View(view.board[kept], view.pixels[kept])
        for view, kept in zip(views, inliers)
        if kept.sum() >= max(LEAST_POINTS, len(kept) / 2)
    ]
    best = _solve(cv2, views, model, best.camera.K, size) or best
    strengths = np.linalg.svd(best.normals, compute_uv=False)
    if strengths[1] < _LEAST_TURN * strengths[0]:
        raise Error(
            "the boards face the same way in every view, which leaves the focal length unknown: tilt them by "
            "30 degrees or more in several directions"
        )
    return best
