"""Patterns that repeat, and boards that resemble each other."""

import numpy as np
import pytest
from scenes import CAMERA, sheet

import blobboards as bb
from blobboards._simulation import (
    Conditions,
    Occluder,
    Print,
    Sheet,
    chi_square,
    facing,
    photograph,
    pinhole,
    pose_errors,
    rotation,
)

GREY = np.full((480, 640), 120, np.uint8)


def grid(columns, rows, radius=2.5, odd=None, staggered=False, pitch=(10, 10), **keywords):
    x, y = np.mgrid[:columns, :rows].reshape(2, -1)
    centres = np.column_stack([x + staggered * (y % 2) / 2, y / (1 + staggered)]) * pitch
    blobs = np.column_stack([centres - centres.max(0) / 2, np.full(len(x), radius)])
    blobs[0, 2] = odd or radius
    return bb.Board.from_blobs(blobs, tuple(centres.max(0) + pitch), **{"profile": "disc", "name": "grid", **keywords})


def views(board, count, widths=(130, 330)):
    rng = np.random.default_rng(0)
    for seed in range(count):
        truth = sheet(board, width=rng.uniform(*widths), angles=rng.uniform([5, 0, 0], [55, 360, 360]))
        yield truth, photograph(CAMERA, [truth], seed=seed)


@pytest.mark.parametrize(
    "board",
    [
        grid(9, 7, odd=4),
        grid(4, 11, 1.8, staggered=True),
        grid(8, 8, 3, odd=1.8, polarity="light"),
        grid(8, 6, 1.6, odd=2.4, profile="gaussian"),
        grid(7, 7, 2, odd=3.2, pitch=(10, 13)),
    ],
    ids=["odd", "staggered", "light", "gaussian", "oblong"],
)
@pytest.mark.parametrize("camera", [CAMERA, None], ids=["camera", "none"])
def test_a_grid_is_matched_by_its_edges_and_its_odd_blob(board, camera):
    gallery = bb.Gallery([board])
    for truth, image in views(board, 8, (130, 270)):
        (found,) = bb.detect(image, gallery, camera)
        misses = found.image_points - CAMERA.project(truth.in_camera(found.object_points[:, :2]))
        assert np.abs(misses).mean() < 0.25
        assert camera is None or (not found.ambiguous and pose_errors(found, truth)[1] < 0.7)


def test_a_symmetric_grid_is_ambiguous_and_keeps_its_turn_in_a_video():
    with pytest.warns(bb.Warning, match="turn of 180 degrees"):
        gallery = bb.Gallery([grid(8, 6)])
    tracker, first = bb.Tracker(gallery, CAMERA), None
    for roll in range(80, 105, 4):
        truth = sheet(gallery[0], width=220, angles=(30, 40, roll))
        (found,) = tracker.update(photograph(CAMERA, [truth]))
        errors = [pose_errors(pose, truth)[1] for pose in (found, found.alternative)]
        first = first or errors
        assert found.ambiguity == "turn" and min(errors) < 0.3 and np.argmin(errors) == np.argmin(first)


def test_a_symmetric_grids_turn_is_no_mirror_pose_to_a_rig(boards):
    with pytest.warns(bb.Warning, match="turn of 90 degrees"):
        gallery = bb.Gallery([grid(6, 6), boards[0]])
    prints = [Print(boards[0], -40), Print(gallery[0], 40)]
    truths = [facing(CAMERA, (320, 240), 260, 25, 70 * index, 50 * index) for index in range(6)]
    frames = [bb.detect(photograph(CAMERA, [Sheet(*truth, prints)]), gallery, CAMERA) for truth in truths]
    rig = bb.Rig.estimate(frames, origin="b0")
    assert rig.members["grid"].t == pytest.approx([80, 0, 0], abs=0.3)
    for found in frames:
        assert (rig.locate(found).names, rig.locate(found).ambiguity) == (("grid", "b0"), None)
        assert rig.locate(found[:1]).ambiguity == "turn"


def test_a_grid_without_its_edges_is_not_reported_and_that_is_told_once():
    gallery = bb.Gallery([grid(4, 11, 1.8, staggered=True)])
    grille = photograph(CAMERA, [sheet(grid(12, 25, 1.8, staggered=True), width=380)])
    with pytest.warns(bb.Warning, match="fits as well shifted") as told:
        assert bb.detect(grille, gallery, CAMERA) == bb.detect(grille, gallery, CAMERA) == []
    assert len(told) == 1


@pytest.mark.filterwarnings("ignore:.*fits as well shifted")
def test_a_cropped_or_hidden_grid_is_right_or_not_reported():
    gallery, rng, count = bb.Gallery([grid(9, 7, odd=4)]), np.random.default_rng(0), 0
    for seed in range(40):
        hidden = Occluder(rng.uniform(0.1, 0.5), rng.uniform(0, 7), texture=0.3) if seed % 2 else None
        truth = sheet(gallery[0], rng.uniform(0, [640, 480]), 300, rng.uniform(0, [40, 360, 360]), occluder=hidden)
        for found in bb.detect(photograph(CAMERA, [truth], seed=seed), gallery, CAMERA):
            assert pose_errors(found, truth)[0] < 3
            count += 1
    assert count >= 10


@pytest.mark.filterwarnings("ignore:.*fits as well shifted")
@pytest.mark.parametrize("pitch", [7, 10, 15])
def test_a_halftone_takes_bounded_work(pitch):
    y, x = np.mgrid[:240, :320] / pitch
    inked = np.hypot((x + y / 3) % 1 - 0.5, (y - x / 3) % 1 - 0.5) < 0.25 + 0.1 * np.sin(x / 5) * np.cos(y / 4)
    detector = bb.Detector(bb.Gallery([grid(9, 7, odd=4)]), profile=True)
    assert detector.detect(np.where(inked, 30, 230).astype(np.uint8)) == []
    assert detector.statistics.get("count.hypotheses", 0) < 130 * detector.statistics["count.views"]


def test_large_sharp_discs_are_found_and_their_error_bars_hold():
    board, squares = grid(3, 7, 2.2, staggered=True), []
    gallery, sharp = bb.Gallery([board]), Conditions(blur=0.4, sharpening=1.2)
    for seed, (truth, _) in enumerate(views(board, 12, (250, 300))):
        (found,) = bb.detect(photograph(CAMERA, [truth], sharp, seed), gallery, CAMERA)
        assert np.less(pose_errors(found, truth), (0.05, 0.1)).all()
        squares.append(chi_square(found, truth))
    assert np.mean(np.less(squares, 12.59)) > 0.9


def test_cameras_agree_on_a_symmetric_grids_turn():
    mount, pictures = bb.Pose(rotation([0, 0.2, 0.8]), np.array([-50.0, 0, 0])), {"left": [], "right": []}
    with pytest.warns(bb.Warning, match="turn of 90 degrees"):
        gallery = bb.Gallery([grid(8, 8)])
    for index, pixel in enumerate(np.mgrid[230:411:3j, 180:301:3j].reshape(2, -1).T):
        pose = facing(CAMERA, pixel, 280, 35, 100 * index, 50 * index)
        for side, seen in zip(pictures, (pose, mount @ pose)):
            pictures[side].append(photograph(CAMERA, [Sheet(*seen, [Print(gallery[0])])], None, 0, GREY))
    with pytest.warns(bb.Warning, match="distortion is a guess"):
        result = bb.calibrate(pictures, gallery)
    assert result.left_out == () and np.less(pose_errors(result.poses[1], mount), (1, 0.5)).all()


def test_a_pattern_that_is_too_simple():
    with pytest.warns(bb.Warning, match="too simple"):
        bb.Gallery([bb.Board.from_blobs([[0, 0, 3], [20, 5, 2], [-9, 14, 4], [3, -20, 2]], 60, profile="disc")])


def lookalikes(kind):
    first = bb.Board.generate(60, 3, name="first")
    if kind == "finer":
        return first, bb.Board.generate(60, 3, name="second", min_sigma=0.6)
    blobs = first.blobs[1:] if kind == "largest" else first.blobs[1:, [1, 0, 2]] * [-1, 1, 1]
    return first, bb.Board.from_blobs(blobs, 60, name="second")


@pytest.mark.parametrize("kind", ["finer", "largest", "turned"])
def test_lookalikes_are_told_apart_or_not_reported(kind):
    camera, rng, boards, counts = pinhole(240, 200, 600), np.random.default_rng(0), lookalikes(kind), {}
    with pytest.warns(bb.Warning, match="share most of their larger blobs"):
        gallery = bb.Gallery(boards)
    for width in (30, 60, 140):
        for seed in range(24):
            truth = sheet(boards[seed % 2], (120, 100), width, rng.uniform(0, [45, 360, 360]), camera)
            names = [each.name for each in bb.detect(photograph(camera, [truth], seed=seed), gallery, camera)]
            assert names in ([], [boards[seed % 2].name])
            counts[width] = counts.get(width, 0) + len(names)
    assert counts[140] == 24 and (kind == "finer" or counts[30] >= 18)
