"""Cameras that are not quite in step, and a board in the hand that moves a little between their shots."""

from __future__ import annotations

import numpy as np

from .bundle import Bundle
from .views import View

_MOST_DRIFT = 0.005  # of the board's distance, and radians; beyond either, the pictures are of different moments
_LEAST_SHARE = 2 / 3  # of the views, that must be within it
_LEAST = (1e-3, 1e-5)  # mm and radians


def _later_views(bundle: Bundle) -> list[View]:
    """The first view of each station defines its pose."""
    firsts = {view.station: view for view in reversed(bundle.views)}
    return [view for view in bundle.views if view is not firsts[view.station]]


def with_drift(rigid: Bundle) -> Bundle:
    """Each view may depart from its station by as much as is typical. One that departs far stays tied, and so shows."""
    views = _later_views(rigid)
    if not views:
        return rigid
    distance = float(np.median([np.linalg.norm(rigid.pose(view)[:3, 3]) for view in views]))
    state = rigid.state | {view.drift: np.zeros(6) for view in views}
    free = Bundle(rigid.views, rigid.lens, rigid.sizes, state, (_MOST_DRIFT * distance, _MOST_DRIFT))
    free.solve()
    steps = np.array([free.state[view.drift] for view in views]).reshape(-1, 2, 3)
    # The cameras' poses took up the mean, which a view of another moment has spoilt.
    sizes = np.linalg.norm(steps - np.median(steps, axis=0), axis=2)
    small = (sizes < free.drift).all(1)
    if small.mean() < _LEAST_SHARE:
        return rigid
    mm, radians = np.maximum(np.sqrt(np.mean(sizes[small] ** 2, axis=0) / 3), _LEAST)
    state = rigid.state | {view.drift: np.zeros(6) for view, kept in zip(views, small) if kept}
    drifting = Bundle(rigid.views, rigid.lens, rigid.sizes, state, (mm, radians))
    drifting.solve()
    return drifting
