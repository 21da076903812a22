"""ROS bags in, and MCAP out."""

import dataclasses
import json
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scenes import CAMERA, assert_found

import blobboards as bb
from blobboards import _ros
from blobboards._geometry.motions import from_quaternion

START = 1_700_000_000_123_456_789


def write_bag(name, messages):
    """Each is a topic, a time in tenths of a second, a type and its fields. It is recorded a second after its stamp."""
    first = name.endswith(".bag")
    store = get_typestore(Stores.ROS1_NOETIC if first else Stores.ROS2_HUMBLE)
    plugin = rosbag2.StoragePlugin.MCAP if "mcap" in name else rosbag2.StoragePlugin.SQLITE3
    connections, types = {}, store.types
    with rosbag1.Writer(name) if first else rosbag2.Writer(name, version=8, storage_plugin=plugin) as writer:
        for topic, tenths, kind, fields in messages:
            kind, time = f"sensor_msgs/msg/{kind}", START + tenths * 10**8
            stamp = types["builtin_interfaces/msg/Time"](*divmod(time, 10**9))
            header = types["std_msgs/msg/Header"](*[0] * first, stamp, "optical")
            if "k" in fields:
                fields = {key.upper() if first and len(key) == 1 else key: value for key, value in fields.items()}
                fields["roi"] = types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            serialize = store.serialize_ros1 if first else store.serialize_cdr
            writer.write(connections[topic], time + 10**9, serialize(types[kind](header=header, **fields), kind))


def raw(pixels, encoding="mono8", padding=0):
    rows = np.pad(np.ascontiguousarray(pixels).view(np.uint8).reshape(len(pixels), -1), ((0, 0), (0, padding)))
    size = {"height": 480 if encoding.startswith("nv") else len(pixels), "width": pixels.shape[1]}
    return {
        **size,
        "encoding": encoding,
        "is_bigendian": int(pixels.dtype.byteorder == ">"),
        "step": rows.shape[1],
        "data": rows.ravel(),
    }


def info(camera=CAMERA):
    matrices = {"d": camera.dist, "k": camera.K.ravel(), "r": np.eye(3).ravel(), "p": (camera.K @ np.eye(3, 4)).ravel()}
    return {
        "width": camera.size[0],
        "height": camera.size[1],
        "distortion_model": "plumb_bob",
        "binning_x": 0,
        "binning_y": 0,
        **matrices,
    }


def records(result):
    return list(map(json.loads, result[1].splitlines()))


def mosaic(grey):
    return (grey * np.tile([[0.55, 1], [1, 0.4]], (240, 320))).astype(np.uint8)


ENCODINGS = {
    "mono8": lambda grey: grey,
    "mono16": lambda grey: (grey.astype(np.uint16) * 4).astype(">u2"),
    "32FC1": lambda grey: grey.astype(np.float32),
    "bgr8": lambda grey: np.dstack([grey] * 3),
    "rgba16": lambda grey: np.dstack([grey] * 4).astype(np.uint16) * 256,
    "bayer_rggb8": mosaic,
    "bayer_grbg16": lambda grey: mosaic(grey).astype(np.uint16) * 257,
    "yuv422": lambda grey: np.dstack([0 * grey + 128, grey]),
    "yuv422_yuy2": lambda grey: np.dstack([grey, 0 * grey + 128]),
    "nv21": lambda grey: np.pad(grey, ((0, 240), (0, 0)), constant_values=128),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_with_padded_rows(scene, gallery, encoding):
    message = SimpleNamespace(**raw(ENCODINGS[encoding](scene[0]), encoding, 13))
    assert_found(bb.detect(_ros.picture_of(message), gallery, CAMERA), scene[1])


@pytest.mark.parametrize(
    ("name", "given"),
    [("run.bag", "run.bag"), ("sqlite", "sqlite"), ("sqlite", "sqlite/sqlite.db3"), ("mcap", "mcap/mcap.mcap")],
)
def test_a_bag_gives_its_camera_and_times(cli, scene, detections, name, given):
    small = {
        "format": "rgb8; jpeg compressed bgr8",
        "data": cv2.imencode(".jpg", cv2.resize(scene[0], (480, 360), interpolation=cv2.INTER_AREA))[1],
    }
    topic, whole = "/cam/image_raw/compressed", {"format": "png", "data": cv2.imencode(".png", scene[0])[1]}
    write_bag(
        name,
        [
            (topic, 0, "CompressedImage", whole),
            ("/cam/camera_info", 0, "CameraInfo", info()),
            (topic, 1, "CompressedImage", {"format": "jpeg", "data": np.zeros(9, np.uint8)}),
            (topic, 3, "CompressedImage", small),
            ("/cam/camera_info", 3, "CameraInfo", info(CAMERA.scaled((480, 360)))),
        ],
    )
    result = cli(f"detect {given} -b boards --format jsonl")
    assert result[0] == 1 and "frame 1" in result[2]
    assert [record["time"] - START / 1e9 for record in records(result)] == pytest.approx([0, 0.3], abs=1e-6)
    assert all(record["detections"][0]["t"] == pytest.approx(detections[0].t, abs=0.4) for record in records(result))


def test_several_topics_and_a_rectified_one(cli, scene):
    messages = [(topic, 0, "Image", raw(scene[0])) for topic in ("/left/image_rect", "/right/image_raw")]
    write_bag("run.bag", [*messages, ("/left/camera_info", 0, "CameraInfo", info())])
    code, _, message = cli("detect run.bag -b boards")
    assert code == 1 and "--topic: /left/image_rect, /right/image_raw" in message
    command = "detect run.bag -b boards --format jsonl --topic"
    right = cli(command, "right/image_raw")
    assert "no CameraInfo" in right[2] and records(right)[0]["detections"][0]["t"] is None
    expected = bb.detect(scene[0], bb.Gallery([bb.Board.load("boards/b0.json")]), bb.Camera(CAMERA.K))[0].t
    assert records(cli(command, "/left/image_rect"))[0]["detections"][0]["t"] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("name", ["a.bag", "a.mcap", "a.db3"])
def test_a_damaged_bag(cli, name):
    Path(name).write_bytes(b"#ROSBAG V2.0\n" + bytes(99))
    code, _, message = cli(f"detect {name} -b boards")
    assert code == 1 and f"cannot read {name} as a bag" in message


def test_poses_as_mcap(cli, scene, detections):
    write_bag("run.bag", [("/image_raw", 0, "Image", raw(scene[0])), ("/camera_info", 0, "CameraInfo", info())])
    bb.Rig({"b0": np.eye(4)}).save("2 carts.rig.json")
    assert cli("detect run.bag -b boards -o poses.mcap --rig", "2 carts.rig.json")[::2] == (0, "")
    with AnyReader([Path("poses.mcap")]) as reader:
        messages = {
            connection.topic: reader.deserialize(data, connection.msgtype) for connection, _, data in reader.messages()
        }
    assert [each.child_frame_id for each in messages["/tf"].transforms] == ["b0", "b1", "b2", "board_2_carts"]
    message, expected = messages["/blobboards/b1/pose"], detections[1]
    assert (_ros.nanoseconds_of(message.header), message.header.frame_id) == (START, "optical")
    place, turn = message.pose.pose.position, message.pose.pose.orientation
    assert [place.x, place.y, place.z] == pytest.approx(expected.t / 1000, abs=1e-5)
    assert from_quaternion(np.array([turn.x, turn.y, turn.z, turn.w])) == pytest.approx(expected.R, abs=1e-3)
    assert message.pose.covariance[::7] == pytest.approx(
        expected.covariance.diagonal() * ([1e-6] * 3 + [1] * 3), rel=0.3
    )


def test_ambiguous_poses_and_copies(detections):
    flipped = dataclasses.replace(detections[0], ambiguous=True, alternative=bb.Pose(np.eye(3), detections[0].t))
    messages = _ros.PoseMessages(lambda kind, **fields: SimpleNamespace(**fields), ["b0", "b1", "b2", "b-0", "b_0"], [])
    assert messages.tokens[3:] == ["b_0", "b_0_2"]
    with pytest.warns(bb.Warning, match="more than once"):
        poses, transforms = messages.of(None, [flipped, detections[1], *[detections[2]] * 2], {})
    assert list(poses) == ["b0", "b1"] and [each.child_frame_id for each in transforms.transforms] == ["b1"]
    assert poses["b0"].pose.covariance[21::7].sum() > 0.1
