"""Video files through the command line."""

import json
import struct
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from scenes import CAMERA, sheet

from blobboards._simulation import photograph

MILLISECONDS = [0, 40, 80, 200, 240, 400]


@pytest.fixture(scope="module")
def images(boards):
    return [photograph(CAMERA, [sheet(boards[0], (300 + time / 20, 240))]) for time in MILLISECONDS]


def write(name, images, times=MILLISECONDS, codec="libx264", **options):
    with Path(name).open("wb") as file, av.open(file, "w", options=options) as container:
        stream = container.add_stream(codec, 25, {"crf": "16"}, time_base=Fraction(1, 1000))
        stream.height, stream.width = images[0].shape
        stream.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        for time, image in zip(times, images):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), "gray")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def detect(cli, name):
    code, output, message = cli("detect -b boards -c camera.yaml --format jsonl", name)
    records = list(map(json.loads, output.splitlines()))
    assert (code, message) == (0, "") and all(record["detections"][0]["name"] == "b0" for record in records)
    assert [record["frame"] for record in records] == list(range(len(records)))
    return records


@pytest.mark.parametrize("name", ["клип %d.mp4", "clip.mkv", "clip.ts"])
def test_times_at_a_variable_rate(cli, images, name):
    write(name, images, np.add(MILLISECONDS, 1400 * name.endswith("ts")).tolist())
    records = detect(cli, name)
    assert [record["time"] for record in records] == pytest.approx(np.divide(MILLISECONDS, 1000))
    assert records[0]["detections"][0]["velocity"] is None
    assert records[-1]["detections"][0]["velocity"][0] == pytest.approx(50 * 60 / 150, rel=0.1)


@pytest.mark.parametrize(("name", "codec"), [("raw.h264", "libx264"), ("clip.avi", "mjpeg")])
def test_times_at_a_steady_rate(cli, images, name, codec):
    with Path(name).open("wb") as file, av.open(file, "w") as container:
        stream = container.add_stream(codec, 10, width=640, height=480, pix_fmt="yuvj420p")
        for image in [*images, None]:
            container.mux(stream.encode(image if image is None else av.VideoFrame.from_ndarray(image, "gray")))
    assert [record["time"] for record in detect(cli, name)] == pytest.approx(np.arange(6) / 10)


def test_overlays_as_a_video(cli, images):
    write("clip.mp4", images)
    assert cli("detect clip.mp4 -b boards --overlays seen.mp4")[0] == 0
    with av.open("seen.mp4") as container:
        frames = list(container.decode())
    assert [frame.time for frame in frames] == pytest.approx(np.divide(MILLISECONDS, 1000))
    red, green, _ = np.moveaxis(frames[-1].to_ndarray(format="rgb24").astype(int), -1, 0)
    assert (green > red + 80).sum() > 200
    assert cli("detect clip.mp4 -b boards --overlays clip.mp4")[0] == 2


def test_an_edit_list_hides_what_was_trimmed(cli, images):
    write("trimmed.mp4", images, np.subtract(MILLISECONDS, 80).tolist())
    assert [record["time"] for record in detect(cli, "trimmed.mp4")] == pytest.approx([0, 0.12, 0.16, 0.32])


def test_rotation_metadata(cli, images, tmp_path):
    write("upright.mp4", images)
    write("phone.mp4", [np.rot90(image) for image in images])
    data, one = (tmp_path / "phone.mp4").read_bytes(), 1 << 16
    identity, clockwise = (struct.pack(">9i", a, b, 0, -b, a, 0, 0, 0, 1 << 30) for a, b in ((one, 0), (0, one)))
    (tmp_path / "phone.mp4").write_bytes(clockwise.join(data.rsplit(identity, 1)))
    turned, upright = (detect(cli, name)[0]["detections"][0]["t"] for name in ("phone.mp4", "upright.mp4"))
    assert turned == pytest.approx(upright, abs=0.3)


@pytest.mark.parametrize(("name", "codec"), [("cut.mp4", "libx264"), ("cut.mkv", "mjpeg"), ("cut.avi", "mjpeg")])
def test_a_cut_video_is_read_as_far_as_it_goes(cli, images, tmp_path, name, codec):
    noise = np.random.default_rng(0).integers(0, 200, (20, 480, 120), np.uint8)
    write(
        name,
        [np.hstack([images[0][:, :520], each]) for each in noise],
        range(0, 800, 40),
        codec,
        **({"movflags": "faststart"} if "mp4" in name else {}),
    )
    (tmp_path / name).write_bytes((data := (tmp_path / name).read_bytes())[: len(data) // 2])
    code, table, message = cli(f"detect {name} -b boards")
    assert code == 1 and "b0" in table and "truncated" in message


def test_b_frames_in_avi_have_rising_times(cli, images):
    with av.open("clip.avi", "w") as container:
        stream = container.add_stream("libx264", 10, {"x264-params": "bframes=2:b-adapt=0"}, width=640, height=480)
        for image in [*images, None]:
            container.mux(stream.encode(image if image is None else av.VideoFrame.from_ndarray(image, "gray")))
    assert [record["time"] for record in detect(cli, "clip.avi")] == pytest.approx(np.arange(6) / 10)


def test_a_half_turn_in_the_metadata_is_told(cli, images, tmp_path):
    write("phone.mp4", images)
    upright, turned = (struct.pack(">9i", a, 0, 0, 0, a, 0, 0, 0, 1 << 30) for a in (1 << 16, -1 << 16))
    (tmp_path / "phone.mp4").write_bytes(turned.join((tmp_path / "phone.mp4").read_bytes().rsplit(upright, 1)))
    assert "turned or mirrored" in cli("detect phone.mp4 -b boards -c camera.yaml")[2]
