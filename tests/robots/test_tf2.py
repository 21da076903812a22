"""The node's transforms, in the real tf2's tree."""

import numpy as np
import pytest
import rospy
import tf2_py
from geometry_msgs.msg import TransformStamped
from test_bridge import MOUNT, TRUTH, assert_pose, image, robot_at, transforms

import blobboards as bb
from blobboards._simulation import rotation


def stamped(own):
    message = TransformStamped(child_frame_id=own.child_frame_id)
    message.header.frame_id = own.header.frame_id
    message.header.stamp = rospy.Time(own.header.stamp.sec, own.header.stamp.nanosec)
    for part in ("translation", "rotation"):
        for axis, value in vars(getattr(own.transform, part)).items():
            setattr(getattr(message.transform, part), axis, float(value))
    return message


@pytest.mark.parametrize("heading", [0, 90, 180])
def test_the_map_reaches_the_robot_through_its_odometry(tmp_path, heading):
    bridge, base = robot_at(heading, tmp_path, map_in_tf=True, odom_frame="odom")
    tree = tf2_py.BufferCore()
    tree.set_transform_static(stamped(transforms("base", "optical", MOUNT).transforms[0]), "mount")
    for seconds, yaw in ((4.9, 0.3), (5.3, 0.9)):
        odometry = transforms("odom", "base", bb.Pose(rotation([0, 0, yaw]), np.array([900 * yaw, 70, 0])), seconds)
        bridge.robot_topics["/tf"](odometry)
        tree.set_transform(stamped(odometry.transforms[0]), "wheels")
    for each in bridge.on_image(image())["/tf"].transforms:
        tree.set_transform(stamped(each), "blobboards")
    for frame, truth in (("base", base), ("board_7", base @ MOUNT @ bb.Pose(*TRUTH))):
        found = tree.lookup_transform_core("map", frame, rospy.Time(5)).transform
        assert_pose(found.translation, found.rotation, truth)
    assert "Frame base exists with parent odom" in tree.all_frames_as_string()
