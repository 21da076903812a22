"""The measurements: each target's blobs in each picture."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._geometry.pose import Pose
from ..._objects.gallery import Gallery
from ..._objects.rig import Rig
from ..._search.detection import Detection
from .targets import Target

LEAST_POINTS = 12  # of a view
_MOST_POINTS = 700  # of a view; more add little, as their errors are not independent
_MOST_STATIONS = 60  # the solver's time grows as their cube


class View(NamedTuple):
    camera: int
    moment: int
    target: Target
    points: np.ndarray  # (N, 3), nominal
    modes: np.ndarray
    pixels: np.ndarray
    deviations: np.ndarray
    copy: int = 0  # tells apart copies of one board in a picture

    @property
    def station(self) -> tuple[int, Target, int]:
        """Views with the same station share a pose."""
        return self.moment, self.target, self.copy

    @property
    def drift(self) -> tuple[str, Hashable]:
        """The key of its own departure from that pose."""
        return "drift", (self.camera, self.station)


class Targets:
    """The rig is one target, and any other board is its own."""

    def __init__(self, gallery: Gallery, rig: Rig | None) -> None:
        self._gallery, poses = gallery, rig.members if rig else {}
        members = [board for board in gallery if board.name in poses]
        self._of = dict.fromkeys((board.name for board in members), Target(members, poses)) if members else {}

    def of(self, found: Detection) -> Target:
        if found.name not in self._of:
            still = {found.name: Pose(np.eye(3), np.zeros(3))}
            self._of[found.name] = Target([found.board], still, self._gallery._turns(found.board))
        return self._of[found.name]


def _view(camera: int, moment: int, target: Target, detections: Sequence[Detection], copy: int) -> View:
    parts = []
    for found in detections:
        best = np.argsort(np.asarray(found.point_deviations), kind="stable")
        best = best[np.linspace(0, len(best) - 1, min(len(best), _MOST_POINTS // len(detections) + 1)).astype(int)]
        points = target.placed(found.name, found.object_points[best].astype(float))
        parts.append(
            (
                points,
                target.modes(found.name, points),
                found.image_points[best],
                np.asarray(found.point_deviations)[best],
            )
        )
    points, modes, pixels, deviations = (np.concatenate(column).astype(float) for column in zip(*parts))
    return View(camera, moment, target, points, modes, pixels, deviations, copy)


def views_in(camera: int, moment: int, detections: Sequence[Detection], targets: Targets) -> list[View]:
    """A board that is there twice cannot be matched with another camera's, nor placed on the rig."""
    names = [found.name for found in detections]
    groups: dict[tuple[Target, int], list[Detection]] = {}
    for index, found in enumerate(detections):
        copy = 0 if names.count(found.name) == 1 else 1 + index + 1000 * camera
        if len(found.image_points):
            groups.setdefault((targets.of(found), copy), []).append(found)
    views = [_view(camera, moment, target, members, copy) for (target, copy), members in groups.items()]
    return [view for view in views if len(view.points) >= LEAST_POINTS]


def _appearance(view: View) -> np.ndarray:
    """Its place and its shape in the image, in pixels."""
    spread = (view.points[:, :2] - view.points[:, :2].mean(0)) / (4 * view.points[:, :2].std(0) + 1e-9)
    return np.linalg.lstsq(np.column_stack([spread, np.ones(len(spread))]), view.pixels, rcond=None)[0]


def _most_different(views: Sequence[View], count: int) -> Iterable[View]:
    """The largest view, and then again and again the one that is least like any taken."""
    shapes, spans = (
        np.array([_appearance(view) for view in views]),
        np.array([view.pixels.std(0).prod() ** 0.5 for view in views]),
    )
    gaps = np.full(len(views), 1e9)
    for _ in range(min(len(views), count)):
        taken = int(np.argmax(gaps * spans))
        gaps = np.minimum(gaps, np.linalg.norm(shapes - shapes[taken], axis=(1, 2)))
        gaps[taken] = -1
        yield views[taken]


def spread_out(by_camera: Mapping[int, Sequence[View]]) -> list[View]:
    share = max(_MOST_STATIONS // len(by_camera), 20)
    stations = {view.station for views in by_camera.values() for view in _most_different(views, share)}
    return [view for views in by_camera.values() for view in views if view.station in stations]
