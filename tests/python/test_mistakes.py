"""What goes wrong in a room: doubled ids, doors, wrong known boards, and surveys far from their origin."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import blobboards as bb
from blobboards._simulation import chi_square, pose_errors, rotation
from blobboards._simulation.sightings import ring, sighting, walk

RING = ring(24)
UTM = bb.Pose(rotation([-np.pi / 2, 0, 0]), np.array([412345678.0, 5234567891, 310500]))


def frames(layout=RING, count=72, seed=0):
    return [found for _, found in walk(layout, count, np.random.default_rng(seed))]


def shifted(names, step, layout=RING):
    return layout | {name: bb.Pose(layout[name].R, layout[name].t + layout[name].R @ step) for name in names}


def worst(rig, truth=RING):
    return max(pose_errors(pose, truth[name])[0] for name, pose in rig.members.items())


@pytest.mark.parametrize(
    ("copy", "in_view", "count"), [(17, 4, 72), (9, 4, 72), (7, 4, 72), (6, 4, 72), (14, 2, 24), (11, 4, 44)]
)
def test_an_id_in_two_places_is_named(copy, in_view, count):
    seen = frames()[:count] if in_view > 2 else [each[:2] for each in frames(count=count)]
    seen = [
        [replace(each, board=bb.Board.standard(5, 150)) if each.id == copy else each for each in found]
        for found in seen
    ]
    with pytest.warns(bb.Warning, match='^"5" is left out.*two places') as told:
        rig = bb.Rig.estimate(seen, origin=0)
    assert len(told) == 1 and "5" not in rig.members and worst(rig) < 10
    assert len(rig.members) == len({each.name for found in seen for each in found}) - 1


@pytest.mark.parametrize("mm", [300, 40])
def test_boards_on_a_door_are_told_of(mm):
    seen = frames() + frames(shifted(["9", "10", "11"], [0, 0, mm]), seed=1)
    with pytest.warns(bb.Warning, match="left out"):
        rig = bb.Rig.estimate(seen, origin=0)
    assert RING.keys() - rig.members.keys() == {"9", "10", "11"} and worst(rig) < 3


@pytest.mark.parametrize("step", [[100, 0, 0], [0, 100, 0], [0, 0, 100], [0, 0, 1000]])
@pytest.mark.parametrize("wrong", ["0", "16"])
def test_a_wrong_known_board_is_named(wrong, step):
    known = bb.Rig({name: shifted([wrong], step)[name] for name in ("0", "8", "16")}, tolerance=(2, 0.2))
    with pytest.warns(bb.Warning, match=f'known place of "{wrong}",') as told:
        rig = bb.Rig.estimate(frames(), known=known)
    assert len(told) == 1 and len(rig.members) == 24 and worst(rig) < 6


def test_two_known_boards_that_disagree():
    known = bb.Rig({"0": RING["0"], "8": shifted(["8"], [0, 100, 0])["8"]}, tolerance=(2, 0.2))
    with pytest.warns(bb.Warning, match='"0" and "8" differ'):
        bb.Rig.estimate(frames(), known=known)


def test_a_board_that_has_moved_since_the_map_is_followed():
    now = shifted(["7"], [10, 0, 0])
    with pytest.warns(bb.Warning, match='known place of "7",'):
        rig = bb.Rig.estimate(frames(now, seed=1), known=bb.Rig.estimate(frames(), origin=0))
    assert len(rig.members) == 24 and worst(rig, now) < 1.5


def test_a_long_corridor_is_solved():
    corridor = {str(index): bb.Pose(np.eye(3), np.array([500.0 * index, 0, 0])) for index in range(200)}
    rig = bb.Rig.estimate(frames(corridor, 200)[:197], origin=0)
    last = SimpleNamespace(**rig.members["199"]._asdict(), covariance=rig.covariances["199"])
    assert chi_square(last, corridor["199"]) < 20


def test_a_far_origin_changes_nothing():
    near, far = (
        bb.Rig.estimate(frames(), known=bb.Rig({name: frame @ RING[name] for name in ("0", "12")}, tolerance=(3, 0.3)))
        for frame in (bb.Pose(UTM.R, np.zeros(3)), UTM)
    )
    assert far.members["7"].t - UTM.t == pytest.approx(near.members["7"].t, abs=0.01)
    a, b = (rig.locate(frames(seed=5)[20]).inverse() for rig in (near, far))
    assert b.t - UTM.t == pytest.approx(a.t, abs=0.01) and b.covariance == pytest.approx(
        a.covariance, rel=0.01, abs=1e-4
    )


def test_surveyed_centres_fix_the_frame(tmp_path):
    truth, names = {name: UTM @ pose for name, pose in RING.items()}, ("0", "6", "13", "19")
    rows = [
        f"{name},{truth[name].t[1] / 1000:.4f},{truth[name].t[0] / 1000:.4f},{truth[name].t[2] / 1000:.4f}"
        for name in names
    ]
    (tmp_path / "centres.csv").write_text(
        "\n".join(["Point,Northing,Easting,Elevation", *rows, "99,5234560,412340,300"])
    )
    rig = bb.Rig.estimate(frames(), centres=tmp_path / "centres.csv")
    assert len(rig.members) == 24 and worst(rig, truth) < 2 and 3 < rig.covariances["3"][2, 2] ** 0.5 < 12
    centres = {name: [*truth[name].t, 2] for name in (*names, "9")}
    with pytest.warns(bb.Warning, match='known place of "9",'):
        assert worst(bb.Rig.estimate(frames(), centres=centres | {"9": truth["9"].t + 200}), truth) < 2
    with pytest.raises(bb.ArgumentError, match="link three"):
        bb.Rig.estimate(frames(), centres={name: centres[name] for name in names[:2]})
    with pytest.raises(bb.ArgumentError, match="unit"):
        bb.Rig.estimate(frames(), centres={name: truth[name].t / 1000 for name in names})


def test_many_boards_in_view():
    rng, boards = np.random.default_rng(0), [bb.Board.standard(id, 50) for id in range(70)]
    places = [bb.Pose(np.eye(3), 80.0 * np.array([id % 10, id // 10, 0])) for id in range(70)]
    views = [bb.Pose(rotation(rng.normal(0, 0.2, 3)), np.array([-400.0, -300, 1500])) for _ in range(5)]
    *seen, last = ([sighting(board, view @ place, rng) for board, place in zip(boards, places)] for view in views)
    last[3] = replace(last[3], t=last[3].t + 30)
    with pytest.warns(bb.Warning, match=r"\['3'\] disagree"):
        pose = bb.Rig.estimate(seen, origin=0).locate(last)
    assert len(pose.names) == 69 and chi_square(pose, views[-1]) < 17 and pose_errors(pose, views[-1])[0] < 0.5


def test_a_map_is_levelled():
    tilted = bb.Pose(rotation([0.3, 0.2, 0.1]), np.zeros(3))
    rig = bb.Rig.estimate(frames(), known=bb.Rig({0: tilted}))
    level, view = rig.levelled(height=1200), frames(seed=2)[9]
    assert [pose.t[2] for pose in level.members.values()] == pytest.approx([1200] * 24, abs=2)
    assert level.members["5"].R[2, 1] == pytest.approx(-1, abs=1e-5)
    assert (level.locate(view) @ level.members["5"]).covariance == pytest.approx(
        (rig.locate(view) @ rig.members["5"]).covariance, rel=1e-3, abs=1e-9
    )
    lying = bb.Rig({0: tilted, 1: tilted @ bb.Pose(rotation([0, 0, 2]), np.array([900.0, 0, 0]))}).levelled([0, 1])
    assert lying.members["1"].t == pytest.approx([lying.members["1"].t[0], lying.members["1"].t[1], 0], abs=1e-6)
    assert lying.members["1"].R[2, 2] == pytest.approx(-1)
