import dataclasses

import numpy as np
import pytest
from scenes import CAMERA

import blobboards as bb
from blobboards._simulation import Print, Sheet, chi_square, facing, panel, photograph, pinhole, pose_errors, rotation


def rig_of(prints):
    return bb.Rig({item.marker.name: (np.eye(3), [item.x, item.y, 0]) for item in prints})


def test_the_papers_panel_at_three_metres_never_flips():
    boards = [bb.Board.generate(size, seed) for seed, size in enumerate([120] * 4 + [60] * 8 + [40] * 18)]
    prints, gallery = panel([boards[:4], boards[4:12], boards[12:21], boards[21:]], 9), bb.Gallery(boards)
    camera, distances = pinhole(640, 480, 2461), []
    for tilt in (-70, -40, -10, 0, 20, 60):
        truth = facing(camera, (320, 240), 3000, tilt, 90)
        found = bb.detect(photograph(camera, [Sheet(*truth, prints)], seed=tilt + 90), gallery, camera)
        for subset in (found, [each for each in found if each.board.size[0] == 40]):
            pose = rig_of(prints).locate(subset)
            assert not pose.ambiguous and len(pose.names) == len(subset)
            assert np.less(pose_errors(pose, truth), (6, 1.5)).all()
            distances.append(chi_square(pose, truth))
    assert np.median(distances) < 20


def test_a_board_that_has_moved_is_left_out(boards, gallery):
    prints, truth = panel([boards[:2], boards[2:4]], 10), facing(CAMERA, (320, 240), 300, 25, 30)
    moved = [dataclasses.replace(prints[0], x=prints[0].x - 15), *prints[1:]]
    pose = rig_of(prints).locate(bb.detect(photograph(CAMERA, [Sheet(*truth, moved)]), gallery, CAMERA))
    assert pose.names == ("b1", "b2", "b3")
    assert np.less(pose_errors(pose, truth), (0.3, 0.1)).all()


def test_a_layout_from_photographs(boards, gallery):
    """No photograph shows all three boards."""
    layout = {
        "b0": bb.Pose(np.eye(3), np.zeros(3)),
        "b1": bb.Pose(rotation([0, -0.5, 0]), np.array([75, 0, 20])),
        "b2": bb.Pose(rotation([0.4, 0, 1]), np.array([-70, 10, 5])),
    }
    photographs = []
    for index in range(6):
        R, t = facing(CAMERA, (320, 240), 300, 20, 60 * index, 50 * index)
        sheets = [
            Sheet(R @ layout[board.name].R, R @ layout[board.name].t + t, [Print(board)])
            for board in (boards[0], boards[1 + index % 2])
        ]
        photographs.append(bb.detect(photograph(CAMERA, sheets, seed=index), gallery, CAMERA))
    members = bb.Rig.estimate(photographs, origin="b0").members
    assert all(np.less(pose_errors(members[name], pose), (0.3, 0.15)).all() for name, pose in layout.items())
    with pytest.raises(bb.ArgumentError, match="no chain of photographs"):
        bb.Rig.estimate([photographs[0], photographs[1][1:]])


def test_an_unseen_rig_and_wrong_arguments(scene, gallery, detections):
    assert bb.Rig({"other": np.eye(4)}).locate(detections) is None
    with pytest.raises(bb.ArgumentError, match="rotation"):
        bb.Rig({"b0": 2 * np.eye(4)})
    with pytest.raises(bb.ArgumentError, match="camera"):
        bb.Rig({"b0": np.eye(4)}).locate(bb.detect(scene[0], gallery))
