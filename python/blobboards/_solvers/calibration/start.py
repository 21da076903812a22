"""First guesses: each camera alone, and then where the cameras are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._binding.errors import Error
from ..._geometry.motions import cross_matrix, motion, nearest_rotation, parts
from ..._objects.camera import Camera
from .adjustment import State, adjust
from .models import Model, Size
from .observations import View
from .turns import agreed

_FOCALS = np.geomspace(0.15, 8, 30)  # of the image's longer side
_FEW = 40  # points of a view


class _Plane(NamedTuple):
    """Some of a view's points: those in the plane of its best board."""

    frame: np.ndarray  # from the plane, with its origin among the points, to the target
    points: np.ndarray
    pixels: np.ndarray


def _plane_of(view: View) -> _Plane:
    R, t = view.target.poses[max(view.detections, key=lambda found: len(found.image_points)).name]
    local = (view.points - t) @ R
    rows = np.flatnonzero(np.abs(local[:, 2]) < 1e-3)
    rows, middle = np.random.default_rng(0).permutation(rows)[:_FEW], local[rows].mean(0)
    return _Plane(motion(R, t + R @ middle), local[rows] - middle, view.pixels[rows])


def _pose_of(seen: _Plane, camera: Camera) -> tuple[np.ndarray, float]:
    """The target's, from the homography to the rays. With its error in pixels."""
    rays, spread = camera.unproject(seen.pixels), seen.points[:, :2].std()
    if np.isnan(rays).any():
        return motion(np.eye(3), np.array([0, 0, 1e3])), np.inf
    plane = np.column_stack([seen.points[:, :2] / spread, np.ones(len(rays))])
    equations = (cross_matrix(rays)[..., None] * plane[:, None, None]).reshape(-1, 9)
    H = np.linalg.svd(equations, full_matrices=False)[2][-1].reshape(3, 3)
    x, y, t = (H * np.sign(np.sum(plane @ H.T * rays)) / np.linalg.norm(H[:, :2], 2)).T
    R = nearest_rotation(np.column_stack([x, y, np.cross(x, y)]))
    misses = np.linalg.norm(camera.project(seen.points @ R.T + t * spread) - seen.pixels, axis=1)
    return motion(R, t * spread) @ np.linalg.inv(seen.frame), float(np.nan_to_num(misses.mean(), nan=np.inf))


def _alone(views: Sequence[View], model: Model, size: Size) -> State:
    index, planes = views[0].camera, list(map(_plane_of, views))

    def misfit(camera: Camera) -> float:
        return float(np.mean([np.log(min(_pose_of(plane, camera)[1], 1e3) + 0.1) for plane in planes]))

    camera = min((model.first_guess(focal * max(size), size) for focal in _FOCALS), key=misfit)
    stations = {view.station: _pose_of(plane, camera)[0] for view, plane in zip(views, planes)}
    return adjust(views, State({index: camera}, {index: np.eye(4)}, stations), is_final=False).state


def _typical(motions: np.ndarray) -> np.ndarray:
    R, t = parts(motions)
    return motion(nearest_rotation(np.median(R, axis=0)), np.median(t, axis=0))


def first_state(
    views: Sequence[View], model: Model, sizes: Sequence[Size], names: Sequence[str]
) -> tuple[list[View], State]:
    """The views come back with their turns agreed."""
    of = [[view for view in views if view.camera == index] for index in range(len(sizes))]
    waiting = {index: _alone(of[index], model, size) for index, size in enumerate(sizes)}
    state, settled = waiting.pop(0), of[0]
    while waiting:
        shared = {index: [key for key in own.stations if key in state.stations] for index, own in waiting.items()}
        index = max(shared, key=lambda index: len(shared[index]))
        if not shared[index]:
            raise Error(
                f"{names[index]} never sees a board at the same moment as {names[0]}, or as a camera that is linked "
                "to it"
            )
        own = waiting.pop(index)
        more, stations = agreed(of[index], own.stations, state.stations)
        settled += more
        mount = _typical(np.array([stations[key] @ np.linalg.inv(state.stations[key]) for key in shared[index]]))
        state.cameras[index], state.mounts[index] = own.cameras[index], mount
        for key, pose in stations.items():
            state.stations.setdefault(key, np.linalg.inv(mount) @ pose)
    return settled, state
