"""The measurements: each target's blobs in each picture."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._geometry.motions import motion, rotation
from ..._geometry.pose import Pose
from ..._objects.detection import Detection
from ..._objects.rig import Rig

_LEAST_POINTS = 12  # of a view
_MOST_STATIONS = 60  # more add little, as their errors are not independent
_LEAST_MOUNT = (0.5, 0.01)  # mm and radians, by which a board may be off its place on a rig


@dataclass(frozen=True, eq=False)
class Target:
    """What is photographed: a board, or a rig."""

    poses: Mapping[str, Pose]
    deviations: Mapping[str, Sequence[float]]  # of those, in mm and radians
    turns: np.ndarray  # the motions after which it looks the same, from the identity on


Station = tuple[int, Target, int]


class View(NamedTuple):
    camera: int
    moment: int
    target: Target
    detections: Sequence[Detection]
    copy: int  # tells apart copies of one board in a picture
    turns: int = 0  # of the target, that lead from the measured blobs to the true ones

    @property
    def station(self) -> Station:
        """Views with the same station share a pose."""
        return self.moment, self.target, self.copy

    @property
    def points(self) -> np.ndarray:
        """On the target, as designed."""
        poses = (self.target.poses[found.name] for found in self.detections)
        return np.concatenate([found.object_points @ R.T + t for found, (R, t) in zip(self.detections, poses)])

    @property
    def pixels(self) -> np.ndarray:
        return np.concatenate([found.image_points for found in self.detections]).astype(float)


def _turns(count: int, centre: Sequence[float]) -> np.ndarray:
    R, fixed = rotation(np.outer(np.arange(count) / count, [0, 0, 2 * np.pi])), np.array([*centre, 0])
    return motion(R, fixed - R @ fixed)


class Targets:
    """The rig is one target, and any other board is its own."""

    def __init__(self, rig: Rig | None) -> None:
        deviations = {
            name: np.maximum(np.sqrt(covariance.diagonal().reshape(2, 3).max(1)), _LEAST_MOUNT).tolist()
            for name, covariance in (rig.covariances if rig else {}).items()
        }
        self._of = dict.fromkeys(deviations, Target(rig.members, deviations, np.eye(4)[None])) if rig else {}

    def of(self, found: Detection) -> Target:
        if (name := found.name) not in self._of:
            assert found._measurement
            still = Pose(np.eye(3), np.zeros(3))
            self._of[name] = Target({name: still}, {name: (0, 0)}, _turns(*found._measurement["symmetry"]))
        return self._of[name]


def views_in(camera: int, moment: int, detections: Sequence[Detection], targets: Targets) -> list[View]:
    """A board that is there twice cannot be matched with another camera's, nor placed on the rig."""
    names = [found.name for found in detections]
    groups: dict[tuple[Target, int], list[Detection]] = {}
    for index, found in enumerate(detections):
        copy = 0 if names.count(found.name) == 1 else 1 + index + 1000 * camera
        if len(found.image_points):
            groups.setdefault((targets.of(found), copy), []).append(found)
    views = [View(camera, moment, target, members, copy) for (target, copy), members in groups.items()]
    return [view for view in views if len(view.pixels) >= _LEAST_POINTS]


def _appearance(view: View) -> np.ndarray:
    """Its place and its shape in the image, in pixels."""
    points = view.points[:, :2]
    spread = (points - points.mean(0)) / (4 * points.std(0) + 1e-9)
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
