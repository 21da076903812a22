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
IN_MAP = bb.Pose(rotation([0.3, 1, -0.5]), np.array([2000.0, -500, 900]))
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


def test_the_robot_in_a_map_and_tf_rooted_there(tmp_path):
    bb.Rig({7: IN_MAP}).save(tmp_path / "room.rig.json")
    bridge = bridge_with(size=60, ids="0-9", map=str(tmp_path / "room.rig.json"), base_frame="base", map_in_tf=True)
    with pytest.raises(bb.ArgumentError, match="/tf_static"):
        bridge.on_image(image())
    fixed = Message(
        translation=Message(**dict(zip("xyz", MOUNT.t / 1000))),
        rotation=Message(**dict(zip("xyzw", quaternion(MOUNT.R)))),
    )
    bridge.on_static_transforms(
        Message(transforms=[Message(header=Message(frame_id="base"), child_frame_id="optical", transform=fixed)])
    )
    answers, base = bridge.on_image(image()), IN_MAP @ bb.Pose(TRUTH.R, TRUTH.t).inverse() @ MOUNT.inverse()
    pose, root = answers["~/pose"], answers["/tf"].transforms[-1]
    assert (pose.header.frame_id, root.header.frame_id, root.child_frame_id) == ("map", "map", "base")
    assert_pose(pose.pose.pose.position, pose.pose.pose.orientation, base)
    assert_pose(root.transform.translation, root.transform.rotation, base)


def test_a_device_that_is_lost_is_opened_again(monkeypatch):
    bridge, update = bridge_with(size=60, ids="7"), bb.Tracker.update

    def lost_once(*_, **__):
        monkeypatch.setattr(bb.Tracker, "update", update)
        raise bb.DeviceError("reset")

    monkeypatch.setattr(bb.Tracker, "update", lost_once)
    with pytest.warns(bb.Warning, match="reset"):
        assert "~/board_7/pose" in bridge.on_image(image())
