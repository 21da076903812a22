"""All of the ROS node that needs no ROS: messages in, and messages out. docs/robots.md describes the parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import _ros
from ._binding.errors import ArgumentError, DeviceError, caution
from ._objects.camera import Camera
from ._objects.detection import Detections
from ._objects.gallery import OFFICE_TOLERANCE
from ._ros.robot import Robot
from ._search.detector import Tracker
from ._settings.loading import check_rigs, load_gallery, load_rigs

__all__ = ["Bridge"]

_MOST_ADVERTISED = 100  # boards; among more, a topic appears when its board is first seen


def _texts(value: Any) -> list[str]:
    """ROS makes a number of whatever looks like one, and has no empty default but the empty text."""
    values = [] if value is None else [value] if isinstance(value, str | int | float) else value
    return [str(each) for each in values if each != ""]


def _paths(value: Any) -> list[Path]:
    return [Path(text).expanduser() for text in _texts(value)]


class Bridge:
    """`make(type, **fields)` makes a message, and `parameter(name, default)` gives a setting."""

    def __init__(self, make: Callable[..., Any], parameter: Callable[[str, Any], Any], image_topic: str) -> None:
        self._make = make
        self._settings = {name: parameter(name, None) for name in ("device", "smallest")}
        self._settings["preset"] = parameter("preset", "default")
        self._deadline, self._publish_tf = parameter("deadline", None), parameter("publish_tf", True)
        self._ambiguous_in_tf = parameter("ambiguous_in_tf", False)
        boards, sizes = _paths(parameter("boards", None)), _texts(parameter("size", None))
        layouts = parameter("tolerance", None)
        self._rigs, maps = (load_rigs(_paths(parameter(name, None)), layouts) for name in ("rigs", "map"))
        self._all_rigs = [*self._rigs.values(), *maps.values()]
        if not (boards or sizes or any(rig.sizes for rig in self._all_rigs)):
            raise ArgumentError("set the parameter size to the boards' side in mm, or boards to custom boards' files")
        ids, profile = ",".join(_texts(parameter("ids", None))), parameter("profile", None)
        weights, tolerance = parameter("weights", None), parameter("print_tolerance", OFFICE_TOLERANCE)
        self._gallery = load_gallery(
            boards, weights, self._settings["device"], ids, sizes, profile, tolerance, self._all_rigs
        )
        check_rigs(self._rigs, self._gallery)
        check_rigs(maps, self._gallery)
        self._map = next(iter(maps.values()), None)
        self._robot = Robot(make, parameter, self._map)
        names = [board.name for board in self._gallery]
        self._messages = _ros.PoseMessages(make, names, list(self._rigs), self._ambiguous_in_tf)
        self._rectified = parameter("rectified", _ros.is_rectified(image_topic))
        self._infos = _ros.CameraInfos(f"{image_topic}'s CameraInfo", self._rectified, None, parameter("readout", None))
        self._info: Any = None
        self._camera: Camera | None = None
        self._tracker: Tracker | None = None

    @property
    def pose_topics(self) -> list[str]:
        """Those that are worth advertising from the start."""
        tokens, boards = self._messages.tokens, len(self._gallery)
        listed = tokens if boards <= _MOST_ADVERTISED else tokens[boards:]
        return [f"~/{token}/pose" for token in listed] + ["~/pose"] * bool(self._map)

    @property
    def robot_topics(self) -> dict[str, Callable[[Any], None]]:
        """Those of "/tf" and "imu" that the parameters ask for, with what takes their messages."""
        robot = self._robot
        wanted = ("/tf", robot.on_transforms, robot.odom_frame), ("imu", robot.on_imu, robot.heading_deviation)
        return {topic: handler for topic, handler, is_wanted in wanted if is_wanted}

    def on_static_transforms(self, message: Any) -> None:
        self._robot.frames.add(message)

    def on_camera_info(self, message: Any) -> None:
        before, self._camera, self._info = self._camera, None, message
        self._camera = self._infos.camera(message)
        if self._camera is not before:
            self._tracker = None

    def _search(self, message: Any, may_retry: bool = True) -> Detections:
        if self._tracker is None:
            self._tracker = Tracker(self._gallery, self._camera, rigs=self._all_rigs, **self._settings)
        time = _ros.nanoseconds_of(message.header) / 10**9 or None
        try:
            return self._tracker.update(_ros.picture_of(message), time=time, deadline=self._deadline)
        except DeviceError as error:
            self._tracker = None
            if not may_retry:
                raise
            caution(f"the device failed, and is opened again: {error}")
        return self._search(message, False)

    def on_image(self, message: Any) -> Mapping[str, Any]:
        """What to publish, by topic. An Error costs only this frame."""
        if self._camera is None:
            raise ArgumentError("no usable CameraInfo has arrived")
        found = self._search(message)
        camera = _ros.camera_in_frame(self._info, message.header.frame_id, self._rectified)
        rigs = {name: pose for name, rig in self._rigs.items() if (pose := rig.locate(found))}
        poses, transforms = self._messages.of(message.header, found, rigs, camera)
        messages = {f"~/{token}/pose": pose for token, pose in poses.items()}
        if base := self._robot.locate(message.header, found, camera):
            messages["~/pose"], more = self._robot.messages(
                message.header, base, self._ambiguous_in_tf or not base.ambiguous
            )
            transforms += more
        if transforms and self._publish_tf:
            messages["/tf"] = self._make("tf2_msgs/msg/TFMessage", transforms=transforms)
        return messages
