"""Scenes that invite a wrong pose that seems sure, or a board that is not there."""

import numpy as np
import pytest
from scenes import sheet

import blobboards as bb
from blobboards._simulation import (
    Conditions,
    Occluder,
    Print,
    Sheet,
    chi_square,
    dot_marker,
    facing,
    panel,
    photograph,
    pinhole,
    pose_errors,
    rotation,
)

CAMERA, GREY = pinhole(320, 240, 600), np.full((240, 320), 120, np.uint8)


def holes(pitch):
    centres = pitch * (np.mgrid[-7:8, -7:8].reshape(2, -1).T)
    blobs = np.column_stack([centres, np.full(len(centres), pitch / 4)])
    return bb.Board.from_blobs(blobs[np.abs(centres).max(1) < 44], 90, profile="disc")


def test_a_fragment_beside_a_patterned_cover_is_right_or_flagged():
    gallery, sure, wrong = bb.Gallery.standard(60, ids=range(6)), 0, 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        truth = sheet(gallery[seed % 6], (160, 120), rng.uniform(90, 130), rng.uniform(0, [45, 360, 360]), CAMERA)
        turn = bb.Pose(rotation([0, 0, rng.integers(4) * np.pi / 2]), np.zeros(3))
        shift = bb.Pose(np.eye(3), np.array([15 + 60 * rng.uniform(0.13, 0.33), 0, -0.5]))
        pattern = holes(rng.uniform(6, 9)) if seed % 2 else bb.Board.standard(2000 + seed, 90)
        cover = Sheet(*bb.Pose(*truth) @ turn @ shift, [Print(pattern)], 0)
        for found in bb.detect(photograph(CAMERA, [truth, cover], None, seed, GREY), gallery, CAMERA):
            sure += not found.ambiguous
            wrong += not found.ambiguous and pose_errors(found, truth)[1] > 3 and chi_square(found, truth) > 36
    assert sure >= 60 and wrong <= 1


@pytest.mark.parametrize("board", [bb.Board.standard(3, 60, profile="disc"), dot_marker(3)], ids=["discs", "dots"])
def test_sharp_rims_are_seen_and_their_error_bars_hold(board):
    gallery, rng, squares, shares = bb.Gallery([board], print_tolerance=0), np.random.default_rng(0), [], []
    for seed in range(40):
        truth = sheet(board, rng.normal([160, 120], 9), rng.uniform(95, 130), rng.uniform(0, [45, 360, 360]), CAMERA)
        (found,) = bb.detect(photograph(CAMERA, [truth], Conditions(blur=0.45), seed, GREY), gallery, CAMERA)
        squares.append(chi_square(found, truth))
        shares.append(found.visible)
    assert np.sum(np.greater(squares, 36)) <= 1 and np.median(shares) > 0.9


def test_a_rig_does_not_report_a_face_that_is_covered():
    gallery = bb.Gallery.standard({0: 80, 1: 12}, ids=[0, 1])
    detector = bb.Detector(gallery, CAMERA, rigs=[bb.Rig({0: np.eye(4), 1: (np.eye(3), [55, 0, 0])})])
    for seed in range(60):
        rng = np.random.default_rng(seed)
        pose = facing(CAMERA, (140, 120), 600 * 12 / rng.uniform(9, 11), *rng.uniform(0, [30, 360, 360]))
        prints = [Print(gallery[0]), Print(gallery[1], 55, 0, Occluder(1, reflectance=rng.uniform(0.3, 0.75)))]
        assert [each.id for each in detector.detect(photograph(CAMERA, [Sheet(*pose, prints)], None, seed, GREY))] == [
            0
        ]


@pytest.mark.parametrize(
    ("make", "numbers", "pixels", "blur"),
    [(bb.Board.standard, (922, 1727), 30, 1.6), (lambda seed, size: bb.Board.generate(size, seed), (297, 27), 16, 0.7)],
    ids=["standard", "custom"],
)
def test_a_stranger_beside_known_boards_is_not_its_lookalike(make, numbers, pixels, blur):
    first, second, third, known, stranger = (make(number, 30) for number in (1, 2, 3, *numbers))
    gallery, counts = bb.Gallery([first, second, third, known]), {known: 0, stranger: 0}
    for seed in range(120):
        rng, shown = np.random.default_rng(seed), stranger if seed % 4 else known
        pose = facing(CAMERA, (160, 120), 600 * 30 / pixels, *rng.uniform(0, [40, 360, 360]))
        truth = Sheet(*pose, panel([[first, shown], [second, third]], rng.uniform(3, 9)))
        found = bb.detect(photograph(CAMERA, [truth], Conditions(blur=blur), seed, GREY), gallery, CAMERA)
        counts[shown] += known.name in [each.name for each in found]
    assert counts[stranger] == 0 and counts[known] >= 20


def test_a_double_image_is_one_board(boards, gallery):
    counts = []
    for seed in range(12):
        truth = sheet(boards[0], (160, 120), 100, (20, 40 * seed, 0), CAMERA)
        counts.append(len(bb.detect(photograph(CAMERA, [truth], Conditions(ghost=30), seed, GREY), gallery, CAMERA)))
    assert counts.count(1) >= 11


def test_a_vibrating_rolling_shutter_is_told(scene, gallery):
    image, camera = scene[0].astype(float), pinhole(640, 480, 600, [-0.15, 0.05, 0.001, -0.001, 0])
    columns, shifts = np.arange(640), 600 * np.radians(0.25) * np.sin(2 * np.pi * 55 * 0.03 * np.arange(480) / 480)
    wavy = np.array([np.interp(columns + shift, columns, row) for shift, row in zip(shifts, image)])
    with pytest.warns(bb.Warning, match="vibrates"):
        bb.Detector(gallery, camera).detect(np.rint(wavy).astype(np.uint8))
