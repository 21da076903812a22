"""A tracker's frames may have wrong times, gaps and cuts. Its poses must stay as good as a single frame's."""

import numpy as np
import pytest
from scenes import sheet

import blobboards as bb
from blobboards._simulation import Conditions, Print, Sheet, chi_square, photograph, pinhole, pose_errors, rotation

PLAIN = pinhole(320, 240, 500)
ROLLING = bb.Camera(PLAIN.K, size=PLAIN.size, readout=0.03)
GREY, COUNT = np.full((240, 320), 120, np.uint8), 24
TRUE_TIMES = np.arange(COUNT) / 30


@pytest.fixture(scope="module")
def film(boards, gallery):
    """Each frame of a swaying camera, its truth, and the errors of that frame alone."""
    start, frames = sheet(boards[0], (160, 70), 90, camera=PLAIN), []
    for time in TRUE_TIMES:
        axis = np.array([0.02, -0.08, 0.04])
        turn, spin = rotation(axis * np.sin(6 * time)), 6 * axis * np.cos(6 * time)
        velocity = np.append(np.cross(spin, turn @ start.t), spin)
        truth = Sheet(turn @ start.R, turn @ start.t, [Print(boards[0])], velocity=velocity)
        image = photograph(ROLLING, [truth], None, 0, GREY)
        frames.append((image, truth, pose_errors(bb.detect(image, gallery, ROLLING)[0], truth)))
    return frames


def wrong_clock(rng):
    times, at = TRUE_TIMES.copy(), rng.integers(1, COUNT - 1)
    match rng.integers(7):
        case 0:  # one frame late, or early
            times[at] += rng.choice([-1, 1]) * (1 / 30 - 0.005)
        case 1:  # in bursts
            size = rng.integers(2, 7)
            times = times[np.arange(COUNT) // size * size] + np.arange(COUNT) % size * 10.0 ** rng.uniform(-7, -2.5)
        case 2:  # on arrival
            times = np.maximum.accumulate(times + rng.exponential(0.03, COUNT))
        case 3:  # a pause, or a jump back
            times[at:] += rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 4)
        case 4:  # another unit
            times *= rng.choice([1e-3, 0.1, 3, 1e3, 1e9])
        case 5:
            times = rng.uniform(0, 1, COUNT)
    return times + rng.choice([0, 1.7e9])


@pytest.mark.filterwarnings("ignore::blobboards.Warning")
@pytest.mark.parametrize("seed", range(6))
def test_any_clock_and_any_cut(film, gallery, seed):
    rng, worst = np.random.default_rng(seed), np.max([errors for _, _, errors in film], axis=0)
    for _ in range(10):
        tracker, order = bb.Tracker(gallery, ROLLING), np.roll(np.arange(COUNT), rng.integers(2) * rng.integers(COUNT))
        for index, time in zip(order, wrong_clock(rng)):
            (found,) = tracker.update(film[index][0], time=time)
            assert np.less(pose_errors(found, film[index][1]), 1.5 * worst).all()
            assert np.linalg.eigvalsh(found.covariance)[0] > 0 and chi_square(found, film[index][1]) < 100


def test_true_times_undo_the_shutter(film, gallery):
    tracker = bb.Tracker(gallery, ROLLING)
    errors = [
        pose_errors(tracker.update(image, time=time)[0], truth) for time, (image, truth, _) in zip(TRUE_TIMES, film)
    ]
    assert (np.median(errors, axis=0) < np.median([alone for _, _, alone in film], axis=0) / 3).all()


@pytest.mark.parametrize(("factor", "word"), [(1e3, "milliseconds"), (1e9, "nanoseconds"), (0.5, "readout")])
def test_times_that_cannot_be_right_are_told_once(film, gallery, factor, word):
    tracker = bb.Tracker(gallery, ROLLING)
    with pytest.warns(bb.Warning, match=word) as told:
        for time, (image, _, _) in zip(TRUE_TIMES, film):
            tracker.update(image, time=factor * time)
    assert len(told) == 1


def test_a_cut_that_reverses_a_small_boards_tilt(boards, gallery):
    rng, silent_flips = np.random.default_rng(0), 0
    for clip in range(20):
        tracker, (tilt, axis, roll) = bb.Tracker(gallery, PLAIN), rng.uniform([25, 0, 0], [45, 360, 360])
        for frame in range(10):
            truth = sheet(boards[0], (160, 120), 28, (tilt if frame < 6 else -tilt, axis, roll), PLAIN)
            for found in tracker.update(photograph(PLAIN, [truth], None, 10 * clip + frame, GREY)):
                silent_flips += not found.ambiguous and pose_errors(found, truth)[1] > 20
    assert silent_flips == 0


def sliding(board, time, speed):
    start = sheet(board, (110, 120), 90, camera=PLAIN)
    return photograph(PLAIN, [Sheet(start.R, start.t + np.array([speed * time, 0, 0]), [Print(board)])], None, 0, GREY)


def test_a_velocity_is_right_or_none_when_the_frame_rate_rises(boards, gallery):
    tracker, times = bb.Tracker(gallery, PLAIN), np.cumsum([0] + [1 / 30] * 6 + [1 / 120] * 8)
    speeds = [tracker.update(sliding(boards[0], time, 200), time=time)[0].velocity for time in times]
    assert [speed[0] for speed in speeds if speed is not None] == pytest.approx([200] * 12, abs=15)


def test_an_unknown_readout_is_no_longer_than_the_frames_interval(boards, gallery):
    tracker, exact = bb.Tracker(gallery, PLAIN), bb.Tracker(gallery, bb.Camera(PLAIN.K, size=PLAIN.size, readout=0.001))
    for time in np.arange(8) / 1000:
        unknown, known = (each.update(sliding(boards[0], time, 1000), time=time)[0] for each in (tracker, exact))
    assert unknown.covariance.trace() < 4 * known.covariance.trace()


def test_boards_that_lie_still_show_a_videos_strain(boards, gallery):
    truths = [sheet(boards[k], (90 + 140 * k, 120), 100, (35, 70 * k, 20), PLAIN) for k in range(2)]
    tracker, rng, squares = bb.Tracker(gallery, PLAIN), np.random.default_rng(0), []
    for seed in range(60):
        image = photograph(PLAIN, truths, Conditions(strain=tuple(rng.normal(0, 0.002, 2))), seed, GREY)
        squares.append([chi_square(*each) for each in zip(tracker.update(image), truths)])
    assert np.mean(np.less(squares[20:], 12.59)) > 0.85
