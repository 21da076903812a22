"""The robot in a map: what it knows of itself, its pose, and the transform that hangs its frames from the map."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._binding import arguments
from .._binding.errors import ArgumentError, caution
from .._geometry.motions import from_quaternion, motion, moved, parts, roll_pitch_yaw, step_between
from .._geometry.pose import Pose, PoseEstimate
from .._objects.detection import Detection
from .._objects.rig import Rig
from .frames import StaticFrames, pose_in
from .poses import Make, nanoseconds_of, pose_and_transform

_KEPT = 2000  # messages of odometry, and of the IMU
_STALE = 0.1  # seconds past the newest of those, within which it still stands
_STILL = Pose(np.eye(3), np.zeros(3))


class _History:
    def __init__(self) -> None:
        self._entries: deque[tuple[float, np.ndarray]] = deque(maxlen=_KEPT)

    def add(self, header: Any, matrix: np.ndarray) -> None:
        time = nanoseconds_of(header) / 10**9
        if self._entries and time < self._entries[-1][0] - 1:  # a bag has started again
            self._entries.clear()
        if not self._entries or time > self._entries[-1][0]:
            self._entries.append((time, matrix))

    def at(self, header: Any) -> Pose | None:
        time, later = nanoseconds_of(header) / 10**9, None
        for earlier in reversed(self._entries):
            if earlier[0] <= time and later:
                share = (time - earlier[0]) / (later[0] - earlier[0])
                return Pose(*parts(moved(earlier[1], share * step_between(earlier[1], later[1]))))
            if earlier[0] <= time:
                return Pose(*parts(earlier[1])) if time - earlier[0] < _STALE else None
            later = earlier
        return None


def _is_z_up(rig: Rig) -> bool:
    """Boards on a wall have their y down, and those on a floor or a ceiling their z. A map that has its origin board's
    axes is taken for a wall's."""
    R, t = (np.array(each) for each in zip(*rig.members.values()))
    has_boards_axes = ((np.abs(R - np.eye(3)).max((1, 2)) < 1e-6) & ~t.any(1)).any()
    return not has_boards_axes and (np.maximum(-R[:, 2, 1], np.abs(R[:, 2, 2])) > 0.7).mean() >= 0.5


class Robot:
    def __init__(self, make: Make, parameter: Callable[[str, Any], Any], map: Rig | None) -> None:
        self._make, self._map, self.frames = make, map, StaticFrames()
        self._map_frame, self._base_frame = parameter("map_frame", "map"), parameter("base_frame", None)
        self.odom_frame, self._in_tf = parameter("odom_frame", None), parameter("map_in_tf", False)
        self._rpy_covariance, self._floor = parameter("rpy_covariance", False), parameter("floor", None)
        self.heading_deviation, self._heading_offset = (
            parameter("heading_deviation", None),
            parameter("heading_offset", 0.0),
        )
        self._odometry, self._orientations = _History(), _History()
        self._odometry_child = self._imu_frame = ""
        if self._floor is not None:
            arguments.array("floor", self._floor, (2,))
        if (self._floor is not None or self.heading_deviation) and not (self._base_frame and map):
            raise ArgumentError("floor and heading_deviation need a map and a base_frame")
        if map and not self._base_frame:
            caution(
                "with no base_frame, ~/pose is the camera's optical frame's, which a filter would take for the robot's"
            )
        if map and not _is_z_up(map):
            caution("the map's z does not seem to be up, as ROS expects: make it with `blobboards rig --level`")

    def on_transforms(self, message: Any) -> None:
        for each in message.transforms:
            child = each.child_frame_id.lstrip("/")
            if each.header.frame_id.lstrip("/") == self.odom_frame and self._odometry_child in ("", child):
                self._odometry_child = child
                self._odometry.add(each.header, pose_in(each.transform).matrix)

    def on_imu(self, message: Any) -> None:
        q, self._imu_frame = message.orientation, message.header.frame_id.lstrip("/")
        if message.orientation_covariance[0] < 0 or not np.linalg.norm([q.x, q.y, q.z, q.w]) > 0.5:
            raise ArgumentError("the IMU gives no orientation")
        self._orientations.add(message.header, motion(from_quaternion(np.array([q.x, q.y, q.z, q.w])), np.zeros(3)))

    def _link(self, start: str, end: str) -> Pose:
        if (link := self.frames.between(start, end)) is None:
            raise ArgumentError(f'/tf_static does not link "{start}" to "{end}" yet')
        return link

    def _heading(self, header: Any) -> tuple[float, float] | None:
        if not self.heading_deviation:
            return None
        if (imu := self._orientations.at(header)) is None:
            caution("no IMU message is as recent as the image, so the heading is not used")
            return None
        yaw = roll_pitch_yaw((imu @ self._link(self._base_frame, self._imu_frame)).R)[2]
        return np.degrees(yaw) + self._heading_offset, self.heading_deviation

    def _root(self, header: Any, frame: str, base: str) -> tuple[str, Pose]:
        """The frame that hangs from the map, and the pose from it to the base."""
        if not self.odom_frame:
            if (root := self.frames.root_of(frame, self._map_frame)) == frame and not self._base_frame:
                caution(f'"{frame}" becomes a child of the map, as it has no parent yet: on a robot, set base_frame')
            return root, self._link(root, base)
        if (odometry := self._odometry.at(header)) is None:
            raise ArgumentError(f'/tf has nothing from the odom_frame "{self.odom_frame}" at the image\'s time')
        return self.odom_frame, self._link(self._odometry_child, base) @ odometry.inverse()

    def locate(self, header: Any, found: Sequence[Detection], camera: Pose | None) -> PoseEstimate | None:
        """The base in the map. `camera` leads to the header's frame, if that is not its own."""
        if not self._map or not any(each.name in self._map._members for each in found):
            return None
        frame = header.frame_id.lstrip("/")
        mount = (camera or _STILL).inverse() @ self._link(self._base_frame or frame, frame)
        seen = self._map.locate([found], poses=[mount], floor=self._floor, heading=self._heading(header))
        return seen.inverse() if seen else None

    def messages(self, header: Any, base_in_map: PoseEstimate, in_tf: bool) -> tuple[Any, list[Any]]:
        frame = header.frame_id.lstrip("/")
        base, stamped = (
            self._base_frame or frame,
            self._make("std_msgs/msg/Header", stamp=header.stamp, frame_id=self._map_frame),
        )
        pose, _ = pose_and_transform(self._make, stamped, base, base_in_map, self._rpy_covariance)
        if not (in_tf and self._in_tf):
            return pose, []
        try:
            root, link = self._root(header, frame, base)
        except ArgumentError as error:
            caution(f"the map's transform waits, as {error}")
            return pose, []
        return pose, [pose_and_transform(self._make, stamped, root, base_in_map @ link)[1]]
