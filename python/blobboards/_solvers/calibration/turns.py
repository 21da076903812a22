"""A symmetric board is seen in any of its turns. Cameras must agree on which."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._geometry.motions import parts, step_between
from .bundle import State
from .views import View

_MM_A_RADIAN = 500  # for comparing cameras' poses


def turned(view: View, turn: np.ndarray) -> View:
    """The same pixels, as those of the blobs to which `turn` leads."""
    R, t = parts(turn)
    points = view.points @ R.T + t
    return view._replace(points=points, modes=view.target.modes(next(iter(view.target.poses)), points))


def agreed(views: Sequence[View], own: State, others: State) -> tuple[list[View], State]:
    """One camera's views and stations, each in the turn that puts the camera where most views can."""
    shared = [view for view in views if ("station", view.station) in others]
    mounts = [
        np.array(
            [
                own["station", view.station] @ np.linalg.inv(others["station", view.station] @ turn)
                for turn in view.target.turns
            ]
        )
        for view in shared
    ]

    def gaps(mount: np.ndarray) -> list[np.ndarray]:
        steps = (step_between(mount, choices) * np.repeat([1, _MM_A_RADIAN], 3) for choices in mounts)
        return [np.linalg.norm(each, axis=1) for each in steps]

    best = min(np.concatenate(mounts), key=lambda mount: float(np.median([each.min() for each in gaps(mount)])))
    turns = {view.station: view.target.turns[each.argmin()] for view, each in zip(shared, gaps(best))}
    stations: State = {("station", key): own["station", key] @ np.linalg.inv(turn) for key, turn in turns.items()}
    return [
        turned(view, turns[view.station]) if view.station in turns and len(view.target.turns) > 1 else view
        for view in views
    ], own | stations
