"""Only deadlines that are sure to pass, or sure not to, so that nothing here depends on the machine's speed."""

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
