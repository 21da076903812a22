"""The joint fit of lenses, cameras' poses, targets' poses and shapes, by SciPy's trust-region solver."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._binding.errors import ArgumentError
from ..._geometry.motions import carried, moved, parts, turned
from . import released
from .lenses import Lens, Size
from .views import View

_ROBUST_SCALE = 3  # times the usual error, at which Cauchy's loss bends
_UNSEEN = 100  # pixels of error, for a point that a trial lens does not reach
_NUDGE = 1e-6

# Unknowns by key: ("lens", camera), ("shape", target) and ("drift", camera and station) are vectors. ("camera",
# camera),
# from the first camera to that one, and ("station", ...), from a target to the first camera, are motions.
State = dict[tuple[str, Hashable], np.ndarray]
Drift = tuple[float, float]  # mm and radians on every axis, by which a target moves between two cameras' shots


class Term(NamedTuple):
    """One view, linearised and weighted."""

    columns: np.ndarray
    jacobian: np.ndarray  # (2 N, columns)
    residuals: np.ndarray  # (2 N,)
    cost: float


def _drift_modes(view: View) -> np.ndarray:
    return carried(view.points - view.points.mean(0))[:, :3]


class Bundle:
    def __init__(
        self, views: Sequence[View], lens: Lens, sizes: Sequence[Size], state: State, drift: Drift = (0, 0)
    ) -> None:
        self.drift = drift
        self.views, self.lens, self.sizes, self.scale = list(views), lens, sizes, 1.0
        keys = dict.fromkeys(key for view in views for key in self._keys(view) if key in state)
        self.state = {key: state[key] for key in keys}
        ends = np.cumsum([6 if value.ndim == 2 else len(value) for value in self.state.values()])
        self.columns = dict(zip(keys, np.split(np.arange(ends[-1]), ends[:-1])))
        self.size = int(ends[-1])

    @staticmethod
    def _keys(view: View) -> list[tuple[str, Hashable]]:
        return [
            ("lens", view.camera),
            ("shape", view.target),
            ("station", view.station),
            ("camera", view.camera),
            view.drift,
        ]

    def _in_camera(self, view: View, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its points, the target's pose, and the camera's."""
        camera = state.get(("camera", view.camera), np.eye(4))
        pose = camera @ state["station", view.station]
        points = view.points + view.modes @ state["shape", view.target]
        if view.drift in state:
            points = points + _drift_modes(view) @ state[view.drift]
        return points @ pose[:3, :3].T + pose[:3, 3], pose, camera

    def pose(self, view: View) -> np.ndarray:
        return self._in_camera(view, self.state)[1]

    def errors(self, view: View) -> np.ndarray:
        """(N, 2) pixels, from the model to what was measured."""
        camera = self.lens.camera(self.state["lens", view.camera], self.sizes[view.camera])
        return np.nan_to_num(view.pixels - camera.project(self._in_camera(view, self.state)[0]), nan=_UNSEEN)

    residuals = released.Bundle.residuals

    def terms(self, state: State) -> Iterator[Term]:
        lenses = {}
        for index in {view.camera for view in self.views}:
            values = state["lens", index]
            nudges = _NUDGE * (1 + np.abs(values))
            lenses[index] = (
                nudges,
                [self.lens.camera(each, self.sizes[index]) for each in (values, *values + np.diag(nudges))],
            )
        for view in self.views:
            (points, pose, mount), (nudges, (camera, *nudged)) = self._in_camera(view, state), lenses[view.camera]
            pixels, step = camera.project(points), _NUDGE * np.linalg.norm(pose[:3, 3])
            by_point = np.stack([camera.project(points + step * axis) - pixels for axis in np.eye(3)], -1) / step
            blocks = [
                np.stack([each.project(points) - pixels for each in nudged], -1) / nudges,
                by_point @ pose[:3, :3] @ view.modes,
                by_point @ carried(points - parts(pose)[1])[:, :3] @ turned(mount[:3, :3]),
                by_point @ carried(points - parts(mount)[1])[:, :3],
                by_point @ pose[:3, :3] @ _drift_modes(view) if view.drift in state else np.empty(0),
            ]
            keys, used = zip(*(pair for pair in zip(self._keys(view), blocks) if pair[0] in state))
            errors = np.nan_to_num(pixels - view.pixels, nan=_UNSEEN) / (self.scale * view.deviations[:, None])
            excess = (errors**2).sum(1, keepdims=True) / (2 * _ROBUST_SCALE**2)
            roots = (1 + excess) ** -0.5
            jacobian = (
                np.nan_to_num(np.concatenate(used, -1)) * (roots / self.scale / view.deviations[:, None])[..., None]
            )
            yield Term(
                np.concatenate([self.columns[key] for key in keys]),
                jacobian.reshape(errors.size, -1),
                (roots * errors).ravel(),
                _ROBUST_SCALE**2 * float(np.log1p(excess).sum()),
            )

    def _prior(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """Each unknown's precision, and its distance from what is expected."""
        precision, distance = np.zeros(self.size), np.zeros(self.size)
        for key, columns in self.columns.items():
            if key[0] == "shape":
                precision[columns], distance[columns] = 1, state[key]
            elif key[0] == "drift":
                precision[columns], distance[columns] = np.repeat(self.drift, 3) ** -2.0, state[key]
            elif key[0] == "lens":
                precision[columns[4:]], distance[columns[4:]] = (
                    np.power(self.lens.leeway, -2.0),
                    state[key][4:] - self.lens.start,
                )
        return precision, distance

    def linearised(self, state: State) -> tuple[float, np.ndarray, np.ndarray]:
        """Half the robust sum of squares, its gradient, and Gauss and Newton's Hessian."""
        precision, distance = self._prior(state)
        cost, gradient, hessian = precision @ distance**2 / 2, precision * distance, np.diag(precision)
        for term in self.terms(state):
            cost += term.cost
            gradient[term.columns] += term.jacobian.T @ term.residuals
            hessian[np.ix_(term.columns, term.columns)] += term.jacobian.T @ term.jacobian
        return cost, gradient, hessian + np.diag(1e-12 * hessian.diagonal() + 1e-12)

    def _stepped(self, step: np.ndarray) -> State:
        return {
            key: moved(value, step[self.columns[key]]) if value.ndim == 2 else value + step[self.columns[key]]
            for key, value in self.state.items()
        }

    def _descend(self) -> float:
        """In coordinates that make the first Hessian the identity. Returns the fall in the cost."""
        from scipy.optimize import minimize

        first, gradient, hessian = self.linearised(self.state)
        basis = np.linalg.inv(np.linalg.cholesky(hessian)).T
        known = {np.zeros(self.size).tobytes(): (first, basis.T @ gradient, np.eye(self.size))}

        def at(x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            if x.tobytes() not in known:
                try:
                    cost, gradient, hessian = self.linearised(self._stepped(basis @ x))
                    known[x.tobytes()] = cost, basis.T @ gradient, basis.T @ hessian @ basis
                except ArgumentError:  # no such lens
                    known[x.tobytes()] = 1e30, x, np.eye(self.size)
            return known[x.tobytes()]

        radius = np.linalg.norm(basis.T @ gradient) + 1
        limits = {"initial_trust_radius": radius, "max_trust_radius": 100 * radius, "maxiter": 8, "gtol": 0.3}
        result = minimize(
            lambda x: at(x)[:2],
            np.zeros(self.size),
            method="trust-exact",
            jac=True,
            hess=lambda x: at(x)[2],
            options=limits,
        )
        self.state = self._stepped(basis @ result.x)
        return first - result.fun

    def solve(self, rounds: int = 25) -> None:
        """The loss tightens as the errors fall."""
        for _ in range(rounds):
            sizes = np.concatenate([np.linalg.norm(self.errors(view), axis=1) / view.deviations for view in self.views])
            self.scale = max(float(np.median(sizes)) / np.sqrt(2 * np.log(2)), 0.1)  # Rayleigh's median
            if self._descend() < 2:
                break
