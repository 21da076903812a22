"""First guesses: each camera alone, and then where the cameras are."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._binding.errors import Error
from ..._geometry.motions import cross_matrix, motion, nearest_rotation, parts
from ..._objects.camera import Camera
from .bundle import Bundle, State
from .lenses import Lens, Size
from .turns import agreed
from .views import View

_FOCALS = np.geomspace(0.15, 8, 30)  # of the image's longer side
_FEW = 40  # points of a view


def _plane_pose(view: View, camera: Camera) -> tuple[np.ndarray, float]:
    """From the homography to the rays, on the plane of the view's first points. With its error in pixels."""
    origin = view.points[:12].mean(0)
    axes = np.linalg.svd(view.points[:12] - origin)[2].T
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    local = (view.points - origin) @ axes
    rows = np.flatnonzero(np.abs(local[:, 2]) < 1e-3)
    rows = rows[:: len(rows) // _FEW + 1] if len(rows) >= 4 else np.arange(12)
    rays, spread = camera.unproject(view.pixels[rows]), local[rows, :2].std()
    if np.isnan(rays).any():
        return motion(np.eye(3), np.array([0, 0, 1e3])), np.inf
    plane = np.column_stack([local[rows, :2] / spread, np.ones(len(rows))])
    equations = (cross_matrix(rays)[..., None] * plane[:, None, None]).reshape(-1, 9)
    H = np.linalg.svd(equations, full_matrices=False)[2][-1].reshape(3, 3)
    x, y, t = (H * np.sign(np.sum(plane @ H.T * rays)) / np.linalg.norm(H[:, :2], 2)).T
    R = nearest_rotation(np.column_stack([x, y, np.cross(x, y)])) @ axes.T
    pose = motion(R, t * spread - R @ origin)
    misses = camera.project(view.points[rows] @ R.T + pose[:3, 3]) - view.pixels[rows]
    return pose, float(np.nan_to_num(np.linalg.norm(misses, axis=1).mean(), nan=np.inf))


def _alone(views: Sequence[View], lens: Lens, sizes: Sequence[Size]) -> Bundle:
    index, size = views[0].camera, sizes[views[0].camera]

    def misfit(values: np.ndarray) -> float:
        camera = lens.camera(values, size)
        return float(np.mean([np.log(min(_plane_pose(view, camera)[1], 1e3) + 0.1) for view in views]))

    values = min((lens.first_guess(focal * max(size), size) for focal in _FOCALS), key=misfit)
    state: State = {("lens", index): values}
    for view in views:
        state["shape", view.target] = np.zeros(view.target.size)
        state["station", view.station] = _plane_pose(view, lens.camera(values, size))[0]
    few = [
        view._replace(
            **{
                name: getattr(view, name)[:: len(view.points) // _FEW + 1]
                for name in ("points", "modes", "pixels", "deviations")
            }
        )
        for view in views
    ]
    bundle = Bundle(few, lens, sizes, state)
    bundle.solve()
    return bundle


def _typical(motions: np.ndarray) -> np.ndarray:
    R, t = parts(motions)
    return motion(nearest_rotation(np.median(R, axis=0)), np.median(t, axis=0))


def first_state(
    views: Sequence[View], lens: Lens, sizes: Sequence[Size], names: Sequence[str]
) -> tuple[list[View], State]:
    """The views come back with their turns agreed."""
    waiting = {
        index: _alone([view for view in views if view.camera == index], lens, sizes).state
        for index in range(len(sizes))
    }
    state, settled = dict(waiting.pop(0)), [view for view in views if view.camera == 0]
    while waiting:
        shared = {index: [key for key in own if key[0] == "station" and key in state] for index, own in waiting.items()}
        index = max(shared, key=lambda index: len(shared[index]))
        if not shared[index]:
            raise Error(
                f"{names[index]} never sees a board at the same moment as {names[0]}, or as a camera that is linked "
                "to it"
            )
        more, own = agreed([view for view in views if view.camera == index], waiting.pop(index), state)
        settled += more
        state["camera", index] = mount = _typical(
            np.array([own[key] @ np.linalg.inv(state[key]) for key in shared[index]])
        )
        for key, value in own.items():
            state.setdefault(key, np.linalg.inv(mount) @ value if key[0] == "station" else value)
    return settled, state
