"""A tool's pose from several cameras, and its tip."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA

import blobboards as bb
from blobboards._files.calibration.writing import write_camchain
from blobboards._simulation import Print, Sheet, facing, photograph, pose_errors, rotation
from blobboards._simulation.sightings import sighting

TIP, DENT = np.array([5.0, 110, 20]), np.array([0.0, 110, 400])
STILL = bb.Pose(np.eye(3), np.zeros(3))


def swings(rng, count, turn=0.3):
    return [bb.Pose(R, DENT - R @ TIP) for R in rotation(rng.normal(0, turn, (count, 3)))]


def test_a_pivots_error_bars_hold(boards):
    rng, squares = np.random.default_rng(0), []
    for _ in range(40):
        result = bb.pivot([sighting(boards[0], pose, rng) for pose in swings(rng, 30)])
        squares.append((result.tip - TIP) @ np.linalg.solve(result.covariance, result.tip - TIP))
    assert 1.5 < np.mean(squares) < 4 and result.point == pytest.approx(DENT, abs=0.5)


def test_too_little_turning_and_a_slip():
    rng = np.random.default_rng(0)
    with pytest.warns(bb.Warning, match="not turned enough"):
        bb.pivot(swings(rng, 20, 0.02))
    poses = swings(rng, 20)
    poses[4] = bb.Pose(poses[4].R, poses[4].t + 5)
    with pytest.warns(bb.Warning, match="slip"):
        result = bb.pivot(poses)
    assert result.outliers == (4,) and result.tip == pytest.approx(TIP, abs=1e-3)


@pytest.mark.parametrize("mistake", ["table", "slip", "camera", "focal"])
def test_a_pivot_is_right_or_warns(boards, mistake, recwarn):
    rng = np.random.default_rng(0)
    poses = swings(rng, 80)
    if mistake == "table":
        poses[:30] = [bb.Pose(rotation([1.2, 0, 0]), np.array([60.0, 100, 450]))] * 30
    elif mistake == "slip":
        poses[40:] = [bb.Pose(R, t + 3) for R, t in poses[40:]]
    elif mistake == "camera":
        poses = [bb.Pose(R, t + rng.normal(0, 20, 3)) for R, t in poses]
    else:
        poses = [bb.Pose(R, t * [1, 1, 1.05]) for R, t in poses]
    result = bb.pivot([sighting(boards[0], pose, rng) for pose in poses])
    assert {"camera": "camera move", "focal": "focal length"}.get(mistake, "slip") in str(recwarn.pop().message)
    assert (result.tip - TIP) @ np.linalg.solve(result.covariance, result.tip - TIP) < 15
    assert mistake in ("camera", "focal") or result.tip == pytest.approx(TIP, abs=0.5)


def test_a_board_that_lies_still_lets_the_camera_move(cli, boards):
    rng, still = np.random.default_rng(2), bb.Pose(rotation([0.4, 0, 0]), np.array([120.0, 40, 400]))
    Path("swing").mkdir()
    for index, pose in enumerate(swings(rng, 8, 0.25)):
        hand = bb.Pose(rotation(rng.normal(0, 0.03, 3)), rng.normal(0, 10, 3))
        sheets = [Sheet(*hand @ pose, [Print(boards[0])]), Sheet(*hand @ still, [Print(boards[1])])]
        Image.fromarray(photograph(CAMERA, sheets)).save(f"swing/{index}.png")
    assert "of b0, from 8 poses against b1" in cli("pivot swing -b boards -c camera.yaml -o tip.json")[1]
    assert json.loads(Path("tip.json").read_text())["tip"] == pytest.approx(TIP, abs=1)


def test_the_commands_with_two_cameras(cli, boards):
    mounts = [STILL, bb.Pose(rotation([0, 0.6, 0]), np.array([-225.0, 0, 70]))]
    write_camchain([CAMERA] * 2, mounts, Path("chain.yaml"))
    bb.Rig({"b0": STILL}).save("tool.rig.json")
    poses = swings(np.random.default_rng(1), 8, 0.25)
    for side, mount in zip(("left", "right"), mounts):
        Path(side).mkdir()
        for index, pose in enumerate(poses):
            Image.fromarray(photograph(CAMERA, [Sheet(*mount @ pose, [Print(boards[0])])])).save(f"{side}/{index}.png")
    flags = "-b boards -c chain.yaml --rig tool.rig.json"
    lines = cli(f"detect left right --each-a-camera {flags} --format jsonl")[1].splitlines()
    both, second = map(json.loads, lines[:2])
    assert both["rigs"][0]["t"] == pytest.approx(poses[0].t, abs=0.1) and second["rigs"] == []
    assert both["rigs"][0]["covariance"][2][2] < both["detections"][0]["covariance"][2][2] / 2
    assert cli(f"pivot left right --each-a-camera {flags} -o tip.json")[::2] == (0, "")
    assert json.loads(Path("tip.json").read_text())["tip"] == pytest.approx(TIP, abs=0.3)


def test_a_rig_finds_a_face_that_is_too_small_alone(boards, gallery):
    rig = bb.Rig({"b4": STILL, "b2": (rotation([0, -1.2, 0]), [85, 0, 25])})
    truth = facing(CAMERA, (300, 240), 750, 0, 0)
    sheets = [Sheet(*truth @ rig.members[board.name], [Print(board)]) for board in (boards[4], boards[2])]
    image = photograph(CAMERA, sheets)
    assert [found.name for found in bb.detect(image, gallery, CAMERA)] == ["b4"]
    for found in (bb.detect(image, gallery, CAMERA, rigs=[rig]), bb.Tracker(gallery, CAMERA, rigs=[rig]).update(image)):
        pose = rig.locate(found)
        assert sorted(pose.names) == ["b2", "b4"] and pose_errors(pose, truth)[1] < 0.5
    assert len(bb.detect(photograph(CAMERA, sheets[:1]), gallery, CAMERA, rigs=[rig])) == 1
