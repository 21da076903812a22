"""The ROS node's logic, with plain objects for messages. tests/robots runs the node itself."""

from types import SimpleNamespace as Message

import numpy as np
import pytest
from messages import info, raw
from scenes import CAMERA, sheet

import blobboards as bb
from blobboards._geometry.motions import from_quaternion, quaternion
from blobboards._simulation import photograph, rotation
from blobboards.ros import Bridge

TRUTH = sheet(bb.Board.standard(7, 60))
MOUNT = bb.Pose(rotation([-1.2, 1.2, -1.2]), np.array([200.0, 0, 400]))


def bridge_with(**parameters):
    bridge = Bridge(lambda kind, **fields: Message(**fields), parameters.get, "/cam/image_raw")
    region = Message(x_offset=0, y_offset=0, width=0, height=0, do_rectify=False)
    bridge.on_camera_info(Message(**info(), roi=region))
    return bridge


def image():
    return Message(
        header=Message(stamp=Message(sec=5, nanosec=0), frame_id="optical"), **raw(photograph(CAMERA, [TRUTH]))
    )


def assert_pose(place, turn, expected):
    assert [place.x, place.y, place.z] == pytest.approx(expected.t / 1000, abs=2e-3)
    assert from_quaternion(np.array([turn.x, turn.y, turn.z, turn.w])) == pytest.approx(expected.R, abs=5e-3)


def test_standard_boards_need_only_a_size():
    bridge = bridge_with(size=60, boards="")
    pose = bridge.on_image(image())["~/board_7/pose"].pose.pose
    assert_pose(pose.position, pose.orientation, TRUTH)
    assert bridge.pose_topics == [] and bridge_with(size=60.0, ids=7).pose_topics == ["~/board_7/pose"]
    with pytest.raises(bb.ArgumentError, match="size"):
        bridge_with()


def transforms(parent, child, pose, seconds=0.0):
    header = Message(frame_id=parent, stamp=Message(sec=int(seconds), nanosec=round(seconds % 1 * 1e9)))
    turn = Message(**dict(zip("xyzw", quaternion(pose.R))))
    transform = Message(translation=Message(**dict(zip("xyz", pose.t / 1000))), rotation=turn)
    return Message(transforms=[Message(header=header, child_frame_id=child, transform=transform)])


def robot_at(heading, tmp_path, **parameters):
    """A bridge that has its mount, and the robot's true pose."""
    base = bb.Pose(rotation([0, 0, np.radians(heading)]), np.array([2000.0, -500, 0]))
    bb.Rig({7: base @ MOUNT @ bb.Pose(*TRUTH)}, tolerance=(0.5, 0.05)).save(path := tmp_path / "room.rig.json")
    bridge = bridge_with(size=60, ids="7", map=str(path), base_frame="base", **parameters)
    with pytest.raises(bb.ArgumentError, match="/tf_static"):
        bridge.on_image(image())
    bridge.on_static_transforms(transforms("base", "optical", MOUNT))
    return bridge, base


def test_the_robot_in_a_map_and_tf_rooted_there(tmp_path):
    bridge, base = robot_at(30, tmp_path, map_in_tf=True)
    answers = bridge.on_image(image())
    pose, root = answers["~/pose"], answers["/tf"].transforms[-1]
    assert (pose.header.frame_id, root.header.frame_id, root.child_frame_id) == ("map", "map", "base")
    assert_pose(pose.pose.pose.position, pose.pose.pose.orientation, base)
    assert_pose(root.transform.translation, root.transform.rotation, base)


def test_the_map_hangs_odometry_from_it(tmp_path):
    bridge, base = robot_at(30, tmp_path, map_in_tf=True, odom_frame="odom")
    with pytest.warns(bb.Warning, match="waits"):
        assert [each.child_frame_id for each in bridge.on_image(image())["/tf"].transforms] == ["board_7"]
    for seconds, x in ((4.9, 100), (5.3, 500)):
        bridge.robot_topics["/tf"](transforms("odom", "base", bb.Pose(np.eye(3), np.array([x, 0, 0])), seconds))
    root = bridge.on_image(image())["/tf"].transforms[-1]
    assert (root.header.frame_id, root.child_frame_id) == ("map", "odom")
    assert_pose(root.transform.translation, root.transform.rotation, base @ bb.Pose(np.eye(3), np.array([-200, 0, 0])))


def test_the_covariance_of_roll_pitch_and_yaw_is_the_same_at_every_heading(tmp_path):
    turns = [
        robot_at(heading, tmp_path, rpy_covariance=True)[0]
        .on_image(image())["~/pose"]
        .pose.covariance.reshape(6, 6)[3:, 3:]
        for heading in (0, 90, 180)
    ]
    assert turns[1] == pytest.approx(turns[0], rel=1e-3) and turns[2] == pytest.approx(turns[0], rel=1e-3)


def test_the_floor_and_an_imus_heading(tmp_path):
    bridge, base = robot_at(100, tmp_path, floor=[0.1, 0.01], heading_deviation=0.01, heading_offset=90.0)
    sent = transforms("base", "", bb.Pose(rotation([0, 0, np.radians(10)]), np.zeros(3)), 4.99).transforms[0]
    bridge.robot_topics["imu"](
        Message(header=sent.header, orientation=sent.transform.rotation, orientation_covariance=[0])
    )
    pose = bridge.on_image(image())["~/pose"].pose
    assert_pose(pose.pose.position, pose.pose.orientation, base)
    assert (np.sqrt(pose.covariance[::7])[2:] <= [1e-4, *[np.radians(0.01)] * 3]).all()


def test_a_map_that_is_not_for_a_robot(tmp_path):
    bb.Rig({7: np.eye(4)}).save(tmp_path / "room.rig.json")
    with pytest.warns(bb.Warning) as told:
        bridge_with(size=60, ids="7", map=str(tmp_path / "room.rig.json"), map_in_tf=True).on_image(image())
    assert all(
        word in str(each.message) for word, each in zip(("base_frame", "--level", "no parent"), told, strict=True)
    )


def test_a_device_that_is_lost_is_opened_again(monkeypatch):
    bridge, update = bridge_with(size=60, ids="7"), bb.Tracker.update

    def lost_once(*_, **__):
        monkeypatch.setattr(bb.Tracker, "update", update)
        raise bb.DeviceError("reset")

    monkeypatch.setattr(bb.Tracker, "update", lost_once)
    with pytest.warns(bb.Warning, match="reset"):
        assert "~/board_7/pose" in bridge.on_image(image())
