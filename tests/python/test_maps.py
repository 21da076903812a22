"""Large layouts, and their uncertainty."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA

import blobboards as bb
from blobboards._geometry.motions import moved, step_between
from blobboards._simulation import Sheet, chi_square, facing, panel, photograph, pose_errors, rotation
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


def test_a_floor_and_a_heading():
    """Two boards at 3 m, in a layout that is built to 5 mm and 0.5 degrees."""
    rng, upright, errors, squares = np.random.default_rng(0), np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]]), [], []
    mount, robot = bb.Pose(upright, np.array([200.0, 0, 500])).inverse(), bb.Pose(rotation([0, 0, 0.1]), np.zeros(3))
    drawn = {id: bb.Pose(upright, np.array([3000.0, 600 * id, 1200])) for id in range(2)}
    rig = bb.Rig(drawn, tolerance=(5, 0.5))
    for _ in range(100):
        built = [moved(pose.matrix, rng.normal(0, [5] * 3 + [np.radians(0.5)] * 3)) for pose in drawn.values()]
        found = [sighting(bb.Board.standard(id, 260), mount @ robot.inverse() @ built[id], rng, 3) for id in range(2)]
        known = {}, {"floor": (2, 0.1)}, {"floor": (2, 0.1), "heading": (np.degrees(0.1) - 360, 0.1)}
        poses = [rig.locate([found], poses=[mount], **each).inverse() for each in known]
        errors.append([pose_errors(pose, robot)[0] for pose in poses])
        squares.append(chi_square(poses[2], robot))
    free, level, headed = np.percentile(errors, 90, axis=0)
    assert headed < 0.5 * free and headed < level < 0.9 * free and 1.5 < np.mean(squares) < 7
    with pytest.warns(bb.Warning, match="contradict the floor"):
        assert pose_errors(rig.locate(found, floor=(2, 0.1)).inverse(), robot @ mount.inverse())[0] < 100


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


def test_the_command_extends_a_map_and_draws_it(cli, scene):
    bb.Rig({"b0": scene[1][0].pose(scene[1][0].prints[0]), "unseen": np.eye(4)}).save("old.rig.json")
    code, report, _ = cli("rig photo.png -b boards -c camera.yaml --known old.rig.json -o new.rig.json")
    assert code == 0 and report.count(" sd ") == 4 and np.std(Image.open("new.rig.json.report.png")) > 5
    assert bb.Rig.load("new.rig.json").members["b2"].t == pytest.approx(scene[1][2].t, abs=1)
