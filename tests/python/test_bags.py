"""ROS bags in, and MCAP out."""

import dataclasses
import io
import json
import sqlite3
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from messages import START, info, raw, write_bag
from PIL import Image
from rosbags.highlevel import AnyReader
from scenes import CAMERA, assert_found

import blobboards as bb
from blobboards import _ros
from blobboards._geometry.motions import from_quaternion
from blobboards._sources.bag_files import _zstd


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


@pytest.mark.filterwarnings("ignore:the boards do not fit the camera")  # the picture was not really rectified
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
    assert list(poses) == ["b0", "b1"] and [each.child_frame_id for each in transforms] == ["b1"]
    assert poses["b0"].pose.covariance[21::7].sum() > 0.1


def one_frame(scene, topic="/cam/image_raw", **keywords):
    return [(topic, 0, "Image", raw(scene[0])), ("/cam/camera_info", 0, "CameraInfo", info(**keywords))]


@pytest.mark.parametrize("name", ["run.bag", "sqlite", "mcap"])
def test_only_the_topics_that_we_read_matter(cli, scene, name):
    depth = {"format": "16UC1; compressedDepth", "data": np.zeros(9, np.uint8)}
    write_bag(name, [*one_frame(scene), ("/depth/compressedDepth", 0, "CompressedImage", depth)])
    if name == "sqlite":
        with sqlite3.connect("sqlite/sqlite.db3") as database:
            database.execute("UPDATE message_definitions SET encoding = 'unknown', encoded_message_definition = ''")
    else:
        path = Path(name if name == "run.bag" else "mcap/mcap.mcap")
        path.write_bytes(path.read_bytes().replace(b"ros2msg", b"unknown").replace(b"MSG: std", b"MSG: xyz"))
    code, table, message = cli(f"detect {name} -b boards")
    assert (code, message) == (0, "") and "b2" in table


def test_a_lone_compressed_file_and_a_killed_recorders(cli, scene):
    write_bag("mcap", one_frame(scene))
    data = Path("mcap/mcap.mcap").read_bytes()
    Path("run.mcap.zstd").write_bytes(_zstd().compress(data))
    assert cli("detect run.mcap.zstd -b boards")[::2] == (0, "")
    Path("cut.mcap").write_bytes(data[:-99])
    assert "mcap recover" in cli("detect cut.mcap -b boards")[2]


@pytest.mark.parametrize(
    ("frame", "shift", "warns"), [("left_optical", 0.05, False), ("right_optical", 0, False), ("optical", 0, True)]
)
def test_a_right_cameras_pose_is_true_in_the_frame_that_it_names(cli, scene, detections, frame, shift, warns):
    write_bag("run.bag", one_frame(scene, baseline=0.05), frame)
    assert ("baseline" in cli("detect run.bag -b boards -o poses.mcap")[2]) == warns
    with AnyReader([Path("poses.mcap")]) as reader:
        connection, _, data = next(reader.messages(reader.topics["/blobboards/b0/pose"].connections))
        message = reader.deserialize(data, connection.msgtype)
    assert message.header.frame_id == frame
    assert message.pose.pose.position.x == pytest.approx(detections[0].t[0] / 1000 + shift, abs=1e-5)


def test_which_topics_are_rectified():
    assert all(map(_ros.is_rectified, ["/k/image_color_rect", "/a/image_rect_raw", "/zed/rect/image", "imageRect"]))
    assert not any(map(_ros.is_rectified, ["/direct/image_raw", "/cam/unrectified", "/cam/non_rect/image"]))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_compressed_image_is_decoded_as_ros_does(scene, orientation):
    exif, stream = Image.Exif(), io.BytesIO()
    exif[274] = orientation
    Image.fromarray(mosaic(scene[0])).save(stream, "PNG", exif=exif)
    message = SimpleNamespace(format="bayer_rggb8; png compressed ", data=stream.getvalue())
    expected = _ros.picture_of(SimpleNamespace(**raw(mosaic(scene[0]), "bayer_rggb8")))
    assert np.array_equal(_ros.picture_of(message).pixels, expected.pixels)


def test_a_token_depends_on_its_name_alone():
    alone, among = (_ros.PoseMessages(None, names, []).tokens for names in (["Склад"], ["Дверь", "board", "Склад"]))
    assert alone[0] == among[2] and among[1] == "board" and all(token.isidentifier() for token in among)
