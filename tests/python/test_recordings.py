"""Poses over time: smoothing, and cameras that are not in step."""

import json
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest

import blobboards as bb
from blobboards._files.calibration.writing import write_camchain
from blobboards._files.camera_poses import camera_places
from blobboards._geometry.motions import moved, parts
from blobboards._simulation import Print, Sheet, chi_square, photograph, pinhole, rotation
from blobboards._simulation.sightings import sighting
from blobboards._solvers.recording import Recording

BOARD, LENS = bb.Board.standard(4, 150), pinhole(400, 300, 400)
STILL, MOUNT = bb.Pose(np.eye(3), np.zeros(3)), bb.Pose(rotation([0, 0.35, 0]), np.array([-150.0, 0, 25]))
TIMES = np.arange(120) / 30


def waved(s):
    turn = [0.5 * np.sin(2.3 * s), 0.5 * np.sin(3.1 * s + 1), 0.8 * np.sin(1.3 * s)]
    return bb.Pose(rotation(turn), np.array([90 * np.sin(2.7 * s), 60 * np.sin(3.7 * s), 430 + 40 * np.sin(s)]))


def test_smoothing_lessens_noise_and_keeps_what_frames_share():
    rng, squares, gains, truth = np.random.default_rng(0), [], [], [waved(s / 8) for s in TIMES]
    for _ in range(12):
        shared = np.array([0.1, 0.1, 2, 2e-3, 2e-3, 1e-3])
        step, seen = rng.normal(0, shared), []
        for pose in truth:
            found = sighting(BOARD, bb.Pose(*parts(moved(pose.matrix, step))), rng, 2, 5e-3)
            seen.append(replace(found, covariance=found.covariance + np.diag(shared**2)))
        smoothed = bb.smooth([*seen[:50], None, *seen[51:]], TIMES)
        assert smoothed.pop(50) is None and smoothed[0].name == "4"
        true = truth[:50] + truth[51:]
        squares += map(chi_square, smoothed, true)
        gains.append(np.std([a.t[2] - b.t[2] for a, b in zip(smoothed, true)]) / 2)
    assert np.mean(gains) < 0.4 and 3 < np.mean(squares) < 7.5


def test_a_jolt_stays_within_the_error_bars():
    rng, truth = np.random.default_rng(0), [waved(0.3 * (s > 2)) for s in TIMES]
    smoothed = bb.smooth([sighting(BOARD, pose, rng) for pose in truth], TIMES)
    assert max(map(chi_square, smoothed, truth)) < 40
    with pytest.raises(bb.ArgumentError, match="ascend"):
        bb.smooth(smoothed, TIMES[::-1])


@pytest.mark.parametrize("mount", [MOUNT, None])
@pytest.mark.parametrize("seconds", [0.012, -1.37])
def test_an_offset_is_found_only_from_motion(mount, seconds):
    rng = np.random.default_rng(0)
    for speed in (1, 0):
        first = Recording([sighting(BOARD, waved(speed * s), rng) for s in TIMES], TIMES)
        second = Recording([sighting(BOARD, MOUNT @ waved(speed * (s + seconds)), rng) for s in TIMES], TIMES)
        offset, deviation = first.offset_of(second, mount)
        assert (offset, deviation) == (
            pytest.approx(seconds * speed, abs=3e-4),
            pytest.approx(0, abs=3e-4) if speed else np.inf,
        )


def film(path, mount, delay, hidden=()):
    with av.open(str(path), "w") as video:
        stream = video.add_stream("libx264", 15, width=400, height=300, options={"crf": "10", "preset": "ultrafast"})
        for index in range(30):
            sheets = [Sheet(*mount @ waved(index / 15 + delay), [Print(BOARD)])] * (index not in hidden)
            image = photograph(LENS, sheets, None, index, np.full((300, 400), 120, np.uint8))
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, "gray")))
        video.mux(stream.encode())


def test_videos_that_are_not_in_step(cli):
    film("a.mp4", STILL, 0), film("b.mp4", MOUNT, 0.112)
    code, _, messages = cli("calibrate a.mp4 b.mp4 --each-a-camera --id 4 --size 150 -o fitted.yaml")
    assert code == 0 and "offset of +0.11" in messages
    assert camera_places("fitted.yaml", [None] * 2)[1].pose.t == pytest.approx(MOUNT.t, abs=1)
    write_camchain([LENS] * 2, [STILL, MOUNT], Path("chain.yaml"))
    bb.Rig({4: STILL}).save("tool.rig.json")
    command = "detect a.mp4 b.mp4 --each-a-camera --id 4 --size 150 -c chain.yaml --rig tool.rig.json --format jsonl"
    for flag in ("", " --smooth"):
        code, lines, messages = cli(command + flag)
        located = [record for record in map(json.loads, lines.splitlines()) if record["rigs"]]
        assert code == 0 and messages.count("\n") == 1 and "offset of +0.11" in messages
        assert len(located) == 32 and located[-1]["source"] == "b.mp4"
        assert max(np.linalg.norm(each["rigs"][0]["t"] - waved(each["time"]).t) for each in located) < 0.5
