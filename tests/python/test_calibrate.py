import pickle

import cv2
import numpy as np
import pytest
import yaml
from messages import raw, write_bag
from PIL import Image
from scenes import CAMERA, assert_found, sheet

import blobboards as bb
from blobboards._files.camera_poses import camera_places
from blobboards._geometry.motions import nearest_rotation
from blobboards._simulation import Print, Sheet, chi_square, facing, panel, photograph, pinhole, pose_errors, rotation
from blobboards._simulation.bends import lifted

PLACES = np.mgrid[60:581:4j, 60:421:3j].reshape(2, -1).T
GREY = np.full((480, 640), 120, np.uint8)


def bowed_and_stretched(points):
    u, v = np.moveaxis(points, -1, 0) / 60
    return lifted(points * [1, 1.004], 0.7 * u * u - 0.3 * v * v)


def views(board, camera=CAMERA, distance=240, bend=bowed_and_stretched):
    poses = [facing(camera, pixel, distance, 35, 100 * index, 70 * index) for index, pixel in enumerate(PLACES)]
    return [photograph(camera, [Sheet(*pose, [Print(board)], bend=bend)], None, 0, GREY) for pose in poses]


def projection_error(found, camera=CAMERA):
    pixels = np.mgrid[50:600:50, 50:450:50].reshape(2, -1).T
    rays = camera.unproject(pixels)
    rays = rays @ nearest_rotation(found.unproject(pixels).T @ rays).T
    return np.sqrt(np.mean(np.sum((found.project(rays) - pixels) ** 2, axis=1)))


def save(folder, images, prefix=""):
    folder.mkdir()
    for index, image in enumerate(images):
        if image is not None:
            Image.fromarray(image).save(folder / f"{prefix}{index}.png")


@pytest.fixture(scope="module")
def images(boards):
    return views(boards[4])


def test_a_bowed_and_stretched_sheet(images, gallery, scene):
    result = bb.calibrate(images, gallery)
    assert projection_error(result.camera) < 0.1 and result.rms < 0.1 and result.left_out == ()
    assert result.stretch == pytest.approx(1.004, abs=2e-4)
    (again,) = bb.detect(images[5], gallery, result.camera, rigs=[pickle.loads(pickle.dumps(result)).rig])
    true = bowed_and_stretched(again.board.blobs[again.blob_indices, :2])
    assert again.object_points == pytest.approx(true / 1.002, abs=0.03)  # pictures do not give the scale
    later = bb.detect(scene[0], gallery, result.camera)
    assert_found(later, scene[1], 0.4, 0.15)
    assert all(chi_square(found, each.pose(each.prints[0])) < 25 for found, each in zip(later, scene[1]))


def test_centres_are_many_and_true_without_a_camera(boards, gallery):
    truth = sheet(boards[4], width=380, angles=(45, 30, 10))
    for camera in (None, CAMERA):
        (found,) = bb.detect(photograph(CAMERA, [truth]), gallery, camera)
        misses = np.linalg.norm(
            found.image_points - CAMERA.project(truth.in_camera(found.object_points[:, :2])), axis=1
        )
        assert 0.6 < np.sqrt(np.mean((misses / found.point_deviations) ** 2)) < 2 and misses[:5].mean() < 0.25
        assert camera or (len(misses) > 600 and np.sqrt(np.mean(misses**2)) < 0.08)


@pytest.mark.parametrize(
    ("model", "style", "camera"),
    [
        ("rational", "opencv", CAMERA),
        ("fisheye", "ros", pinhole(640, 480, 260, [0.03, -0.01, 0, 0], "fisheye")),
        ("unified", "opencv", pinhole(640, 480, 600, [1.4, -0.1, 0.02, 0, 0], "unified")),
        ("double_sphere", "kalibr", pinhole(640, 480, 210, [-0.15, 0.6], "double_sphere")),
        ("extended_unified", "ros", pinhole(640, 480, 250, [0.62, 1.1], "extended_unified")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_model_and_format(cli, tmp_path, boards, images, model, style, camera):
    save(tmp_path / "views", images if camera is CAMERA else views(boards[4], camera, 130, None))
    boards[4].save("large.json")
    assert cli(f"calibrate views -b large.json --model {model} --format {style} -o new.yaml")[::2] == (0, "")
    found = bb.Camera.load("new.yaml")
    assert (found.model, found.size) == (camera.model, (640, 480)) and projection_error(found, camera) < 0.15
    assert found.covariance.shape == (4 + len(found.dist),) * 2 and cv2.imread("new.yaml.report.png").std() > 10
    if style == "opencv":
        storage = cv2.FileStorage("new.yaml", cv2.FILE_STORAGE_READ)
        assert storage.getNode("camera_matrix").mat() == pytest.approx(found.K)


def test_two_cameras_that_see_different_boards_of_a_rig(cli, tmp_path, boards):
    second, mount = (
        pinhole(640, 480, 560, [-0.05, 0, 0, 0]),
        bb.Pose(rotation([0.02, -0.05, 0.01]), np.array([-110.0, 3, 5])),
    )
    prints = panel([boards[:2], boards[2:4]], 10)
    bb.Rig({item.marker.name: (np.eye(3), [item.x, item.y, 0]) for item in prints}).save("sheet.rig.json")
    boards[3].save("boards/b3.json")
    poses = [
        facing(CAMERA, pixel * [0.8, 1] + [200, 0], 260, 30, 100 * index, 70 * index)
        for index, pixel in enumerate(PLACES)
    ]
    save(
        tmp_path / "left", [photograph(CAMERA, [Sheet(R, t, prints[::2], 90)], None, 0, GREY) for R, t in poses], "left"
    )
    right = [
        photograph(second, [Sheet(mount.R @ R, mount.R @ t + mount.t, prints[1::2])], None, 0, GREY) for R, t in poses
    ]
    save(tmp_path / "right", [None, *right[1:]], "right")
    command = "calibrate left right --each-a-camera -b boards -o chain.yaml"
    assert "never sees a board at the same moment" in cli(command)[2]
    assert cli(command + " --rig sheet.rig.json")[0] == 0
    found = np.array(yaml.safe_load((tmp_path / "chain.yaml").read_text())["cam1"]["T_cn_cnm1"])
    assert np.less(pose_errors(bb.Pose(found[:3, :3], 1000 * found[:3, 3]), mount), (0.7, 0.2)).all()
    assert pytest.approx(second.K, abs=2) == bb.Camera.load("chain.yaml", 1).K


@pytest.mark.parametrize("mistake", ["zoomed", "turned"])
def test_views_that_disagree(boards, gallery, mistake):
    camera = bb.Camera(CAMERA.K + np.array([[0, 0, 12], [0, 0, -9], [0, 0, 0]]), CAMERA.dist, size=CAMERA.size)
    good = views(boards[4], camera)
    bad = (
        [image[::-1, ::-1] for image in good]
        if mistake == "turned"
        else views(boards[4], pinhole(640, 480, 660, CAMERA.dist))
    )
    with pytest.warns(bb.Warning, match="left out"):
        result = bb.calibrate([*good, bad[1], bad[6]], gallery)
    assert sorted(result.left_out) == ["images[12]", "images[13]"] and projection_error(result.camera, camera) < 0.1
    with pytest.raises(bb.Error, match="do not agree"):
        bb.calibrate(good[::2] + bad[1::2], gallery)


def test_calibrate_refuses_views_that_face_one_way(cli, tmp_path, boards):
    for index in range(4):
        Image.fromarray(np.pad(boards[0].render(100), ((20 * index, 99 - 20 * index),) * 2, constant_values=255)).save(
            f"flat{index}.png"
        )
    code, _, message = cli("calibrate flat0.png flat1.png flat2.png flat3.png -b boards -o new.yaml")
    assert code == 1 and "tilt" in message and not (tmp_path / "new.yaml").exists()


def test_a_stereo_bag_with_a_dropped_frame_and_a_drifting_board(cli, boards):
    boards[4].save("large.json")
    rng, messages = np.random.default_rng(0), []
    for index, pixel in enumerate(PLACES):
        R, t = facing(CAMERA, pixel * [0.8, 1] + [120, 0], 260, 35, 100 * index, 70 * index)
        for side, place in (("left", t), ("right", t + rng.normal([-60, 0, 0], 0.2))):
            image = photograph(CAMERA, [Sheet(R, place, [Print(boards[4])])], None, 0, GREY)
            messages += [(f"/{side}/image", index, "Image", raw(image))] * ((side, index) != ("left", 2))
    write_bag("run.bag", messages)
    assert cli("calibrate run.bag --topic /left/image --topic /right/image -b large.json -o chain.yaml")[::2] == (0, "")
    assert camera_places("chain.yaml", [None] * 2)[1].pose.t == pytest.approx([-60, 0, 0], abs=0.5)
    right = bb.Camera.load("chain.yaml", 1)
    misses = (right.K - CAMERA.K)[[0, 1, 0, 1], [0, 1, 2, 2]]
    assert misses @ np.linalg.solve(right.covariance[:4, :4], misses) < 20


def test_a_telecentric_lens_is_named(boards, gallery):
    with pytest.raises(bb.Error, match="telecentric"):
        bb.calibrate(views(boards[4], pinhole(640, 480, 6e6), 2.4e6, None), gallery)
