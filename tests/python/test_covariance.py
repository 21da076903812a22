"""Poses and their error bars with bent paper and a rolling shutter."""

import numpy as np
import pytest
from scenes import CAMERA, assert_found, sheet

import blobboards as bb
from blobboards._simulation import (
    Conditions,
    Occluder,
    Print,
    Sheet,
    chi_square,
    crumpled,
    facing,
    photograph,
    pinhole,
    pose_errors,
    rolled,
    rotation,
)

GREY = np.full((480, 640), 120, np.uint8)
ROLLING = bb.Camera(CAMERA.K, CAMERA.dist, size=CAMERA.size, readout=0.03)
SPIN = np.array([0.25, -0.4, 0.2])


@pytest.mark.parametrize("radius", [45, -300, np.inf])
def test_the_pose_of_a_bent_board_is_its_centres(boards, gallery, radius):
    truth = sheet(boards[0], width=130, bend=rolled(radius, 0.5) if np.isfinite(radius) else None)
    found = bb.detect(photograph(CAMERA, [truth]), gallery, CAMERA)
    assert_found(found, [truth], 0.3, 0.2)
    direction = np.array([np.cos(0.5), np.sin(0.5)])
    assert found[0].curvature == pytest.approx(np.outer(direction, direction) / radius, abs=0.1 / abs(radius))


@pytest.mark.parametrize(
    "bend",
    [lambda seed: None, lambda seed: rolled(400, seed), lambda seed: crumpled(0.3, 60, seed)],
    ids=["flat", "curled", "crumpled"],
)
def test_the_covariance_holds_the_truth_and_no_more(boards, bend):
    rng, squares, gallery = np.random.default_rng(0), [], bb.Gallery(boards, print_tolerance=0)
    for seed in range(80):
        truth = sheet(
            boards[0], width=rng.uniform(70, 150), angles=rng.uniform([10, 0, 0], [50, 360, 360]), bend=bend(seed)
        )
        (found,) = bb.detect(photograph(CAMERA, [truth], None, seed, GREY), gallery, CAMERA)
        squares.append(chi_square(found, truth.pose(truth.prints[0])))
    # Of 80 true ellipsoids, fewer than 72 hold in only 2 % of trials. The median of a true one is 5.3.
    assert np.mean(np.less(squares, 12.59)) >= 0.9 and np.median(squares) > 1.5


def is_flipped_in_silence(found, truth):
    return not found.ambiguous and pose_errors(found, truth.pose(truth.prints[0]))[1] > 10


@pytest.mark.parametrize("margin", [3, 6])
def test_aliasing_and_light_from_one_side_do_not_decide_the_mirror_pose(boards, gallery, margin):
    camera, rng, silent_flips = pinhole(160, 120, 1400), np.random.default_rng(0), []
    black_and_white = np.repeat([[5, 250]], 80, 1).repeat(120, 0).astype(np.uint8)
    for seed in range(160):
        angles = rng.uniform([15, 0, 0], [45, 360, 360])
        truth = sheet(boards[0], (80, 60), rng.uniform(22, 30), angles, camera, margin=margin)
        image = photograph(camera, [truth], Conditions(sharpening=1), seed, black_and_white)
        for found in bb.detect(image, gallery, camera):
            silent_flips.append(is_flipped_in_silence(found, truth))
    assert len(silent_flips) > 150 and sum(silent_flips) <= 2


def test_a_fragment_is_never_flipped_in_silence(boards, gallery):
    camera, rng, silent_flips = pinhole(240, 200, 2400), np.random.default_rng(0), []
    for seed in range(200):
        width, angles = rng.uniform(90, 140), rng.uniform([30, 0, 0], [65, 360, 360])
        truth = sheet(boards[seed % 2], (120, 100), width, angles, camera, Occluder(0.9, (seed // 2 + 0.5) * np.pi / 2))
        for found in bb.detect(photograph(camera, [truth], None, seed, GREY[:200, :240]), gallery, camera):
            silent_flips.append(is_flipped_in_silence(found, truth))
    assert len(silent_flips) > 160 and not any(silent_flips)


def panning(board, time):
    start, turn = sheet(board, (380, 110), 110), rotation(SPIN * time)
    return Sheet(
        turn @ start.R, turn @ start.t, [Print(board)], velocity=np.append(np.cross(SPIN, turn @ start.t), SPIN)
    )


def test_a_tracker_undoes_a_rolling_shutter_through_dropped_frames(boards, gallery):
    trackers = bb.Tracker(gallery, ROLLING), bb.Tracker(gallery, CAMERA)
    for time in (0, 0.03, 0.07, 0.1, 0.2, 0.22):
        truth = panning(boards[0], time - 0.22)
        image = photograph(ROLLING, [truth], None, 0, GREY)
        (known,), (unknown,) = (tracker.update(image, time=1.7e9 + time) for tracker in trackers)
        assert (known.velocity is None) == (time == 0) and chi_square(unknown, truth.pose(truth.prints[0])) < 40
    pose, (alone,) = truth.pose(truth.prints[0]), bb.detect(image, gallery, ROLLING)
    assert np.less(pose_errors(known, pose), (0.25, 0.12)).all()
    assert np.less(np.abs(known.velocity - truth.velocity), [8] * 3 + [0.08] * 3).all()
    assert pose_errors(alone, pose)[0] > 1.5 and alone.velocity is None
    assert max(chi_square(each, pose) for each in (known, alone)) < 16


def test_a_clock_that_jumps_back_and_wrong_times(scene, gallery):
    tracker = bb.Tracker(gallery, CAMERA)
    velocities = [tracker.update(scene[0], time=time)[0].velocity for time in (5, 5.1, 5.1, 0, 0.1)]
    assert [velocity is not None for velocity in velocities] == [False, True, False, False, True]
    with pytest.raises(bb.ArgumentError, match="time"):
        tracker.update(scene[0], time=np.nan)
    with pytest.raises(bb.ArgumentError, match="milliseconds"):
        bb.Camera(CAMERA.K, readout=25)


def test_a_strained_image_of_a_bent_board(boards, gallery):
    rng, squares = np.random.default_rng(0), []
    for seed in range(25):
        truth = sheet(boards[0], angles=rng.uniform([10, 0, 0], [50, 360, 360]), bend=rolled(400, seed))
        image = photograph(CAMERA, [truth], Conditions(strain=tuple(rng.normal(0, 0.005, 2))), seed, GREY)
        squares.append(chi_square(bb.detect(image, gallery, CAMERA)[0], truth))
    assert np.mean(np.less(squares, 12.59)) >= 0.88


def test_a_close_and_blurred_fragment():
    camera, board, rng, count = pinhole(640, 360, 450), bb.Board.generate(240, 5), np.random.default_rng(0), 0
    gallery = bb.Gallery([board])
    for seed in range(12):
        distance = 450 * 240 * np.sqrt(rng.uniform(0.015, 0.05) / 640 / 360)
        R, t = facing(camera, (320, 180), distance, *rng.uniform(0, [35, 360, 360]))
        truth = Sheet(R, t - R[:, :2] @ rng.uniform(-80, 80, 2), [Print(board)])
        for found in bb.detect(photograph(camera, [truth], Conditions(blur=1.25), seed), gallery, camera):
            assert np.less(pose_errors(found, truth), (0.5, 0.3)).all() and chi_square(found, truth) < 30
            count += 1
    assert count >= 11
