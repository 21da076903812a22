"""Live sources, against an MJPEG server on loopback. tests/robots has the same against an RTSP one."""

import json
import time

import av
import numpy as np
import pytest
from scenes import CAMERA
from streams import MjpegCamera, check_recovery, running

import blobboards as bb
from blobboards._simulation import Print, Sheet, facing, photograph
from blobboards._sources.live import Mode, live_frames, source
from blobboards._sources.observer import Observer
from blobboards._sources.video import picture_of


@pytest.fixture
def camera(scene):
    served = MjpegCamera([scene[0]])
    yield served
    served.stop()


def test_a_stall_a_restart_and_ctrl_c(cli, camera, detections):
    url = f"http://admin:hunter2@127.0.0.1:{camera.port}/video?password=hunter3"
    with running("detect", url, "-b", "boards", "-c", "camera.yaml", "--format", "jsonl") as command:
        check_recovery(command, detections[0].t, camera.flowing.clear, camera.flowing.set, camera.stop, camera.start)


def test_files_are_whole_after_ctrl_c(cli, camera, tmp_path):
    path = tmp_path / "poses.json"
    with running(
        "detect", f"http://a:hunter2@127.0.0.1:{camera.port}", "-b", "boards", "-o", path, "--overlays", "seen.mp4"
    ) as command:
        while command.process.poll() is None and not (path.exists() and path.read_text().count("\n") > 3):
            time.sleep(0.05)
        assert command.interrupt() == 0
    assert len(json.loads(path.read_text())) >= 3 and "hunter" not in path.read_text()
    assert len(cli("detect seen.mp4 -b boards --format jsonl")[1].splitlines()) == len(json.loads(path.read_text()))


def test_a_slow_reader_gets_the_newest_frame(camera):
    frames = live_frames(source(f"http://127.0.0.1:{camera.port}"), Mode(), Observer())
    first = next(frames)
    time.sleep(1)
    assert next(frames).number > first.number + 3
    frames.close()


def test_what_cannot_be_opened_costs_no_file_and_shows_no_password(cli, camera, tmp_path):
    camera.stop()
    (tmp_path / "old.csv").write_text("kept")
    url = f"rtsp://admin:hunter@2@127.0.0.1:{camera.port}/stream"
    for line, word in (
        (f"{url} -o old.csv", "refused"),
        (f"{url} photo.png", "only input"),
        (f"photo.png --region 1 1 1 1 {url}", "127.0.0.1"),
        ("987", "/dev/video987"),
    ):
        code, _, message = cli(f"detect {line} -b boards")
        assert code in (1, 2) and word in message and "hunter" not in message
    assert (tmp_path / "old.csv").read_text() == "kept"


def test_calibrate_says_what_it_needs(cli, boards):
    boards[4].save("large.json")
    places, grey = np.mgrid[70:571:4j, 60:421:4j].reshape(2, -1).T, np.full((480, 640), 120, np.uint8)
    poses = [facing(CAMERA, pixel, 260, 38, 100 * index, 70 * index) for index, pixel in enumerate(places)]
    served = MjpegCamera([photograph(CAMERA, [Sheet(*pose, [Print(boards[4])])], None, 0, grey) for pose in poses])
    with running("calibrate", f"http://127.0.0.1:{served.port}", "-b", "large.json", "-o", "new.yaml") as command:
        assert "14 more different views" in command.until("1 views; still needed: the board at the image's")
        command.until("report.png")
    served.stop()
    assert pytest.approx(CAMERA.K, abs=1) == bb.Camera.load("new.yaml").K


def test_a_picture_outlives_the_drivers_buffer():
    buffer = np.full((48, 64), 7, np.uint8)
    picture = picture_of(av.VideoFrame.from_numpy_buffer(buffer, "gray"))
    buffer[:] = 0
    assert (picture.pixels == 7).all()


def test_a_devices_mode():
    assert Mode((640, 480), 15, True).options("v4l2") == {
        "video_size": "640x480",
        "framerate": "15",
        "input_format": "mjpeg",
    }
    assert Mode().options("avfoundation") == {"framerate": "30"}
