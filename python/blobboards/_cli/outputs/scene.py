"""Boards in space with their uncertainty, as the plan, the page and Rerun all show them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._geometry.pose import Estimated, PoseEstimate
from ..._objects.detection import Detection
from ..._objects.rig import Rig
from .records import Record

_UNSEEN = (10.0, 10.0)  # mm, at which a rig's origin or a board of unknown size is drawn
_SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0], [-1, -1, 0]]) / 2


class Placed(NamedTuple):
    name: str
    pose: Estimated
    size: Sequence[float]

    @property
    def outline(self) -> np.ndarray:
        """(5, 3), closed."""
        return _SQUARE * [*self.size, 0] @ self.pose.R.T + self.pose.t

    def spread(self, view: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviations of its position and their axes, as the rows of `view` see them."""
        variances, axes = np.linalg.eigh(view @ self.pose.covariance[:3, :3] @ view.T)
        axes[:, -1] *= np.linalg.det(axes)
        return np.sqrt(np.abs(variances)), axes


def scene_of_record(record: Record) -> list[Placed]:
    """In the camera's frame."""
    boards = [Placed(found.name, found, found.board.size) for found in record.detections if found.t is not None]
    return boards + [Placed(name, pose, _UNSEEN) for name, pose in record.rigs_in_camera.items()]


def scene_of_rig(rig: Rig, photographs: Sequence[Sequence[Detection]]) -> list[Placed]:
    sizes: Mapping[str, Sequence[float]] = {found.name: found.board.size for each in photographs for found in each}
    return [
        Placed(name, PoseEstimate(R=R, t=t, covariance=covariance), sizes.get(name, _UNSEEN))
        for (name, (R, t)), covariance in zip(rig.members.items(), rig.covariances.values())
    ]
