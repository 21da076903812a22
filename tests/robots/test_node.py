"""The installed node, as a process of its own, among real rclpy peers."""

import io
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from PIL import Image as Pillow
from rclpy.qos import DurabilityPolicy, QoSProfile
from scenes import CAMERA, ROOT, sheet
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, Imu
from tf2_msgs.msg import TFMessage

import blobboards as bb
from blobboards._geometry.motions import from_quaternion
from blobboards._simulation import photograph, pinhole


class Peer:
    """A camera, and a listener to b0, the rig and TF."""

    def __init__(self, kind, topic):
        self.node, self.seconds, self.heard = rclpy.create_node("peer"), 100, {"b0": [], "cart": [], "tf": []}
        self.images, self.infos = (
            self.node.create_publisher(kind, topic, 50),
            self.node.create_publisher(CameraInfo, "/cam/camera_info", 5),
        )
        for token in ("b0", "cart"):
            self.node.create_subscription(
                PoseWithCovarianceStamped, f"/blobboards/{token}/pose", self.heard[token].append, 100
            )
        self.node.create_subscription(TFMessage, "/tf", self.heard["tf"].append, 100)

    def listen(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            rclpy.spin_once(self.node, timeout_sec=0.02)

    def send(self, image):
        self.seconds += 1
        image.header.frame_id, image.header.stamp.sec, image.header.stamp.nanosec = "optical", self.seconds, 7
        self.images.publish(image)

    def answer(self, image, camera):
        """b0's pose in this image."""
        info = CameraInfo(distortion_model="plumb_bob", d=camera.dist.tolist(), k=camera.K.ravel())
        (info.width, info.height), start = camera.size, self.seconds
        for _ in range(200):
            self.infos.publish(info)
            self.listen(0.1)
            self.send(image)
            self.listen(0.3)
            if answers := [pose for pose in self.heard["b0"] if pose.header.stamp.sec > start]:
                self.listen(0.5)
                return answers[-1]
        raise AssertionError("the node never answered")


@contextmanager
def node(*parameters, kind=Image, topic="/cam/image_raw"):
    bb.Rig({"b0": (np.eye(3), [100, 0, 0])}).save("cart.rig.json")
    line = [Path(sys.prefix, "bin/detector"), "--ros-args", "--params-file", ROOT / "ros/config/detector.yaml"]
    line += ["-r", "image:=/cam/image_raw", "-r", "camera_info:=/cam/camera_info"]
    line += [word for each in ("boards:=boards", "rigs:=[cart.rig.json]", *parameters) for word in ("-p", each)]
    assert os.environ["FASTDDS_DEFAULT_PROFILES_FILE"], "scripts/robots confines discovery to loopback"
    rclpy.init()
    with subprocess.Popen(line) as process:
        try:
            yield Peer(kind, topic)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        finally:
            process.kill()
            rclpy.shutdown()


def raw(image):
    return Image(height=len(image), width=image.shape[1], encoding="mono8", step=image.shape[1], data=image.tobytes())


def position(message):
    point = message.pose.pose.position
    return np.array([point.x, point.y, point.z])


def test_poses_survive_bad_frames_and_a_new_camera(cli, boards, scene, detections):
    with node("qos:=reliable") as peer:
        pose, truth = peer.answer(raw(scene[0]), CAMERA), scene[1][0]
        turn = pose.pose.pose.orientation
        assert (pose.header.frame_id, pose.header.stamp.nanosec) == ("optical", 7)
        assert position(pose) == pytest.approx(truth.t / 1000, abs=1e-3)
        assert from_quaternion(np.array([turn.x, turn.y, turn.z, turn.w])) == pytest.approx(truth.R, abs=3e-3)
        assert np.sqrt(pose.pose.covariance[[14, 35]]) == pytest.approx(
            np.sqrt(detections[0].covariance.diagonal()[[2, 5]]) * [1e-3, 1], rel=1.5
        )
        assert position(peer.heard["cart"][-1]) == pytest.approx((truth.t - 100 * truth.R[:, 0]) / 1000, abs=5e-4)
        assert [each.child_frame_id for each in peer.heard["tf"][-1].transforms] == ["b0", "b1", "b2", "cart"]

        for bad in (
            Image(),
            Image(height=480, width=640, encoding="mono8", step=640, data=b"short"),
            raw(scene[0][:99]),
        ):
            peer.send(bad)
            peer.infos.publish(CameraInfo(distortion_model="unheard of", k=CAMERA.K.ravel()))
            peer.listen(0.2)
        other = pinhole(800, 600, 950)
        truth = sheet(boards[0], camera=other)
        assert position(peer.answer(raw(photograph(other, [truth])), other)) == pytest.approx(truth.t / 1000, abs=1e-3)


def test_a_robot_with_odometry_and_an_imu(cli, scene):
    bb.Rig({"b0": scene[1][0].pose(scene[1][0].prints[0])}).save("room.rig.json")
    settings = (
        "map:=room.rig.json base_frame:=base odom_frame:=odom map_in_tf:=true floor:=[5.0,0.5] heading_deviation:=1.0"
    )
    with node("qos:=reliable", *settings.split()) as peer:
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        mount, odometry, imu = (
            TransformStamped(child_frame_id="optical"),
            TransformStamped(child_frame_id="base"),
            Imu(),
        )
        mount.header.frame_id, odometry.header.frame_id, imu.header.frame_id = "base", "odom", "base"
        odometry.transform.translation.x = 2.0
        peer.node.create_publisher(TFMessage, "/tf_static", latched).publish(TFMessage(transforms=[mount]))
        wheels, compass = peer.node.create_publisher(TFMessage, "/tf", 10), peer.node.create_publisher(Imu, "/imu", 10)
        peer.answer(raw(scene[0]), CAMERA)
        for seconds in (0, 5000):
            odometry.header.stamp.sec = imu.header.stamp.sec = seconds
            wheels.publish(TFMessage(transforms=[odometry])), compass.publish(imu)
            peer.listen(0.3)
        peer.answer(raw(scene[0]), CAMERA)
        root = peer.heard["tf"][-1].transforms[-1]
        assert (root.header.frame_id, root.child_frame_id) == ("map", "odom")
        assert root.transform.translation.x == pytest.approx(-2, abs=2e-3)


def test_a_burst_is_dropped_and_not_queued(cli, scene):
    with node("qos:=reliable") as peer:
        peer.answer(raw(scene[0]), CAMERA)
        peer.heard["b0"].clear()
        images = [raw(np.roll(scene[0], 60 * (count % 2), 0)) for count in range(40)]
        for image in images:
            peer.send(image)
        peer.listen(5)
        assert len(peer.heard["b0"]) < 30 and peer.heard["b0"][-1].header.stamp.sec == peer.seconds


@pytest.mark.parametrize("allowed", [False, True])
def test_an_ambiguous_pose_in_a_compressed_image(cli, boards, gallery, allowed):
    camera, stream = pinhole(320, 240, 9000), io.BytesIO()
    image = photograph(camera, [sheet(boards[0], (160, 120), 40, camera=camera)])
    assert bb.detect(image, gallery, camera)[0].ambiguous
    Pillow.fromarray(image).save(stream, "PNG")
    settings = "image_transport:=compressed", *["ambiguous_in_tf:=true"] * allowed
    with node(*settings, kind=CompressedImage, topic="/cam/image_raw/compressed") as peer:
        pose = peer.answer(CompressedImage(format="png", data=stream.getvalue()), camera)
        assert bool(peer.heard["tf"]) == allowed and pose.pose.covariance[21::7].sum() > 0.3
