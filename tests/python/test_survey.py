"""Misprinted boards: their error bars, and the surveys that measure them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA, corners_of, sheet, true_pixels
from walls import GREY, LAYOUT, LENS, SIDE, picture, pictures, tour, wall_gallery, worst_board

import blobboards as bb
from blobboards._simulation import (
    Conditions,
    Sheet,
    chi_square,
    misprinted,
    panel,
    photograph,
    pose_errors,
)
from blobboards._simulation.bends import lifted

PRINTER = 1  # whose sheets are 0.05 % wide and 0.2 % long


def office(id):
    return misprinted(SIDE, PRINTER, id)


@pytest.fixture(scope="module")
def images():
    return pictures(12, bend=office)


@pytest.fixture(scope="module")
def frames(images):
    gallery = wall_gallery()
    return [bb.detect(image, gallery, LENS) for image in images]


@pytest.fixture(scope="module")
def taped(frames):
    return bb.Rig.estimate(frames, origin=0, distances={(0, "6"): (900, 0.1)})


def views_of(board, bend, count, seed, widths, camera=CAMERA):
    rng = np.random.default_rng(seed)
    for index in range(count):
        truth = sheet(board, width=rng.uniform(*widths), angles=rng.uniform([10, 0, 0], [50, 360, 360]), bend=bend)
        yield photograph(camera, [truth], None, index, GREY), truth.pose(truth.prints[0])


def test_the_default_tolerance_covers_an_office_printer(boards, gallery):
    squares, exact = [], bb.Gallery(boards, print_tolerance=0)
    for printer in range(50):
        ((image, truth),) = views_of(boards[0], misprinted(60, printer), 1, printer, (70, 200))
        squares.append([chi_square(bb.detect(image, each, CAMERA)[0], truth) for each in (gallery, exact)])
    covered = np.mean(np.less(squares, 12.59), axis=0)
    assert covered[0] >= 0.86 and covered[1] < 0.6 and np.median(squares, axis=0)[0] > 2


def test_the_corners_follow_a_stretched_print(boards, gallery):
    truth = sheet(boards[0], width=250, bend=lambda points: lifted(points * [0.998, 1.003], 0))
    (found,) = bb.detect(photograph(CAMERA, [truth]), gallery, CAMERA)
    assert found.corners == pytest.approx(true_pixels(truth, corners_of(boards[0])), abs=0.08)


def test_one_printers_scale_does_not_average_out(boards, gallery):
    truth = sheet(boards[0], width=120)
    prints = panel([boards[:2], boards[2:4]], 10)
    found = bb.detect(photograph(CAMERA, [Sheet(*truth, prints)]), gallery, CAMERA)
    pose = bb.Rig({item.marker.name: (np.eye(3), [item.x, item.y, 0]) for item in prints}).locate(found)
    assert np.sqrt(pose.covariance[2, 2]) / pose.t[2] == pytest.approx(0.0014, rel=0.15)


def test_the_tolerance_is_a_setting_and_not_in_the_file(boards, scene, tmp_path):
    def depth_deviation(gallery):
        found = bb.detect(scene[0], gallery, CAMERA)[0]
        return np.sqrt(found.covariance[2, 2]) / found.t[2]

    loose = bb.Gallery(boards[:1], print_tolerance=0.01)
    loose.save(tmp_path / "loose.bbg")
    assert depth_deviation(pickle.loads(pickle.dumps(loose))) == depth_deviation(loose) > 0.006
    assert depth_deviation(bb.Gallery.load(tmp_path / "loose.bbg")) == pytest.approx(0.0014, rel=0.2)
    assert depth_deviation(bb.Gallery.load(tmp_path / "loose.bbg", print_tolerance=0)) < 0.0005
    for wrong in (-0.001, np.nan, 2, "0"):
        with pytest.raises(bb.ArgumentError, match="print_tolerance"):
            bb.Gallery(boards[:1], print_tolerance=wrong)


@pytest.mark.parametrize("kind", ["misprinted", "wavy", "pasted"])
def test_a_survey_of_one_board_finds_its_shape(boards, gallery, kind, tmp_path):
    bend = {
        "misprinted": misprinted(60, 3),
        "wavy": lambda points: lifted(points, 0.2 * np.sin(points[..., 0] / 12)),
        "pasted": lambda points: lifted(points, 0.25 * np.tanh(points[..., 0] * points[..., 1] / 20) ** 2 - 0.2),
    }[kind]
    photographs = [bb.detect(image, gallery, CAMERA) for image, _ in views_of(boards[0], bend, 8, 0, (260, 330))]
    bb.Rig.estimate(photographs).save(tmp_path / "one.rig.json")
    rig, residuals = bb.Rig.load(tmp_path / "one.rig.json"), []
    for image, _ in views_of(boards[0], bend, 2, 1, (260, 330)):
        for (found,) in (bb.detect(image, gallery, CAMERA, rigs=rigs) for rigs in ([rig], [])):
            misses = CAMERA.project(found.object_points @ found.R.T + found.t) - found.image_points
            residuals.append(np.median(np.linalg.norm(misses, axis=1)))
    surveyed, designed = np.mean(np.reshape(residuals, (-1, 2)), axis=0)
    assert surveyed < 0.06 and surveyed < 0.5 * designed


def test_a_surveyed_board_is_located_and_tracked_better(boards, gallery):
    bend, errors = misprinted(60, 3), []
    rig = bb.Rig.estimate(
        bb.detect(image, gallery, CAMERA) for image, _ in views_of(boards[0], bend, 10, 0, (230, 300))
    )
    for image, truth in views_of(boards[0], bend, 10, 1, (100, 200)):
        (plain,), (surveyed,) = (bb.detect(image, gallery, CAMERA, rigs=rigs) for rigs in ([], [rig]))
        tracker = bb.Tracker(gallery, CAMERA, rigs=[rig])
        (tracked,) = [tracker.update(image) for _ in range(2)][1]
        errors.append([pose_errors(each, truth)[1] for each in (plain, surveyed, tracked)])
        assert chi_square(surveyed, truth) < 25
    plain, *better = np.median(errors, axis=0)
    assert max(better) < min(0.03, plain / 4)


def test_a_rig_of_another_size_of_board_gives_no_shape(boards, gallery):
    shots = list(views_of(boards[0], misprinted(60, 3), 4, 0, (230, 300)))
    rig = bb.Rig.estimate(bb.detect(image, gallery, CAMERA) for image, _ in shots)
    (found,) = bb.detect(shots[0][0], bb.Gallery([boards[0].scaled(2)]), CAMERA, rigs=[rig])
    assert not found.object_points[:, 2].any()


def test_the_scale_stays_uncertain_until_a_distance_is_taped(frames, taped):
    free = bb.Rig.estimate(frames, origin=0)
    assert np.sqrt(free.covariances["6"][0, 0]) == pytest.approx(900 * 0.0014, rel=0.1) and worst_board(free)[1] < 20
    assert np.sqrt(taped.covariances["6"][0, 0]) == pytest.approx(0.1, rel=0.1)
    assert np.less(worst_board(taped), (0.3, 20)).all()


def test_the_camera_is_located_in_a_surveyed_room(taped):
    detector = bb.Detector(wall_gallery(), LENS, rigs=[pickle.loads(pickle.dumps(taped))])
    for truth in tour(3, seed=1):
        pose = taped.locate(detector.detect(picture(truth, office)))
        assert pose_errors(pose.inverse(), truth.inverse())[0] < 0.5 and chi_square(pose, truth) < 20


def test_a_surveyed_map_is_extended(frames):
    first = bb.Rig.estimate(frames[:2], origin=0, distances={(0, 2): (300, 0.05)})
    whole = bb.Rig.estimate(frames[2:], known=first)
    assert len(first.members) < len(whole._prints()) == 8 and np.less(worst_board(whole), (0.6, 20)).all()


def test_poses_alone_still_make_a_rig(frames):
    rig = bb.Rig.estimate([[replace(found, _measurement=None) for found in each] for each in frames], origin=0)
    assert not rig._prints() and worst_board(rig)[0] < 8


def test_a_film_that_rests_on_each_view_is_no_surer_for_it(boards, gallery):
    truths = [
        sheet(boards[0], width=150, angles=(35, 120 * index, 70 * index), bend=misprinted(60, 3)) for index in range(3)
    ]
    once, film = (
        bb.Rig.estimate(
            bb.detect(photograph(CAMERA, [truth], Conditions(), seed, GREY), gallery, CAMERA)
            for truth in truths
            for seed in range(count)
        )._prints()["b0"]
        for count in (1, 15)
    )
    assert film.deviations == pytest.approx(once.deviations, rel=0.3)


@pytest.mark.parametrize(
    ("distances", "cause"),
    [
        ({(0, 9): (900, 1)}, '"9", which is in no photograph'),
        ({(0, 0): (900, 1)}, "to itself"),
        ({(0, 6): 900}, "must map pairs"),
        ({(0, 6): (900, 0)}, "positive"),
        ([(0, 6, 900)], "must map pairs"),
    ],
)
def test_wrong_distances(frames, distances, cause):
    with pytest.raises(bb.ArgumentError, match=cause):
        bb.Rig.estimate(frames, distances=distances)


@pytest.fixture
def room(cli, tmp_path, images):
    (tmp_path / "room").mkdir()
    for index, image in enumerate(images):
        Image.fromarray(image).save(tmp_path / "room" / f"{index:02}.png")
    return lambda flags: cli(f"rig room --id 0-7 --size {SIDE} --origin 0 {flags}")


def test_the_command_fits_the_lens_too(room):
    code, report, messages = room("--distance 0 6 900:0.1 -o wall.rig.json")
    assert (code, messages) == (0, "") and report.count("stretch +") == len(LAYOUT) and "on its side" in report
    rig, camera = bb.Rig.load("wall.rig.json"), bb.Camera.load("wall.camera.yaml")
    assert np.less(worst_board(rig), (0.3, 20)).all() and pytest.approx(LENS.K, abs=0.5) == camera.K
    (truth,) = tour(1, seed=1)
    assert chi_square(rig.locate(bb.detect(picture(truth, office), wall_gallery(), camera, rigs=[rig])), truth) < 20


def test_the_command_says_what_would_help(room):
    code, report, _ = room("-c camera.yaml -o wall.rig.json")
    assert code == 0 and "would help: a long taped distance, such as --distance" in report


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("0 6 9m", "positive number"), ("0 6 900:", "positive number"), ("0 9 900", "'9'"), ("6 6 1", "two different")],
)
def test_wrong_distances_are_refused_before_the_search(room, flags, cause):
    code, _, message = room(f"--distance {flags} -o wall.rig.json")
    assert code == 2 and cause in message


def test_the_fitted_lens_does_not_replace_an_input(cli, tmp_path, taped):
    taped.save(tmp_path / "wall.camera.yaml")
    code, _, message = cli("rig photo.png -b boards --known wall.camera.yaml -o wall.rig.json")
    assert code == 2 and "would replace the input wall.camera.yaml" in message
