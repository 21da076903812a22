"""Nothing here depends on the machine's speed: a deadline is sure to pass, sure not to, or found by bisection."""

import numpy as np
import pytest
from scenes import CAMERA, assert_found, assert_identical

import blobboards as bb


def test_a_generous_deadline_changes_nothing(scene, gallery, detections):
    found = bb.detect(scene[0], gallery, CAMERA, deadline=3600)
    assert found.finished and detections.finished and isinstance(found, list)
    assert_identical(found, detections)


def test_a_deadline_that_has_passed(scene, gallery, detections):
    detector = bb.Detector(gallery, CAMERA)
    found = detector.detect(scene[0], deadline=1e-9)
    assert found == [] and not found.finished
    assert_identical(detector.detect(scene[0]), detections)


def test_whatever_a_deadline_leaves_is_right(scene, gallery):
    for deadline in np.geomspace(3e-4, 0.1, 12):
        found = bb.detect(scene[0], gallery, CAMERA, deadline=deadline)
        names = [each.name for each in found]
        assert_found(found, [each for each in scene[1] if found.finished or each.prints[0].marker.name in names])


def test_some_deadline_leaves_part_of_a_wall(boards, gallery):
    tiles = [np.pad(board.render(60), 8, constant_values=255) for board in (boards[2], boards[5])]
    wall, detector = np.block([tiles * 8] * 12), bb.Detector(gallery)
    whole, deadline, factor = detector.detect(wall), 1e-3, 2.0
    for _ in range(100):
        part = detector.detect(wall, deadline=deadline)
        if 0 < len(part) < len(whole):
            break
        factor = max(factor**0.5, 1.1) if part else factor
        deadline = deadline / factor if part else deadline * factor
    assert 0 < len(part) < len(whole) == 192 and not part.finished
    for found in part:
        assert min(np.abs(found.corners - each.corners).max() for each in whole if each.name == found.name) < 0.1


def test_a_tracker_follows_its_boards_whatever_the_deadline(scene, gallery):
    tracker = bb.Tracker(gallery, CAMERA)
    assert tracker.update(scene[0]).finished
    found = tracker.update(scene[0], deadline=1e-9)
    assert_found(found, scene[1])
    assert not found.finished


@pytest.mark.parametrize(
    "keywords", [{"deadline": 0}, {"deadline": np.nan}, {"deadline": "1"}, {"deadline": 1, "preset": "paper"}]
)
def test_a_wrong_deadline_is_named(scene, gallery, keywords):
    with pytest.raises(bb.ArgumentError, match="deadline"):
        bb.detect(scene[0], gallery, **keywords)
