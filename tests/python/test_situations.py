"""Each ordinary imaging situation, on a small frame. The benchmark's `losses` part has more of each."""

import numpy as np
import pytest
from scenes import assert_found, corners_of, sheet

import blobboards as bb
from blobboards._search.trace import Stage, traced
from blobboards._simulation import Conditions, Occluder, Print, Sheet, dot_marker, facing, panel, photograph, pinhole
from blobboards._simulation.situations import SITUATIONS, stage

CAMERA = pinhole(480, 360, 700)


@pytest.fixture(scope="module")
def mixed(boards):
    discs = [bb.Board.generate(60, seed, name=f"discs {seed}", profile="disc") for seed in range(2)]
    return bb.Gallery([*boards[:3], *discs, *(dot_marker(seed, radius=2, name=f"dots {seed}") for seed in range(2))])


def assert_on_its_line_of_sight(found, truth):
    board = truth.prints[0].marker
    assert [each.name for each in found] == [board.name]
    assert np.linalg.norm(CAMERA.project(np.array([found[0].t])) - CAMERA.project(np.array([truth.t]))) < 2
    assert found[0].t[2] == pytest.approx(truth.t[2], rel=0.03)


@pytest.mark.parametrize("situation", sorted(set(SITUATIONS) - {"ghost"}))
@pytest.mark.parametrize("seed", range(2))
def test_a_gaussian_board(boards, gallery, situation, seed):
    image, truth = stage(SITUATIONS[situation], boards[seed], CAMERA, seed)
    assert_on_its_line_of_sight(bb.detect(image, gallery, CAMERA), truth)


@pytest.mark.parametrize(
    "situation", ["plain", "high gain", "faint ink", "overexposed", "speckled ground", "heavy JPEG"]
)
@pytest.mark.parametrize("name", ["b0", "discs 1", "dots 0"])
def test_each_kind_of_board_in_one_gallery(mixed, situation, name):
    image, truth = stage(SITUATIONS[situation], next(each for each in mixed.boards if each.name == name), CAMERA, 3)
    assert_on_its_line_of_sight(bb.detect(image, mixed, CAMERA), truth)


@pytest.mark.parametrize("shift", [8, 16, 30])
def test_a_ghost_image_is_no_second_copy(boards, gallery, shift):
    image = photograph(CAMERA, [sheet(boards[0], (240, 180), 170, camera=CAMERA)], Conditions(ghost=shift))
    assert [found.name for found in bb.detect(image, gallery, CAMERA)] == ["b0"]


def test_copies_that_touch_are_no_ghosts(boards, gallery):
    image = photograph(CAMERA, [Sheet(*facing(CAMERA, (240, 180), 350, 20, 0, 0), panel([[boards[0]] * 2], gap=1))])
    assert [found.name for found in bb.detect(image, gallery, CAMERA)] == ["b0", "b0"]


def test_dots_that_were_entered_as_gaussian_blobs():
    printed = dot_marker(4, name="dots")
    truth = sheet(printed, (240, 180), 170, camera=CAMERA)
    gallery = bb.Gallery([bb.Board.from_blobs(printed.blobs * [1, 1, 0.8], printed.size, name="dots")])
    assert_found(bb.detect(photograph(CAMERA, [truth]), gallery, CAMERA), [truth], 2, 1)


def test_unknown_discs_and_dots_are_not_reported(mixed):
    for seed in range(10, 16):
        stranger = dot_marker(seed, radius=2) if seed % 2 else bb.Board.generate(60, seed, profile="disc")
        assert bb.detect(stage(SITUATIONS["plain"], stranger, CAMERA, seed)[0], mixed, CAMERA) == []


def test_a_hot_pixel_changes_no_pose(boards, gallery):
    image = stage(SITUATIONS["plain"], boards[0], CAMERA, 0)[0].astype(np.uint16) * 4
    (clean,) = bb.detect(image, gallery, CAMERA)
    image[3, 3] = 65535
    assert bb.detect(image, gallery, CAMERA)[0].t == pytest.approx(clean.t, abs=0.01)


@pytest.mark.parametrize(("size", "profile"), [(120, "gaussian"), (60, "disc")])
def test_a_large_picture_of_a_board_without_a_camera(size, profile):
    board = bb.Board.generate(size, 0, profile=profile)
    image = board.render(600)
    (found,) = bb.detect(image, bb.Gallery([board]))
    assert found.corners == pytest.approx((corners_of(board) / size + 0.5) * len(image) - 0.5, abs=0.5)
    assert found.visible > 0.97


def test_the_trace_follows_a_board_through_every_stage(boards, gallery):
    truth = Sheet(*facing(CAMERA, (240, 180), 350, 20, 0, 0), [Print(boards[1])])
    (found,), events = traced(bb.Detector(gallery, CAMERA, profile=True), photograph(CAMERA, [truth]))
    assert set(events["stage"]) == set(Stage)
    last = events[(events["stage"] == Stage.FINE) & (events["board"] == 1)][-1]
    assert last["odds"] == pytest.approx(found.score, abs=1e-3)
    assert last["pairs"]["pixel"] == pytest.approx(CAMERA.project(truth.in_camera(last["pairs"]["board"])), abs=0.3)


def test_flicker_bands_down_a_frame_that_was_turned(boards, gallery):
    image = stage(SITUATIONS["slow flicker"], boards[0], CAMERA, 0)[0]
    assert [found.name for found in bb.detect(np.rot90(image), gallery)] == ["b0"]


def test_blinds_behind_a_board_are_not_printed_onto_it(boards, gallery):
    blinds = np.repeat(128 + 90 * np.sin(np.arange(360) / 2.5)[:, None], 480, 1).astype(np.uint8)
    truth = sheet(boards[0], (240, 180), 110, camera=CAMERA)
    assert_found(bb.detect(photograph(CAMERA, [truth], background=blinds), gallery, CAMERA), [truth], 0.5, 0.3)


@pytest.mark.parametrize("axis", [0, 45, 90, 135])
def test_grazing_in_any_direction(boards, gallery, axis):
    truth = sheet(boards[0], (240, 180), 200, (82, axis, 20), CAMERA)
    assert_on_its_line_of_sight(bb.detect(photograph(CAMERA, [truth]), gallery, CAMERA), truth)


def test_dots_that_were_printed_too_small():
    printed = dot_marker(4, radius=1, name="dots")
    truth = sheet(printed, (240, 180), 260, camera=CAMERA)
    gallery = bb.Gallery([bb.Board.from_blobs(printed.blobs * [1, 1, 1.8], printed.size, name="dots", profile="disc")])
    assert_found(bb.detect(photograph(CAMERA, [truth]), gallery, CAMERA), [truth], 1, 0.5)


def test_boards_too_small_for_seeds_are_found_beside_a_neighbour(boards, gallery):
    prints = panel([[boards[2], boards[0], boards[5]]], gap=8)
    image = photograph(CAMERA, [Sheet(*facing(CAMERA, (240, 180), 1000, 72, 90, 0), prints)])
    assert [found.name for found in bb.detect(image, gallery, CAMERA)] == ["b0", "b2", "b5"]


def test_hidden_boards_are_found_beside_a_neighbour_and_unknown_ones_are_not(boards):
    camera, small = pinhole(320, 240, 2400), [bb.Board.generate(40, 10 + seed, name=f"s{seed}") for seed in range(10)]
    gallery, grey, count = bb.Gallery([boards[4], *small[:8]]), np.full((240, 320), 120, np.uint8), 0
    for seed in range(12):
        rows = [small[:4], [small[8], boards[4], small[9]], small[4:8]]
        prints = panel(rows, 8, Occluder(0.7, (seed + 0.5) * np.pi / 2))
        truth = Sheet(*facing(camera, (160, 120), 2800, 45, seed * 50, seed * 20), prints)
        places = {item.marker.name: truth.pose(item).t for item in prints}
        for found in bb.detect(photograph(camera, [truth], None, seed, grey), gallery, camera):
            assert np.linalg.norm(np.diff(camera.project(np.array([found.t, places[found.name]])), axis=0)) < 4
            count += 1
    assert count >= 0.8 * 12 * len(gallery)


def test_a_known_board_in_a_wall_of_unknown_ones(boards, gallery):
    tiles = [np.pad(bb.Board.generate(40, 100 + seed).render(64), 8, constant_values=255) for seed in range(8)]
    wall = [[tiles[(row + column) % 8] for column in range(10)] for row in range(6)]
    wall[3][4] = np.pad(boards[2].render(64), 8, constant_values=255)
    assert [found.name for found in bb.detect(np.block(wall), gallery)] == ["b2"]
