"""Poses as geometry_msgs/PoseWithCovarianceStamped and tf2_msgs/TFMessage."""

from __future__ import annotations

import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, count
from typing import Any

import numpy as np

from .._binding.errors import caution
from .._geometry.motions import quaternion, roll_pitch_yaw, step_between
from .._geometry.pose import Estimated, Pose
from .._objects.detection import Detection

_TO_METRES = np.array([1e-3] * 3 + [1] * 3)

Make = Callable[..., Any]  # a message, from its type's name and its fields


def nanoseconds_of(header: Any) -> int:
    return int(header.stamp.sec) * 10**9 + int(header.stamp.nanosec)


def _stem(name: str) -> str:
    """ROS allows only ASCII, so a checksum stands for any other characters."""
    name = unicodedata.normalize("NFC", name)
    stem = re.sub("[^A-Za-z0-9]+", "_", name).strip("_")[:100]
    stem = stem if stem[:1].isalpha() else f"board_{stem}".rstrip("_")
    return stem if name.isascii() else f"{stem}_{zlib.crc32(name.encode('utf-8', 'surrogatepass')):08x}"


def _tokens(names: Iterable[str]) -> Iterator[str]:
    """As ROS allows in a topic's name, and all different."""
    taken: set[str] = set()
    for stem in map(_stem, names):
        token = next(each for each in chain([stem], (f"{stem}_{copy}" for copy in count(2))) if each not in taken)
        taken.add(token)
        yield token


def _to_roll_pitch_yaw(R: np.ndarray) -> np.ndarray:
    """From a step about the fixed axes. Roll turns about the body's x, pitch about the yawed y, and yaw about z."""
    yaw, slopes = roll_pitch_yaw(R)[2], np.eye(6)
    slopes[3:, 3:] = np.linalg.pinv(np.column_stack([R[:, 0], [-np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]]))
    return slopes


def pose_and_transform(make: Make, header: Any, child: str, found: Estimated, rpy: bool = False) -> tuple[Any, Any]:
    """A PoseWithCovarianceStamped and a TransformStamped. With `rpy`, the covariance is of roll, pitch and yaw."""
    covariance = found.covariance
    if found.alternative is not None:  # a filter knows nothing of the flag
        gap = step_between(found.matrix, found.alternative.matrix)
        covariance = covariance + np.outer(gap, gap)
    if rpy:
        covariance = (slopes := _to_roll_pitch_yaw(found.R)) @ covariance @ slopes.T
    place = dict(zip("xyz", (found.t / 1000).tolist()))
    turn = make("geometry_msgs/msg/Quaternion", **dict(zip("xyzw", quaternion(found.R).tolist())))
    pose = make("geometry_msgs/msg/Pose", position=make("geometry_msgs/msg/Point", **place), orientation=turn)
    # ROS's order is ours: the position, and then turns about the header frame's fixed axes.
    scaled = (covariance * np.outer(_TO_METRES, _TO_METRES)).ravel()
    estimate = make("geometry_msgs/msg/PoseWithCovariance", pose=pose, covariance=scaled)
    transform = make(
        "geometry_msgs/msg/Transform", translation=make("geometry_msgs/msg/Vector3", **place), rotation=turn
    )
    return (
        make("geometry_msgs/msg/PoseWithCovarianceStamped", header=header, pose=estimate),
        make("geometry_msgs/msg/TransformStamped", header=header, child_frame_id=child, transform=transform),
    )


class PoseMessages:
    """Each board and rig has a token, which is its TF frame and part of its topic's name."""

    def __init__(self, make: Make, boards: Sequence[str], rigs: Sequence[str], ambiguous_in_tf: bool = False) -> None:
        self._make, self._ambiguous_in_tf = make, ambiguous_in_tf
        self.tokens = list(_tokens([*boards, *rigs]))
        self._of_board, self._of_rig = dict(zip(boards, self.tokens)), dict(zip(rigs, self.tokens[len(boards) :]))

    def _token_of(self, name: str) -> str:
        """A tag's name is not known until it is seen."""
        if name not in self._of_board:
            self.tokens.append(list(_tokens([*self.tokens, name]))[-1])
            self._of_board[name] = self.tokens[-1]
        return self._of_board[name]

    def of(
        self, header: Any, detections: Sequence[Detection], rigs: Mapping[str, Estimated], camera: Pose | None = None
    ) -> tuple[dict[str, Any], list[Any]]:
        """The poses by token, and the transforms. `camera` leads to the header's frame, if that is not its own."""
        copies = Counter(found.name for found in detections)
        for name in (name for name, times in copies.items() if times > 1):
            caution(f'"{name}" is in view more than once, and a frame has only one pose, so none is published')
        located: dict[str, Estimated] = {
            self._token_of(found.name): found for found in detections if found.R is not None and copies[found.name] == 1
        }
        poses, transforms = {}, []
        for token, found in (located | {self._of_rig[name]: pose for name, pose in rigs.items()}).items():
            poses[token], transform = pose_and_transform(self._make, header, token, camera @ found if camera else found)
            if self._ambiguous_in_tf or not found.ambiguous:
                transforms.append(transform)
        return poses, transforms
