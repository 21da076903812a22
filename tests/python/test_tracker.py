import numpy as np
import pytest
from scenes import CAMERA, assert_found, corners_of, sheet, true_pixels

import blobboards as bb
from blobboards._simulation import Occluder, photograph, pinhole, pose_errors

BACKGROUND = np.full((480, 640), 110, np.uint8)


def frame(sheets, seed=0, camera=CAMERA):
    return photograph(camera, sheets, seed=seed, background=BACKGROUND)


@pytest.mark.parametrize("camera", [CAMERA, None], ids=["camera", "none"])
def test_an_accelerating_board_is_followed_with_no_time_to_search(boards, gallery, camera):
    tracker = bb.Tracker(gallery, camera)
    for step in range(11):
        sheets = [sheet(boards[0], (200 + 0.6 * step**2, 240), angles=(30 + step, 40, step))]
        (found,) = tracker.update(frame(sheets, step), deadline=1e-9 if step else None)
        assert found.corners == pytest.approx(true_pixels(sheets[0], corners_of(boards[0])), abs=1)
        if camera:
            assert_found([found], sheets)


def test_jumps_and_occlusion(boards, gallery):
    tracker = bb.Tracker(gallery, CAMERA)
    for sheets in (
        [sheet(boards[0], (150, 150))],
        [sheet(boards[0], (480, 330), angles=(50, 0, 170))],
        [sheet(boards[0], (480, 330), angles=(50, 0, 170), occluder=Occluder(0.6))],
        [],
        [sheet(boards[0])],
    ):
        assert_found(tracker.update(frame(sheets)), sheets, 2, 1)


@pytest.mark.parametrize(
    ("arrival", "row", "width"), [(1, 240, 150), (2, 96, 40), (3, 288, 36), (4, 440, 60), (5, 192, 280)]
)
def test_a_new_board_is_noticed_within_five_frames(boards, gallery, arrival, row, width):
    """Also where the bands of rows meet."""
    tracker, sheets = bb.Tracker(gallery, CAMERA), [sheet(boards[0], (130, 240)), sheet(boards[1], (450, row), width)]
    for image in [frame(sheets[:1])] * arrival + [frame(sheets)] * 5:
        found = tracker.update(image)
    assert_found(found, sheets, 10, 3)


def test_time_settles_the_mirror_pose(boards, gallery):
    """A board recedes until single frames cannot tell."""
    camera = pinhole(640, 480, 4000)
    tracker, unsure = bb.Tracker(gallery, camera), np.zeros(2)
    for step, width in enumerate(np.geomspace(110, 44, 16)):
        truth = sheet(boards[2], width=width, camera=camera)
        image = frame([truth], step, camera)
        (tracked,), (single,) = tracker.update(image), bb.detect(image, gallery, camera)
        assert pose_errors(tracked, truth.pose(truth.prints[0]))[1] < 5
        unsure += tracked.ambiguous, single.ambiguous
    assert unsure[0] < unsure[1]


def test_a_steady_board_that_jerks_is_followed_with_no_time_to_search(boards, gallery):
    tracker = bb.Tracker(gallery, CAMERA)
    for index, x in enumerate([300, 302, 304, 306, 313]):
        sheets = [sheet(boards[0], (x, 240))]
        assert_found(tracker.update(frame(sheets, index), deadline=1e-9 if index else None), sheets)
