"""Subscribes to an image and its CameraInfo, and publishes each board's and rig's pose. docs/robots.md describes it."""

from __future__ import annotations

import sys
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from tf2_msgs.msg import TFMessage

import blobboards as bb
from blobboards import _ros
from blobboards._binding.arguments import choice
from blobboards._files.loading import load_gallery, load_rigs

# With a depth of one, a frame that arrives during a search replaces the one that was waiting.
_QOS = {
    "sensor_data": QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
    "reliable": QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE),
    "latched": QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}
_TRANSPORTS = {"raw": (Image, ""), "compressed": (CompressedImage, "/compressed")}
_QUIET = 5.0  # seconds before a message is repeated


def _make(kind: str, **fields: Any) -> Any:
    package, _, name = kind.split("/")
    return getattr(import_module(f"{package}.msg"), name)(**fields)


class DetectorNode(Node):
    def __init__(self) -> None:
        super().__init__("blobboards")
        self._device, self._deadline, weights = (self._setting(name) for name in ("device", "deadline", "weights"))
        if not (boards := self._paths("boards")):
            raise bb.ArgumentError("the parameter boards must name board files, folders of them, or a gallery")
        self._gallery = load_gallery(boards, weights, self._device)
        self._rigs = load_rigs(self._paths("rigs"), self._gallery)
        names = [board.name for board in self._gallery]
        self._messages = _ros.PoseMessages(_make, names, list(self._rigs), self._setting("ambiguous_in_tf", False))
        self._poses = {
            token: self.create_publisher(PoseWithCovarianceStamped, f"~/{token}/pose", 10)
            for token in self._messages.tokens
        }
        self._tf = self.create_publisher(TFMessage, "/tf", 100) if self._setting("publish_tf", True) else None
        self._camera: bb.Camera | None = None
        self._tracker: bb.Tracker | None = None
        self._subscribe()

    def _setting(self, name: str, default: Any = None) -> Any:
        return self.declare_parameter(name, default, ParameterDescriptor(dynamic_typing=True, read_only=True)).value

    def _paths(self, name: str) -> list[Path]:
        value = self._setting(name) or []
        return [Path(text).expanduser() for text in ([value] if isinstance(value, str) else value)]

    def _subscribe(self) -> None:
        images, infos = self.resolve_topic_name("image"), self.resolve_topic_name("camera_info")
        rectified = self._setting("rectified", _ros.is_rectified(images))
        self._infos = _ros.CameraInfos(infos, rectified, readout=self._setting("readout"))
        kind, suffix = choice("image_transport", self._setting("image_transport", "raw"), _TRANSPORTS)
        info_qos, image_qos = (
            choice(name, self._setting(name, "sensor_data"), _QOS) for name in ("camera_info_qos", "qos")
        )
        self.create_subscription(
            CameraInfo, "camera_info", self._on_info, info_qos
        )  # first, so that it is served first
        self.create_subscription(kind, images.removesuffix(suffix) + suffix, self._on_image, image_qos)

    def _on_info(self, message: CameraInfo) -> None:
        try:
            camera = self._infos.camera(message)
        except bb.Error as error:
            self.get_logger().error(str(error))
            camera = None
        if camera is not self._camera:
            self._camera = camera
            self._tracker = bb.Tracker(self._gallery, camera, device=self._device) if camera else None

    def _on_image(self, message: Any) -> None:
        if self._tracker is None:
            self.get_logger().warning("images arrive, but no usable CameraInfo has", throttle_duration_sec=_QUIET)
            return
        try:
            time = _ros.nanoseconds_of(message.header) / 10**9 or None
            found = self._tracker.update(_ros.picture_of(message), time=time, deadline=self._deadline)
        except bb.Error as error:
            self.get_logger().warning(f"a frame is skipped: {error}", throttle_duration_sec=_QUIET)
            return
        rigs = {name: pose for name, rig in self._rigs.items() if (pose := rig.locate(found))}
        poses, transforms = self._messages.of(message.header, found, rigs)
        for token, pose in poses.items():
            self._poses[token].publish(pose)
        if self._tf and transforms:
            self._tf.publish(transforms)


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
