"""A symmetric board is seen in any of its turns. Cameras must agree on which."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..._geometry.motions import step_between
from .observations import Station, View

_MM_A_RADIAN = 500  # for comparing cameras' poses

Stations = Mapping[Station, np.ndarray]


def agreed(views: Sequence[View], own: Stations, others: Stations) -> tuple[list[View], Stations]:
    """One camera's views and stations, each in the turn that puts the camera where most views can."""
    shared = [view for view in views if view.station in others]
    mounts = [own[view.station] @ np.linalg.inv(others[view.station] @ view.target.turns) for view in shared]

    def gaps(mount: np.ndarray) -> list[np.ndarray]:
        steps = (step_between(mount, choices) * np.repeat([1, _MM_A_RADIAN], 3) for choices in mounts)
        return [np.linalg.norm(each, axis=1) for each in steps]

    best = min(np.concatenate(mounts), key=lambda mount: float(np.median([each.min() for each in gaps(mount)])))
    turns = {view.station: int(each.argmin()) for view, each in zip(shared, gaps(best))}
    turned = [view._replace(turns=turns.get(view.station, 0)) for view in views]
    return turned, {view.station: own[view.station] @ np.linalg.inv(view.target.turns[view.turns]) for view in turned}
