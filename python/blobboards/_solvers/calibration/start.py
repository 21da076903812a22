"""First guesses: each camera alone, and then where the cameras are."""

from __future__ import annotations

from collections.abc import Sequence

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


def _plane_pose(points: np.ndarray, pixels: np.ndarray, camera: Camera) -> tuple[np.ndarray, float]:
    """From the homography to the rays, on the plane of the view's first points. With its error in pixels."""
    origin = points[:12].mean(0)
    axes = np.linalg.svd(points[:12] - origin)[2].T
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    local = (points - origin) @ axes
    rows = np.flatnonzero(np.abs(local[:, 2]) < 1e-3)
    rows = rows[:: len(rows) // _FEW + 1] if len(rows) >= 4 else np.arange(12)
    rays, spread = camera.unproject(pixels[rows]), local[rows, :2].std()
    if np.isnan(rays).any():
        return motion(np.eye(3), np.array([0, 0, 1e3])), np.inf
    plane = np.column_stack([local[rows, :2] / spread, np.ones(len(rows))])
    equations = (cross_matrix(rays)[..., None] * plane[:, None, None]).reshape(-1, 9)
    H = np.linalg.svd(equations, full_matrices=False)[2][-1].reshape(3, 3)
    x, y, t = (H * np.sign(np.sum(plane @ H.T * rays)) / np.linalg.norm(H[:, :2], 2)).T
    R = nearest_rotation(np.column_stack([x, y, np.cross(x, y)])) @ axes.T
    pose = motion(R, t * spread - R @ origin)
    misses = camera.project(points[rows] @ R.T + pose[:3, 3]) - pixels[rows]
    return pose, float(np.nan_to_num(np.linalg.norm(misses, axis=1).mean(), nan=np.inf))


def _alone(views: Sequence[View], model: Model, size: Size) -> State:
    index, pairs = views[0].camera, [(view.points, view.pixels) for view in views]

    def misfit(camera: Camera) -> float:
        return float(np.mean([np.log(min(_plane_pose(*pair, camera)[1], 1e3) + 0.1) for pair in pairs]))

    camera = min((model.first_guess(focal * max(size), size) for focal in _FOCALS), key=misfit)
    stations = {view.station: _plane_pose(*pair, camera)[0] for view, pair in zip(views, pairs)}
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
