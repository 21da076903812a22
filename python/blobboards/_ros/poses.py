"""Poses as geometry_msgs/PoseWithCovarianceStamped and tf2_msgs/TFMessage."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._binding.errors import caution
from .._geometry.motions import motion, quaternion, step_between
from .._objects.rig import RigPose
from .._search.detection import Detection

_TO_METRES = np.array([1e-3] * 3 + [1] * 3)

Make = Callable[..., Any]  # a message, from its type's name and its fields


def nanoseconds_of(header: Any) -> int:
    return int(header.stamp.sec) * 10**9 + int(header.stamp.nanosec)


def _tokens(names: Iterable[str]) -> Iterator[str]:
    """As ROS allows in a topic's name, and all different."""
    taken: set[str] = set()
    for name in names:
        stem = re.sub("[^A-Za-z0-9]+", "_", name).strip("_")[:100]
        token = stem = stem if stem[:1].isalpha() else f"board_{stem}".rstrip("_")
        for copy in range(2, len(taken) + 3):
            if token not in taken:
                break
            token = f"{stem}_{copy}"
        taken.add(token)
        yield token


class PoseMessages:
    """Each board and rig has a token, which is its TF frame and part of its topic's name."""

    def __init__(self, make: Make, boards: Sequence[str], rigs: Sequence[str], ambiguous_in_tf: bool = False) -> None:
        self._make, self._ambiguous_in_tf = make, ambiguous_in_tf
        self.tokens = list(_tokens([*boards, *rigs]))
        self._of_board, self._of_rig = dict(zip(boards, self.tokens)), dict(zip(rigs, self.tokens[len(boards) :]))

    def _pose_and_transform(self, header: Any, token: str, found: Detection | RigPose) -> tuple[Any, Any]:
        R, t, covariance = (np.asarray(part) for part in (found.R, found.t, found.covariance))
        if found.alternative is not None:  # a filter knows nothing of the flag
            gap = step_between(motion(R, t), motion(*found.alternative))
            covariance = covariance + np.outer(gap, gap)
        make, place = self._make, dict(zip("xyz", (t / 1000).tolist()))
        turn = make("geometry_msgs/msg/Quaternion", **dict(zip("xyzw", quaternion(R).tolist())))
        pose = make("geometry_msgs/msg/Pose", position=make("geometry_msgs/msg/Point", **place), orientation=turn)
        # ROS's order is ours: the position, and then turns about the header frame's fixed axes.
        scaled = (covariance * np.outer(_TO_METRES, _TO_METRES)).ravel()
        estimate = make("geometry_msgs/msg/PoseWithCovariance", pose=pose, covariance=scaled)
        transform = make(
            "geometry_msgs/msg/Transform", translation=make("geometry_msgs/msg/Vector3", **place), rotation=turn
        )
        return (
            make("geometry_msgs/msg/PoseWithCovarianceStamped", header=header, pose=estimate),
            make("geometry_msgs/msg/TransformStamped", header=header, child_frame_id=token, transform=transform),
        )

    def of(
        self, header: Any, detections: Sequence[Detection], rigs: Mapping[str, RigPose]
    ) -> tuple[dict[str, Any], Any]:
        """The poses by token, and the TF message, which is None if it would be empty."""
        copies = Counter(found.name for found in detections)
        for name in (name for name, count in copies.items() if count > 1):
            caution(f'"{name}" is in view more than once, and a frame has only one pose, so none is published')
        located: dict[str, Detection | RigPose] = {
            self._of_board[found.name]: found for found in detections if found.R is not None and copies[found.name] == 1
        }
        poses, transforms = {}, []
        for token, found in (located | {self._of_rig[name]: pose for name, pose in rigs.items()}).items():
            poses[token], transform = self._pose_and_transform(header, token, found)
            if self._ambiguous_in_tf or not found.ambiguous:
                transforms.append(transform)
        return poses, self._make("tf2_msgs/msg/TFMessage", transforms=transforms) if transforms else None
