"""Subscribes to an image and its CameraInfo, and publishes each board's and rig's pose. docs/robots.md describes it."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, Imu
from tf2_msgs.msg import TFMessage

import blobboards as bb
from blobboards.ros import Bridge

# With a depth of one, a frame that arrives during a search replaces the one that was waiting.
_QOS = {
    "sensor_data": QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
    "reliable": QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE),
    "latched": QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_ROBOT = {
    "/tf": (TFMessage, QoSProfile(depth=100)),
    "imu": (Imu, QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)),
}
_TRANSPORTS = {"raw": (Image, ""), "compressed": (CompressedImage, "/compressed")}
_QUIET = 5.0  # seconds before a message is repeated


def _make(kind: str, **fields: Any) -> Any:
    package, _, name = kind.split("/")
    return getattr(import_module(f"{package}.msg"), name)(**fields)


class DetectorNode(Node):
    def __init__(self) -> None:
        super().__init__("blobboards")
        images = self.resolve_topic_name("image")
        bridge = Bridge(_make, self._setting, images)
        self._outputs = {"/tf": self.create_publisher(TFMessage, "/tf", 100)}
        for topic in bridge.pose_topics:
            self._publisher(topic)
        kind, suffix = self._choice("image_transport", "raw", _TRANSPORTS)
        # They are served in this order.
        for message_type, topic, handler, qos in (
            (TFMessage, "/tf_static", bridge.on_static_transforms, _STATIC),
            *((_ROBOT[topic][0], topic, handler, _ROBOT[topic][1]) for topic, handler in bridge.robot_topics.items()),
            (CameraInfo, "camera_info", bridge.on_camera_info, self._choice("camera_info_qos", "sensor_data", _QOS)),
            (kind, images.removesuffix(suffix) + suffix, bridge.on_image, self._choice("qos", "sensor_data", _QOS)),
        ):
            self.create_subscription(message_type, topic, partial(self._serve, handler), qos)

    def _setting(self, name: str, default: Any) -> Any:
        return self.declare_parameter(name, default, ParameterDescriptor(dynamic_typing=True, read_only=True)).value

    def _choice(self, name: str, default: str, choices: Mapping[str, Any]) -> Any:
        if (value := self._setting(name, default)) not in choices:
            raise bb.ArgumentError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        return choices[value]

    def _publisher(self, topic: str) -> Any:
        if topic not in self._outputs:
            self._outputs[topic] = self.create_publisher(PoseWithCovarianceStamped, topic, 10)
        return self._outputs[topic]

    def _serve(self, handler: Callable[[Any], Mapping[str, Any] | None], message: Any) -> None:
        try:
            answers = handler(message) or {}
        except bb.Error as error:
            self.get_logger().warning(f"a message is skipped: {error}", throttle_duration_sec=_QUIET)
            return
        for topic, answer in answers.items():
            self._publisher(topic).publish(answer)


def main() -> None:
    rclpy.init()
    try:
        node = DetectorNode()
    except bb.Error as error:
        sys.exit(f"blobboards: {error}")
    warnings.showwarning = lambda message, *_: node.get_logger().warning(str(message))  # Python shows each once
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
    rclpy.try_shutdown()


if __name__ == "__main__":
    main()
