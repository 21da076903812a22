import cv2
import numpy as np
import pytest
from scenes import CAMERA, assert_found, assert_identical, corners_of, sheet, true_pixels

import blobboards as bb
from blobboards._simulation import Conditions, Occluder, chi_square, clutter, photograph, pinhole


def test_poses(detections, scene):
    assert_found(detections, scene[1], mm=0.5, degrees=0.2)
    assert all(
        found.visible > 0.9 and found.score >= 5 and not found.ambiguous and found.alternative is None
        for found in detections
    )


def test_conventions_are_opencvs(detections, scene):
    for found, truth in zip(detections, scene[1]):
        corners = np.pad(corners_of(found.board), ((0, 0), (0, 1)))
        assert cv2.Rodrigues(found.rvec)[0] == pytest.approx(found.R)
        assert cv2.projectPoints(corners, found.rvec, found.t, CAMERA.K, CAMERA.dist)[0][:, 0] == pytest.approx(
            found.corners, abs=0.1
        )
        assert cv2.perspectiveTransform(corners[None, :, :2], found.H)[0] == pytest.approx(found.corners, abs=1e-3)
        assert found.corners == pytest.approx(true_pixels(truth, corners), abs=0.15)
        assert cv2.solvePnP(found.object_points, found.image_points, CAMERA.K, CAMERA.dist)[2].ravel() == pytest.approx(
            truth.t, abs=1
        )


def test_image_points_are_measurements(boards, gallery):
    """One blob is printed out of place, which no reprojection would show."""
    blobs = boards[0].blobs
    blobs[10, 0] += 0.15
    truth = sheet(bb.Board.from_blobs(blobs, 60, name="b0"), width=300)
    (found,) = bb.detect(photograph(CAMERA, [truth]), gallery, CAMERA)
    index = np.linalg.norm(found.object_points[:, :2] - boards[0].blobs[10, :2], axis=1).argmin()
    assert np.linalg.norm(found.image_points[index] - true_pixels(truth, blobs[10:11])) < 0.25
    assert np.linalg.norm(found.image_points[index] - true_pixels(truth, boards[0].blobs[10:11])) > 0.4


def test_the_paper_preset(scene, gallery):
    assert_found(bb.detect(scene[0], gallery, CAMERA, preset="paper"), scene[1], mm=2, degrees=1)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_without_a_camera(boards, gallery, preset):
    camera = pinhole(640, 480, 600)
    truth = sheet(boards[3], width=220, camera=camera)
    (found,) = bb.detect(photograph(camera, [truth]), gallery, preset=preset)
    assert (found.name, found.R, found.t, found.rvec, found.covariance) == ("b3", None, None, None, None)
    assert found.corners == pytest.approx(
        true_pixels(truth, corners_of(boards[3]), camera), abs=0.2 if preset == "default" else 1
    )


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_same_input_gives_the_same_output(scene, gallery, preset):
    first = bb.detect(scene[0], gallery, CAMERA, preset=preset)
    assert bb.detect(clutter(700, 300, np.random.default_rng(0)), gallery, preset=preset) == []
    assert_identical(first, bb.detect(scene[0], gallery, CAMERA, preset=preset))


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_two_copies_are_both_reported(boards, gallery, preset):
    sheets = [sheet(boards[0], (450, 130)), sheet(boards[0], (180, 330), angles=(40, 150, 100))]
    assert_found(bb.detect(photograph(CAMERA, sheets), gallery, CAMERA, preset=preset), sheets, 2, 1)


def test_a_board_that_lies_on_another(boards, gallery):
    sheets = [sheet(boards[0], (300, 240), 260, (20, 0, 0)), sheet(boards[1], (320, 240), 80, (20, 0, 30))]
    assert_found(bb.detect(photograph(CAMERA, sheets), gallery, CAMERA), sheets)


def test_boards_under_glare_are_not_fitted_over_and_over(scene, gallery):
    _, sheets = scene
    detector = bb.Detector(gallery, CAMERA)
    assert_found(detector.detect(photograph(CAMERA, sheets, Conditions(glare=2))), sheets)
    assert detector.statistics["count.plausible"] <= len(sheets) + 1


def test_half_outside_the_image(boards, gallery):
    sheets = [sheet(boards[1], (638, 240), 200)]
    found = bb.detect(photograph(CAMERA, sheets), gallery, CAMERA)
    assert_found(found, sheets)
    assert found[0].visible == pytest.approx(0.5, abs=0.12)


def test_overflowing_the_frame(boards, gallery):
    sheets = [sheet(boards[4], width=1800, angles=(20, 30, 10))]
    assert_found(bb.detect(photograph(CAMERA, sheets), gallery, CAMERA), sheets, 0.2, 0.2)


@pytest.mark.parametrize(
    "occluder",
    [
        Occluder(0.7),
        Occluder(0.6, 1, texture=0.6),
        Occluder(0.4, 0.4, bars=3, texture=0.3),
        Occluder(0.25, 2, bars=6, reflectance=0.1),
    ],
    ids=["plain", "textured", "fingers", "fence"],
)
def test_occluders(boards, gallery, occluder):
    sheets = [sheet(boards[0], width=220, occluder=occluder)]
    found = bb.detect(photograph(CAMERA, sheets), gallery, CAMERA)
    assert_found(found, sheets)
    assert found[0].visible == pytest.approx(1 - occluder.share, abs=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_deep_shade_amid_bright_clutter(boards, gallery, seed):
    sheets = [sheet(boards[2], width=85, angles=(45, 70 * seed, 20), margin=3)]
    image = photograph(CAMERA, sheets, Conditions(dot_gain=0.9, exposure=0.05, full_well=900), seed)
    found = bb.detect(image, gallery, CAMERA)
    assert_found(found, sheets, 2, 2)
    assert found[0].score > 10 and found[0].visible > 0.8


@pytest.mark.parametrize("dpi", [40, 300])
def test_a_boards_own_image(boards, gallery, dpi):
    image = boards[3].render(dpi)
    (found,) = bb.detect(image, gallery)
    assert found.corners == pytest.approx(
        (corners_of(boards[3]) / boards[3].size + 0.5) * image.shape[::-1] - 0.5, abs=0.2
    )


def test_light_beside_dark(boards):
    light = bb.Board.generate(60, 9, polarity="light")
    sheets = [sheet(boards[0], (170, 240)), sheet(light, (460, 240))]
    assert_found(bb.detect(photograph(CAMERA, sheets), bb.Gallery([boards[0], light]), CAMERA), sheets)


@pytest.mark.parametrize("bow", [0.01, -0.01, 0.04])
def test_a_bowed_sheet_keeps_an_honest_pose(boards, gallery, bow):
    truth = sheet(boards[4], width=300, bow=bow * 132)
    (found,) = bb.detect(photograph(CAMERA, [truth]), gallery, CAMERA)
    assert_found([found], [truth], 250 * abs(bow), 1)
    assert chi_square(found, truth.pose(truth.prints[0])) < 30


def test_intrinsics_one_percent_off(scene, gallery):
    wrong = bb.Camera(CAMERA.K * [[1.01, 1, 0.99], [1, 1.01, 1.01], [1, 1, 1]], CAMERA.dist)
    assert_found(bb.detect(scene[0], gallery, wrong), scene[1], mm=5, degrees=1.2)


def test_fisheye(boards, gallery):
    camera = pinhole(640, 480, 230, [0.02, -0.01, 0, 0], "fisheye")
    sheets = [sheet(boards[0], (90, 240), 120, camera=camera), sheet(boards[4], (400, 250), 200, camera=camera)]
    assert_found(bb.detect(photograph(camera, sheets), gallery, camera), sheets)


@pytest.mark.parametrize(
    "conditions",
    [
        Conditions(blur=2.2),
        Conditions(motion=8),
        Conditions(exposure=0.06, full_well=600),
        Conditions(exposure=1.8),
        Conditions(shadow=0.8),
        Conditions(glare=1),
        Conditions(jpeg=25, sharpening=1.5),
        Conditions(halftone=60, dot_gain=2.2),
    ],
    ids=["defocus", "motion", "dark", "bright", "shadow", "glare", "stream", "halftone"],
)
def test_bad_conditions(scene, gallery, conditions):
    assert_found(bb.detect(photograph(CAMERA, scene[1], conditions), gallery, CAMERA), scene[1], 3, 1)


def test_covariance_is_true_and_flips_are_flagged(boards, gallery):
    rng, camera = np.random.default_rng(0), pinhole(640, 480, 2400)
    distances, flagged = [], 0
    for seed in range(8):
        sheets = [
            sheet(
                board,
                (110 + 210 * (i % 3), 120 + 240 * (i // 3)),
                rng.uniform(34, 110),
                rng.uniform([0, 0, 0], [55, 360, 360]),
                camera,
            )
            for i, board in enumerate(boards)
        ]
        for found in bb.detect(photograph(camera, sheets, seed=seed), gallery, camera):
            truth = sheets[boards.index(found.board)]
            assert np.linalg.eigvalsh(found.covariance).min() > 0
            flagged += found.ambiguous
            if found.ambiguous:
                assert min(np.abs(R - truth.R).max() for R in (found.R, found.alternative.R)) < 0.2
            else:
                distances.append(chi_square(found, truth.pose(truth.prints[0])))
    assert len(distances) + flagged >= 46 and 0 < flagged < 16
    assert np.mean(np.less(distances, 12.59)) > 0.8 and np.median(distances) > 1.5


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_strangers_are_not_reported(scene, boards, gallery, preset):
    assert bb.detect(scene[0], bb.Gallery(boards[3:]), CAMERA, preset=preset) == []
    assert bb.detect(scene[0][:, ::-1], gallery, CAMERA, preset=preset) == []


def test_a_larger_gallery_asks_for_more_evidence(boards, scene):
    fillers = [bb.Board.generate(8, seed, name=f"filler {seed}") for seed in range(197)]
    few, many = (bb.detect(scene[0], bb.Gallery([*boards[:3], *rest]), CAMERA) for rest in ([], fillers))
    drops = [a.score - b.score for a, b in zip(few, many, strict=True)]
    assert 0.5 < np.median(drops) / np.log(200 / 50) < 1.5


def test_a_region_answers_in_the_whole_images_pixels(scene, gallery, detections):
    found = bb.detect(scene[0], gallery, CAMERA, region=(331, 21, 500, 270))
    assert_found(found, scene[1][1:2])
    assert found[0].corners == pytest.approx(detections[1].corners, abs=0.1)


def test_an_image_too_large_for_one_view_is_tiled(boards, gallery):
    image, places = (
        np.full((10000, 13000), 230, np.uint8),
        {0: (100, 120, 50), 1: (6440, 4950, 50), 4: (5000, 200, 600)},
    )
    for index, (x, y, dpi) in places.items():
        pattern = boards[index].render(dpi)
        image[y : y + len(pattern), x : x + len(pattern)] = pattern * 0.9
    detector = bb.Detector(gallery)
    found = detector.detect(image)
    assert detector.statistics["count.views"] > 1
    assert np.array([each.corners[0] for each in found]) == pytest.approx(
        np.array(list(places.values()))[:, :2] - 0.5, abs=0.6
    )


def test_noise_and_dots_take_bounded_work(gallery):
    y, x = np.mgrid[:1080, :1920]
    detector = bb.Detector(gallery)
    for image in (np.random.default_rng(0).integers(0, 256, x.shape, np.uint8), (x % 6 > 2) | (y % 6 > 2)):
        assert detector.detect(image) == []
        assert detector.statistics.get("count.described", 0) < 1500 and detector.statistics["count.waits"] < 60


def test_overlays(scene, gallery, detections):
    outlined = bb.draw(scene[0], detections, CAMERA)
    for x, y in np.rint([found.corners[2] for found in detections]).astype(int):
        assert outlined[y, x, 1] > outlined[y, x, 0]
    features = bb.Detector(gallery).extract(scene[0])
    assert len(features.seeds) == len(features.ellipses) == len(features.patches) == len(features.descriptors)
    assert (bb.draw_features(scene[0], features) == (0, 230, 90)).all(2).sum() > 1000


def test_wrong_arguments_are_named(scene, gallery, boards):
    for word, arguments, keywords in [
        ("gallery", (boards,), {}),
        ("camera", (gallery, CAMERA.K[0]), {}),
        ("preset", (gallery,), {"preset": "quick"}),
        ("region", (gallery,), {"region": (0, 0, -1, 5)}),
    ]:
        with pytest.raises(bb.ArgumentError, match=word):
            bb.detect(scene[0], *arguments, **keywords)
    with pytest.raises(bb.ArgumentError, match=r"320x240.*640x480.*scaled"):
        bb.detect(scene[0][::2, ::2], gallery, CAMERA)
