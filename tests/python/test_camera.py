import pickle
import re

import cv2
import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA, assert_found, sheet

import blobboards as bb
from blobboards._simulation import Print, Sheet, facing, photograph, pinhole, rotation

K = np.array([[610.5, 0, 322.25], [0, 605.0, 238.75], [0, 0, 1]])
DIST = [-0.2, 0.05, 0.001, -0.002]
TILTED = [*DIST, 0.01, 0, 0, 0, 0.01, -0.004, 0.008, 0.002, 0.03, -0.02]
POINTS = np.random.default_rng(0).uniform([-250, -200, 400], [250, 200, 900], (200, 3))


@pytest.mark.parametrize("dist", [None, DIST, [*DIST, 0.01], [*DIST, 0.01, 0.1, 0.02, 0.003], TILTED[:12], TILTED])
def test_projection_is_opencvs(dist):
    camera = bb.Camera(K, dist)
    expected = cv2.projectPoints(POINTS, np.zeros(3), np.zeros(3), K, camera.dist)[0][:, 0]
    assert camera.project(POINTS) == pytest.approx(expected, abs=1e-8)
    assert camera.unproject(expected) == pytest.approx(POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True), abs=1e-8)


def test_fisheye_projection_is_opencvs():
    camera, wide = bb.Camera(K, [0.02, -0.01, 0.003, 0.001], "fisheye"), POINTS * [8, 8, 1]
    assert camera.project(wide) == pytest.approx(
        cv2.fisheye.projectPoints(wide[None], np.zeros(3), np.zeros(3), K, camera.dist)[0][0], abs=1e-8
    )


def test_scaling_keeps_the_images_edges():
    camera = bb.Camera(K, DIST, size=(640, 480))
    assert camera.scaled((1280, 960)).project(POINTS) + 0.5 == pytest.approx(2 * (camera.project(POINTS) + 0.5))


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ((np.eye(2),), "K"),
        ((K * [0, 1, 1],), "fx"),
        ((K.T,), "K"),
        ((K, [np.nan] * 4), "dist"),
        ((K, None, "omni"), "model"),
        ((K, [0.1] * 15), "dist"),
        ((K, [0.1, 1.5], "double_sphere"), "alpha"),
        ((K, None, "opencv", (640.5, 480)), "size"),
    ],
)
def test_bad_intrinsics_are_named(arguments, word):
    with pytest.raises(bb.ArgumentError, match=word):
        bb.Camera(*arguments)


WIDE = {
    "fisheye": (190, [0.01, -0.002, 0, 0]),
    "unified": (480, [1.6, -0.1, 0.05, 0.001, -0.001]),
    "double_sphere": (150, [-0.2, 0.57]),
    "extended_unified": (185, [0.6, 1.05]),
}


def published(model, points):
    """Each as its authors write it, in units of the focal length."""
    (x, y, z), d, dist = points.T, np.linalg.norm(points, axis=1), WIDE[model][1]
    if model == "unified":
        on_plane = np.column_stack([x, y, z + dist[0] * d])
        return cv2.projectPoints(on_plane, np.zeros(3), np.zeros(3), np.eye(3), np.array(dist[1:]))[0][:, 0]
    if model == "double_sphere":
        xi, alpha = dist
        return (
            points[:, :2] / (alpha * np.sqrt(x * x + y * y + (xi * d + z) ** 2) + (1 - alpha) * (xi * d + z))[:, None]
        )
    alpha, beta = dist
    return points[:, :2] / (alpha * np.sqrt(beta * (x * x + y * y) + z * z) + (1 - alpha) * z)[:, None]


@pytest.mark.parametrize("model", list(WIDE)[1:])
def test_the_sphere_models_reach_behind_the_camera(model):
    camera, rays = bb.Camera(np.eye(3), WIDE[model][1], model), np.random.default_rng(0).normal(size=(500, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    rays = rays[rays[:, 2] > -0.4]
    assert camera.project(300 * rays) == pytest.approx(published(model, rays), abs=1e-9)
    assert camera.unproject(published(model, rays)) == pytest.approx(rays, abs=1e-7)
    assert np.isnan(camera.project([0.1, 0, -1])).all() and np.isnan(camera.unproject([50, 0])).all()


@pytest.mark.parametrize("model", WIDE)
def test_a_board_beyond_180_degrees_is_found_and_tracked(boards, gallery, model):
    camera = pinhole(800, 800, *WIDE[model], model)
    tracker = bb.Tracker(gallery, camera)
    for degrees in (97, 97.5, 98):
        pixel = camera.project(rotation([0, 0, 0.8]) @ rotation([0, np.radians(degrees), 0])[:, 2])
        truth = Sheet(*facing(camera, pixel, 140, 25, 30, 10), [Print(boards[0])])
        assert truth.t[2] < 0
        assert_found(tracker.update(photograph(camera, [truth])), [truth])
    assert tracker.statistics.get("count.hypotheses", 0) < 2


def test_a_tilted_sensor_with_a_prism(boards, gallery):
    camera = bb.Camera(K, TILTED, size=(640, 480))
    truth = sheet(boards[0], (500, 350), camera=camera)
    assert_found(bb.detect(photograph(camera, [truth]), gallery, camera), [truth], 0.3, 0.1)


@pytest.mark.parametrize(
    ("fx", "cx", "cy", "size", "cause"),
    [
        (600, 0, 0, (640, 480), "edge"),
        (600, 900, 240, (640, 480), "outside"),
        (600, -20, 240, None, "outside"),
        (4.2, 320, 240, (640, 480), "millimetres"),
        (0.94, 0.5, 0.5, None, "normalised"),
        (1200, 639, 479, None, "size of about 1278x958"),
        (300, 160, 120, None, "size of about 320x240"),
        (300, 160, 120, (640, 480), "size of about 320x240"),
        (600, 240, 320, None, "turned"),
    ],
)
def test_a_camera_that_cannot_be_the_images(scene, gallery, fx, cx, cy, size, cause):
    camera = bb.Camera([[fx, 0, cx], [0, fx, cy], [0, 0, 1]], size=size)
    for search in (lambda image: bb.detect(image, gallery, camera), bb.Tracker(gallery, camera).update):
        with pytest.warns(bb.Warning) as caught:
            search(scene[0])
        assert caught[0].filename == __file__ and re.search(cause, str(caught[0].message))


def test_scaling_to_another_shape_and_an_upside_down_photograph(tmp_path, scene, gallery):
    with pytest.warns(bb.Warning, match="aspect ratio"):
        CAMERA.scaled((1280, 720))
    exif = Image.Exif()
    exif[0x0112] = 3
    Image.fromarray(scene[0]).save(tmp_path / "turned.jpg", exif=exif)
    with pytest.warns(bb.Warning, match="EXIF"):
        bb.detect(tmp_path / "turned.jpg", gallery, CAMERA)


def test_a_sizeless_calibration_on_the_command_line(cli):
    np.savez("twice.npz", K=CAMERA.scaled((1280, 960)).K)
    code, _, message = cli("detect photo.png photo.png -b boards -c twice.npz --scale-camera")
    assert code == 0 and message.count("no size to scale from") == 1 and "may not be this image's" in message


def test_the_covariance_of_the_intrinsics_enters_the_poses(scene, gallery, detections):
    """Each error of the camera moves a pose as the added covariance says."""
    for error in np.array([[3, 3, 0, 0, 0, 0, 0, 0, 0], [0, 0, 2, -1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0.02, 0, 0, 0, 0]]):
        K = CAMERA.K + np.array([[error[0], 0, error[2]], [0, error[1], error[3]], [0, 0, 0]])
        camera = bb.Camera(K, CAMERA.dist + error[4:], size=CAMERA.size, covariance=np.outer(error, error))
        camera = pickle.loads(pickle.dumps(camera.scaled((1280, 960)).scaled((640, 480))))
        trusting = bb.detect(scene[0], gallery, bb.Camera(camera.K, camera.dist))
        for found, plain, exact in zip(bb.detect(scene[0], gallery, camera), trusting, detections):
            added = np.sqrt(np.trace((found.covariance - plain.covariance)[:3, :3]))
            assert added == pytest.approx(np.linalg.norm(found.t - exact.t), rel=0.25, abs=0.1)
    with pytest.raises(bb.ArgumentError, match="covariance"):
        bb.Camera(K, covariance=-np.eye(4))
