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
    found = bb.detect(photograph(CAMERA, [Sheet(*truth, moved)]), gallery, CAMERA)
    with pytest.warns(bb.Warning, match="either may be right"):
        tied = rig_of(prints).locate(found[:2])
    assert tied.ambiguity == "dissent" and chi_square(tied, truth) < 30 and tied.covariance[:3, :3].trace() > 14**2
    assert min(pose_errors(each, truth)[0] for each in (tied, tied.alternative)) < 0.5
    with pytest.warns(bb.Warning, match="left out"):
        pose = rig_of(prints).locate(found)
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
    with pytest.warns(bb.Warning, match=r"\['b2'\] are left out.*no chain of photographs"):
        assert list(bb.Rig.estimate([photographs[1][1:], photographs[0]]).members) == ["b0", "b1"]


def test_an_unseen_rig_and_wrong_arguments(scene, gallery, detections):
    assert bb.Rig({"other": np.eye(4)}).locate(detections) is None
    with pytest.raises(bb.ArgumentError, match="rotation"):
        bb.Rig({"b0": 2 * np.eye(4)})
    with pytest.raises(bb.ArgumentError, match="camera"):
        bb.Rig({"b0": np.eye(4)}).locate(bb.detect(scene[0], gallery))


@pytest.mark.parametrize("origin", [None, "b0", "b1"])
@pytest.mark.parametrize("shifts", [[0, 0, 0, -30, -30, -30], [0, -8, -16, -24, -32, -40]], ids=["moved", "loose"])
def test_a_board_that_moves_does_not_join_the_rig(boards, gallery, origin, shifts):
    prints, photographs = panel([boards[:2], boards[2:4]], 10), []
    for index, shift in enumerate(shifts):
        moved = [dataclasses.replace(prints[0], x=prints[0].x + shift), *prints[1:]]
        view = Sheet(*facing(CAMERA, (330, 240), 350, 25, 60 * index), moved)
        photographs.append(bb.detect(photograph(CAMERA, [view], seed=index), gallery, CAMERA))
    with pytest.warns(bb.Warning, match='"b0" is left out'):
        members = bb.Rig.estimate(photographs, origin=origin).members
    assert sorted(members) == ["b1", "b2", "b3"]
    assert np.linalg.norm(members["b2"].t - members["b3"].t) == pytest.approx(prints[3].x - prints[2].x, abs=0.2)


def test_a_rig_in_the_wrong_unit(detections):
    with pytest.warns(bb.Warning, match="metres"):
        bb.Rig({"b0": (np.eye(3), [-0.05, 0.05, 0]), "other": (np.eye(3), [0.05, 0.05, 0])})
    with pytest.warns(bb.Warning, match="centimetres"):
        bb.Rig({"b0": (np.eye(3), [-5, 5, 0]), "other": (np.eye(3), [5, 5, 0])}).locate(detections)
    assert bb.Rig({"b0": np.eye(4), "back": (np.diag([-1, 1, -1]), [0, 0, 0.3])}).locate(detections).names == ("b0",)


@pytest.mark.parametrize("name", ["B0", "b0 "])
def test_a_name_that_is_nearly_a_boards(cli, detections, name):
    rig = bb.Rig({name: np.eye(4)})
    with pytest.warns(bb.Warning, match='the board is "b0"'):
        assert rig.locate(detections) is None
    rig.save("cart.rig.json")
    assert "case and spaces" in cli("detect photo.png -b boards -c camera.yaml --rig cart.rig.json")[2]
