"""Each mechanism of the search has a test here, or in the agenda's C test, that fails without it."""

import numpy as np
import pytest
from hard_scenes import FAMILIES, LONG, SMALL, outcome_of, panels
from scenes import CAMERA, assert_found, sheet

import blobboards as bb
from blobboards._search.trace import Stage, traced
from blobboards._simulation import Conditions, Flaws, Sheet, facing, panel, photograph, pinhole


@pytest.mark.parametrize(
    ("family", "share"),
    [
        ("tiny", 0.7),  # the closer look, and the credit of a search that has found nothing
        ("buried panel", 0.7),  # all that an adjacent board lends, and the fine alignment of a failed coarse one
        ("distant panel", 0.6),  # the template search
        ("mosaic", 0.9),  # the second alignment at a coarser level
        ("hidden strangers", 0.9),
    ],
)
def test_most_hard_boards_are_found_and_no_others(family, share):
    outcome = outcome_of(FAMILIES[family]())
    assert outcome.right >= share * outcome.shown and outcome.wrong == 0


def test_one_tiny_board_leads_to_the_others():
    camera, count = pinhole(640, 480, 1200), 0
    boards = [bb.Board.standard(number, 40) for number in range(6)]
    for seed in range(6):
        rng = np.random.default_rng(seed)
        places = [rng.uniform(-40, 40, 2) + np.array([120 + 200 * (i % 3), 140 + 200 * (i // 3)]) for i in range(6)]
        sheets = [sheet(*each, 20, rng.uniform(0, [40, 360, 360]), camera) for each in zip(boards, places)]
        count += len(bb.detect(photograph(camera, sheets, seed=seed), bb.Gallery(boards), camera))
    assert count >= 0.75 * 6 * len(boards)


def test_a_large_gallery_finds_hidden_boards_beside_a_neighbour():
    gallery, count = bb.Gallery.standard(dict.fromkeys(range(1000), 40) | {0: 120}), 0
    for _, image, _ in panels(16, [gallery.boards[1:5], gallery.boards[:1], gallery.boards[5:9]], 2800, 45, 0.75):
        found = bb.detect(image, gallery, LONG)
        assert all(each.id < 9 for each in found)
        count += len(found)
    assert count >= 16 * 9 / 2


def test_the_boards_of_a_wall_are_aligned_once_and_get_no_closer_look():
    camera, prints = pinhole(960, 720, 1400), panel([SMALL[:8], SMALL[7::-1]] * 3, 8)
    image = photograph(camera, [Sheet(*facing(camera, (480, 360), 620, 15, 30), prints)])
    detector = bb.Detector(bb.Gallery(SMALL[:8]), camera, profile=True)
    found, events = traced(detector, image)
    assert len(found) == len(prints) and (events["stage"] == Stage.COARSE).sum() < 1.25 * len(prints)
    areas = detector.statistics["count.areas"]
    detector.detect(np.full_like(image, 120))
    assert areas < 1.5 * detector.statistics["count.areas"]


def test_a_fit_that_strays_far_is_repeated():
    outcome = outcome_of(FAMILIES["rolled"]())
    assert outcome.right == outcome.shown and outcome.degrees < 0.5


@pytest.mark.parametrize(
    ("family", "statistic", "most_a_board"),
    [
        ("plain", "count.hypotheses", 2),  # a convincing hypothesis holds back others, and repeats are dropped
        ("plain", "count.plausible", 1),  # those that meet after the coarse alignment become one
        ("glare", "count.plausible", 1.5),  # a board claims its blobs where the pixels' model does not see them
        ("glare", "count.described", 1),  # the search ends early where every board was easy
    ],
)
def test_easy_boards_take_little_work(family, statistic, most_a_board):
    outcome = outcome_of(FAMILIES[family]())
    assert outcome.right == outcome.shown and outcome.work.get(statistic, 0) <= most_a_board * outcome.shown


def test_a_traces_events_lie_on_their_board(scene, gallery):
    found, events = traced(bb.Detector(gallery, CAMERA, profile=True), scene[0])
    for each in found:
        pairs = events[(events["stage"] == Stage.FINE) & (events["board"] == gallery.boards.index(each.board))]["pairs"]
        placed = CAMERA.project(pairs["board"][0] @ each.R[:, :2].T + each.t)
        assert placed == pytest.approx(pairs["pixel"][0], abs=1)


def test_the_order_of_a_gallery_changes_nothing():
    """Of many sizes, and so small that most are found beside their neighbours."""
    boards = [bb.Board.generate(36 + 2 * seed, seed, name=str(seed)) for seed in range(14)]
    prints = panel([boards[:5], boards[5:10], boards[10:]], 8)
    image = photograph(LONG, [Sheet(*facing(LONG, (160, 120), 5200, 55, 30, 10), prints)])
    results = [
        {found.name: found.t.tolist() for found in bb.detect(image, bb.Gallery(order), LONG)}
        for order in (boards, boards[::-1], boards[7:] + boards[:7])
    ]
    assert len(results[0]) >= 12 and results[0] == results[1] == results[2]


@pytest.mark.parametrize("smallest", [56, 110])
def test_boards_of_the_smallest_size_are_found_with_less_work(boards, gallery, smallest):
    camera = pinhole(1280, 720, 1100)
    places = [(220 + 280 * (i % 3), 200 + 320 * (i // 3)) for i in range(6)]
    sheets = [sheet(board, places[i], smallest, (8 * i, 0, 0), camera) for i, board in enumerate(boards)]
    image, detector = photograph(camera, sheets), bb.Detector(gallery, camera)
    detector.detect(image)
    areas = detector.statistics["count.areas"]
    assert_found(detector.detect(image, smallest=smallest), sheets, 10, 3)
    assert detector.statistics["count.areas"] < areas / 2
    assert_found(bb.detect(image, gallery, camera, smallest=smallest), sheets, 10, 3)
    tracker = bb.Tracker(gallery, camera, smallest=smallest)
    assert_found(tracker.update(image), sheets, 10, 3)
    assert tracker.statistics["count.areas"] < areas / 2


@pytest.mark.parametrize("keywords", [{"smallest": -1}, {"smallest": np.inf}, {"smallest": 60, "preset": "paper"}])
def test_a_wrong_smallest_is_named(scene, gallery, keywords):
    with pytest.raises(bb.ArgumentError, match="smallest"):
        bb.detect(scene[0], gallery, **keywords)


def test_a_frame_under_flicker_is_searched_once(scene, gallery):
    detector, flicker = bb.Detector(gallery, CAMERA), Conditions(flaws=Flaws(flicker=0.4, flicker_period=14))
    assert_found(detector.detect(photograph(CAMERA, scene[1], flicker)), scene[1])
    assert detector.statistics["count.views"] == 1


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_each_point_names_its_blob(scene, gallery, preset):
    for found in bb.detect(scene[0], gallery, CAMERA, preset=preset):
        assert len(found.blob_indices) > 8
        assert found.board.blobs[found.blob_indices, :2] == pytest.approx(found.object_points[:, :2], abs=1e-4)


def test_a_gallery_gives_the_references_that_its_matches_are_to(scene, gallery):
    features = bb.Detector(gallery).extract(scene[0])
    for feature, board, blob, similarity in features.matches[:: len(features.matches) // 20]:
        blobs, descriptors = gallery.references(gallery[board].name)
        assert descriptors[blobs == blob] @ features.descriptors[feature] == pytest.approx([similarity], abs=1e-3)
