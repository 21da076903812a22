"""The fixed frames of a robot, as /tf_static gives them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._geometry.motions import from_quaternion
from .._geometry.pose import Pose


def pose_in(transform: Any) -> Pose:
    q, t = transform.rotation, transform.translation
    return Pose(from_quaternion(np.array([q.x, q.y, q.z, q.w])), 1000 * np.array([t.x, t.y, t.z]))


class StaticFrames:
    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Pose]] = {}

    def add(self, message: Any) -> None:
        for each in message.transforms:
            self._parents[each.child_frame_id.lstrip("/")] = each.header.frame_id.lstrip("/"), pose_in(each.transform)

    def _upwards(self, frame: str) -> Iterator[tuple[str, Pose]]:
        """The frame and each above it, with the pose from the first to that one."""
        pose = Pose(np.eye(3), np.zeros(3))
        yield frame, pose
        for _ in self._parents:  # no more steps than this, should the tree have a loop
            if frame not in self._parents:
                return
            frame, step = self._parents[frame]
            yield frame, (pose := step @ pose)

    def root_of(self, frame: str, below: str) -> str:
        """The highest frame that is fixed to it, short of `below`."""
        names = [name for name, _ in self._upwards(frame)]
        return names[max(names.index(below) - 1, 0) if below in names else -1]

    def between(self, start: str, end: str) -> Pose | None:
        """From one frame to another, or None if nothing fixes them together."""
        above = dict(self._upwards(end))
        return next((above[name].inverse() @ pose for name, pose in self._upwards(start) if name in above), None)
