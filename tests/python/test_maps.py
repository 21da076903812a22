"""Large layouts, their uncertainty, and other tools' layouts."""

import json
import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA

import blobboards as bb
from blobboards._geometry.motions import from_quaternion, moved, step_between
from blobboards._simulation import Print, Sheet, chi_square, facing, panel, photograph, pose_errors, rotation
from blobboards._simulation.sightings import ring, sighting, walk

RING = ring(60)


def frames(seed, count=120):
    return [found for _, found in walk(RING, count, np.random.default_rng(seed))]


def square_of(rig, name):
    return chi_square(SimpleNamespace(**rig.members[name]._asdict(), covariance=rig.covariances[name]), RING[name])


def test_a_ring_closes_and_its_error_bars_hold():
    squares, cameras = [], []
    for seed in range(20):
        rig = bb.Rig.estimate(frames(seed), origin=0)
        assert pose_errors(rig.members["59"], RING["59"])[0] < 1 and not rig.covariances["0"].any()
        squares += [square_of(rig, name) for name in ("15", "30", "59")]
        views = walk(RING, 4, np.random.default_rng(99 + seed))
        cameras += [chi_square(rig.locate(found).inverse(), pose.inverse()) for pose, found in views]
    assert 4.5 < np.mean(squares) < 7.5 and 4.5 < np.mean(cameras) < 7.5


def test_uncertainty_survives_saving(tmp_path):
    rig, (view,) = bb.Rig.estimate(frames(0)), frames(1, 2)[1:]
    rig.save(tmp_path / "room.rig.json")
    for copy in (bb.Rig.load(tmp_path / "room.rig.json"), pickle.loads(pickle.dumps(rig))):
        assert copy.covariances["30"] == pytest.approx(rig.covariances["30"], rel=1e-5)
        assert copy.locate(view).covariance == pytest.approx(rig.locate(view).covariance, rel=1e-5)


def test_known_boards_fix_the_frame_and_a_map_is_extended():
    shift, seen = bb.Pose(rotation([1, 0, 0.5]), np.array([900.0, 0, 70])), frames(0)
    surveyed = bb.Rig({name: shift @ RING[name] for name in ("3", "20")})
    first = bb.Rig.estimate(seen[:50], known=surveyed)
    whole = bb.Rig.estimate(seen[50:], known=first)
    assert len(first.members) < 30 and len(whole.members) == 60
    assert whole.members["20"].t == pytest.approx(surveyed.members["20"].t)
    assert pose_errors(whole.members["45"], shift @ RING["45"])[0] < 3 * np.sqrt(
        whole.covariances["45"][:3, :3].trace()
    )


def test_a_layout_measured_by_hand():
    rng, squares = np.random.default_rng(0), []
    for pose, found in walk(RING, 60, rng):
        steps = rng.normal(0, [3] * 3 + [np.radians(1)] * 3, (60, 6))
        rig = bb.Rig({name: moved(RING[name].matrix, step) for name, step in zip(RING, steps)}, tolerance=(3, 1))
        located = rig.locate(found)
        squares.append(chi_square(located, pose))
        assert len(located.names) == 4
    assert 4.5 < np.mean(squares) < 7.5


def test_a_calibrations_errors_do_not_average_out(boards, gallery):
    prints, truth = panel([boards[:2], boards[2:4]], 10), facing(CAMERA, (320, 240), 300, 25, 30)
    covariance = np.diag([0.0] * 4 + [1e-12] * 5) + 1e-6 * np.diag([1] * 4 + [0] * 5)
    covariance[:2, :2] += 6**2
    camera = bb.Camera(CAMERA.K + np.diag([6, 6, 0]), CAMERA.dist, covariance=covariance)
    found = bb.detect(photograph(CAMERA, [Sheet(*truth, prints)]), gallery, camera)
    rig = bb.Rig({item.marker.name: (np.eye(3), [item.x, item.y, 0]) for item in prints})
    pose, as_independent = rig.locate(found), rig.locate([replace(each, _lens_errors=None) for each in found])
    assert len(pose.names) == 4 and chi_square(pose, truth) < 17
    assert pose_errors(pose, truth)[0] < pose_errors(as_independent, truth)[0] / 2


def test_a_lens_error_moves_the_pose_as_its_covariance_says(scene, gallery):
    """A fit that allows for a stretched print leans on perspective, and so feels the focal length more."""
    covariance = np.diag([1e-6] * 4 + [1e-12] * 5)
    covariance[:2, :2] += 6**2
    camera = bb.Camera(CAMERA.K + np.diag([6, 6, 0]), CAMERA.dist, covariance=covariance)
    for right, wrong in zip(bb.detect(scene[0], gallery, CAMERA), bb.detect(scene[0], gallery, camera)):
        stated = np.sqrt((wrong.covariance - right.covariance).diagonal()[3:5])
        moved_by = np.abs(step_between(right.matrix, wrong.matrix))
        assert moved_by[3:5] == pytest.approx(stated, abs=np.radians(0.025))


def test_inverses_and_products_carry_their_covariances():
    rng, board, squares = np.random.default_rng(0), bb.Board.standard(0, 60), []
    a, b = (bb.Pose(rotation(rng.normal(0, 1, 3)), rng.normal(0, 500, 3)) for _ in range(2))
    for _ in range(200):
        squares.append(chi_square(sighting(board, a, rng).inverse() @ sighting(board, b, rng), a.inverse() @ b))
    assert np.mean(squares) == pytest.approx(6, abs=0.7)
    assert (a.matrix @ b).matrix == pytest.approx(a.matrix @ b.matrix)


def test_a_wpilib_field(tmp_path):
    """A tag that faces along -x, seen from the origin."""
    pose = {"translation": {"x": 2, "y": 0.5, "z": 1}, "rotation": {"quaternion": {"W": 0, "X": 0, "Y": 0, "Z": 1}}}
    (tmp_path / "field.json").write_text(json.dumps({"tags": [{"ID": 3, "pose": pose}], "field": {"length": 16}}))
    R, t = bb.Rig.load(tmp_path / "field.json").members["3"]
    assert t.tolist() == [2000, 500, 1000] and np.allclose(R.T, [[0, -1, 0], [0, 0, -1], [1, 0, 0]])


def test_bundles_and_a_trajectory(cli, tmp_path):
    truth = facing(CAMERA, (320, 240), 250, 25, 30)
    prints = [Print(bb.Board.standard(4, 60), 0, 0), Print(bb.Board.standard(5, 60), 70, 20)]
    Image.fromarray(photograph(CAMERA, [Sheet(*truth, prints)])).save("1700000000.25.png")
    layout = "[{id: 4, size: 0.06}, {id: 5, size: 0.06, x: 0.07, y: -0.02, qw: 1}]"
    (tmp_path / "tags.yaml").write_text(f"tag_bundles: [{{name: dock, layout: {layout}}}, {{layout: [{{id: 9}}]}}]")
    command = "detect 1700000000.25.png --size 60 --id 0-9 -c camera.yaml -o run.tum --rig tags.yaml"
    assert "dock, bundle_1" in cli(command)[2]
    assert cli(command + ":dock")[::2] == (0, "")
    row, camera = np.loadtxt("run.tum"), bb.Pose(np.diag([1, -1, -1]), np.zeros(3)) @ truth.inverse()
    assert row[0] == 1700000000.25 and row[1:4] == pytest.approx(camera.t / 1000, abs=5e-4)
    assert from_quaternion(row[4:]) == pytest.approx(camera.R, abs=3e-3)


def test_the_command_extends_a_map_and_draws_it(cli, scene):
    bb.Rig({"b0": scene[1][0].pose(scene[1][0].prints[0]), "unseen": np.eye(4)}).save("old.rig.json")
    code, report, _ = cli("rig photo.png -b boards -c camera.yaml --known old.rig.json -o new.rig.json")
    assert code == 0 and report.count(" sd ") == 4 and np.std(Image.open("new.rig.json.report.png")) > 5
    assert bb.Rig.load("new.rig.json").members["b2"].t == pytest.approx(scene[1][2].t, abs=1)
