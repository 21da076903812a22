"""A wrong lens, a wrong print or water gives a result within its error bars, and a word about the cause."""

import re

import numpy as np
import pytest
from scenes import CAMERA, sheet
from walls import GREY, LENS, SIDE, pictures, wall_gallery, worst_board

import blobboards as bb
from blobboards._simulation import Print, Sheet, crumpled, facing, misprinted, photograph, pinhole, rolled, rotation
from blobboards._simulation.bends import lifted

PLACES = np.mgrid[110:531:4j, 100:381:3j].reshape(2, -1).T
IN_WATER = pinhole(640, 480, 804, [0.4, 0.3, 0, 0])


def changed(fx=1, fy=1, cx=0, k1=0):
    return bb.Camera(LENS.K * [[fx, 1, 1], [1, fy, 1], [1, 1, 1]] + [[0, 0, cx], [0, 0, 0], [0, 0, 0]], [k1, 0, 0, 0])


@pytest.fixture(scope="module")
def gallery():
    return wall_gallery(print_tolerance=0)


@pytest.fixture(scope="module")
def wall():
    return pictures(8)


def mapped(images, gallery, camera=LENS, **keywords):
    detector = bb.Detector(gallery, camera)
    return bb.Rig.estimate([detector.detect(image) for image in images], origin=0, **keywords)


@pytest.mark.parametrize(
    ("camera", "cause"),
    [
        (changed(k1=0.1), "distortion is wrong"),
        (changed(1.1, 1.1), "focal length is about 600 pixels and not 660"),
        (changed(1 / 1.1, 1 / 1.1), "cropped as stabilisation does"),
        (changed(1.03), "stretched, to 97.1 %"),
        (changed(cx=30), r"centre is at about \(3[12]\d, 2[34]\d\)"),
    ],
    ids=["distortion", "long", "cropped", "stretched", "centre"],
)
def test_a_wrong_lens_is_named_and_does_not_bend_the_map(wall, gallery, camera, cause):
    with pytest.warns(bb.Warning) as said:
        rig = mapped(wall, gallery, camera)
    assert "contradict the camera" in str(said[-1].message) and np.less(worst_board(rig), (0.5, 25)).all()
    assert re.search(cause, str(said[-1].message))


def test_a_slightly_wrong_lens_is_mended_in_silence(wall, gallery):
    assert np.less(worst_board(mapped(wall, gallery, changed(1.003, 1.003))), (0.5, 25)).all()


def test_a_wall_under_water(gallery):
    with pytest.warns(bb.Warning, match="refraction at a flat port") as said:
        rig = mapped(pictures(5, port=10), gallery)
    assert len(said) == 2 and worst_board(rig)[0] < 0.5  # of a frame, and of the map


def test_half_of_the_boards_were_shrunk_to_fit():
    images = pictures(8, bend=lambda id: lambda points: lifted(points * (0.97 if id % 2 else 1), 0))
    with pytest.warns(bb.Warning, match='97.0 % of the others\': "1", "3", "5", "7"'):
        assert np.less(worst_board(mapped(images, wall_gallery())), (0.5, 25)).all()


@pytest.mark.parametrize(
    ("distances", "cause"),
    [({(0, 6): (930, 1)}, "printed at 103.3 %"), ({(0, 6): (900, 1), (1, 7): (920, 1)}, "distances disagree")],
)
def test_distances_that_do_not_fit(wall, distances, cause):
    with pytest.warns(bb.Warning, match=cause):
        mapped(wall, wall_gallery(), distances=distances)


@pytest.mark.parametrize(
    ("camera", "cause"),
    [
        (changed(1.25), "stretched, to 12"),
        (changed(1.3, 1.3), "focal length is about 7"),
        (changed(k1=-0.25), "distort"),
    ],
    ids=["stretched", "zoomed", "distorted"],
)
def test_one_frame_tells_of_a_wrong_lens_once(gallery, camera, cause):
    true = bb.Camera(camera.K, camera.dist, size=LENS.size)
    image = photograph(true, [sheet(gallery[0], (470, 320), 200, (40, 30, 10), true)], None, 0, GREY)
    detector = bb.Detector(gallery, LENS)
    with pytest.warns(bb.Warning, match=f"poses are wrong.*{cause}"):
        detector.detect(image)
    assert len(detector.detect(image)) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_packed_raw_frame_is_called_stretched(gallery, seed):
    """After every four pixels comes a byte of their low bits. No alignment fits, so the pose is the keypoints'."""
    camera, rng = pinhole(320, 240, 300), np.random.default_rng(seed)
    image = photograph(camera, [sheet(gallery[0], (180, 105), 125, (35, 40, 10 + 90 * seed), camera)], None, seed)
    packed = np.dstack([image.reshape(240, 80, 4), rng.integers(0, 256, (240, 80), np.uint8)]).reshape(240, 400)
    with pytest.warns(bb.Warning, match="stretched"):
        bb.Detector(gallery, (300, 300, 165, 119.5)).detect(packed)


def test_bent_paper_and_a_rolling_shutter_are_not_blamed_on_the_lens():
    gallery, rng, rolling = wall_gallery(), np.random.default_rng(0), bb.Camera(LENS.K, size=LENS.size, readout=0.03)
    for seed in range(32):
        bend = [rolled(rng.uniform(100, 1500), seed), crumpled(0.5, SIDE, seed), misprinted(SIDE, seed), None][seed % 4]
        velocity = rng.normal(0, [200] * 3 + [0.4] * 3) * (bend is None)
        angles = rng.uniform(0, [45, 360, 360])
        truth = sheet(gallery[0], PLACES[seed % 12], 170, angles, LENS, bend=bend, velocity=velocity)
        assert len(bb.Detector(gallery, LENS).detect(photograph(rolling, [truth], None, seed, GREY))) == 1


def calibrated(gallery, poses, bend=None, camera=CAMERA, port=None):
    sheets = [Sheet(*pose, [Print(gallery[0])], bend=bend) for pose in poses]
    return bb.calibrate([photograph(camera, [each], None, 0, GREY, port) for each in sheets], gallery)


def all_round(camera, distance=300):
    return [facing(camera, pixel, distance, 35, 100 * index, 70 * index) for index, pixel in enumerate(PLACES)]


def lens_square(found, true):
    misses = (found.K - true.K)[[0, 1, 0, 1], [0, 1, 2, 2]]
    return misses @ np.linalg.solve(found.covariance[:4, :4], misses)


def test_a_board_that_was_glued_from_pages(gallery):
    def glued(points):
        return lifted(points + 0.4 * np.tanh(points / 2)[..., ::-1] * [1, -1], 0)

    result = calibrated(gallery, all_round(CAMERA), glued)
    assert result.left_out == () and lens_square(result.camera, CAMERA) < 20
    assert pytest.approx(CAMERA.K, abs=1) == result.camera.K


def test_views_with_one_roll_blame_the_print_and_not_the_pixels(gallery):
    tilts = np.random.default_rng(0).uniform(-0.5, 0.5, (len(PLACES), 2))
    turns = [rotation([x, 0, 0]) @ rotation([0, y, 0]) for x, y in tilts]
    poses = [bb.Pose(R, 300 * CAMERA.unproject(pixel)) for R, pixel in zip(turns, PLACES)]
    result = calibrated(gallery, poses, lambda points: lifted(points * [1, 1.004], 0))
    assert result.stretch == pytest.approx(1.004, abs=5e-4) and lens_square(result.camera, CAMERA) < 20
    assert result._rolls_one_way


def test_calibrating_behind_a_distant_port(gallery):
    with pytest.warns(bb.Warning, match="do not meet in one point"):
        result = calibrated(gallery, all_round(IN_WATER, 380), camera=LENS, port=30)
    assert result.left_out == ()
    truth = sheet(gallery[0], (480, 350), 100, camera=IN_WATER)
    (found,) = bb.detect(photograph(LENS, [truth], None, 0, GREY, 30), gallery, result.camera)
    turn = (found.inverse() @ bb.Pose(*truth)).R
    assert np.arccos((turn.trace() - 1) / 2) < 2 * np.sqrt(found.covariance[3:, 3:].trace())
