import json

import cv2
import numpy as np
import pytest

import blobboards as bb

K = np.array([[610.5, 0, 322.25], [0, 605.0, 238.75], [0, 0, 1]])
DIST = [-0.2, 0.05, 0.001, -0.002]
POINTS = np.random.default_rng(0).uniform([-250, -200, 400], [250, 200, 900], (200, 3))


@pytest.mark.parametrize("dist", [None, DIST, [*DIST, 0.01], [*DIST, 0.01, 0.1, 0.02, 0.003]])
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
        ((K, [0.1] * 12), "dist"),
        ((K, None, "opencv", (640.5, 480)), "size"),
    ],
)
def test_bad_intrinsics_are_named(arguments, word):
    with pytest.raises(bb.ArgumentError, match=word):
        bb.Camera(*arguments)


ROS = f"""image_width: 640
image_height: 480
camera_matrix: {{rows: 3, cols: 3, data: {K.ravel().tolist()}}}
distortion_model: plumb_bob
distortion_coefficients: {{rows: 1, cols: 4, data: {DIST}}}
projection_matrix: {{rows: 3, cols: 4, data: [1, 0, 1, 0, 0, 1, 1, 0, 0, 0, 1, 0]}}
"""
KALIBR = f"""cam0:
  camera_model: omni
  intrinsics: [1.1, 1, 1, 1, 1]
cam1:
  camera_model: pinhole
  intrinsics: [610.5, 605.0, 322.25, 238.75]
  distortion_model: equidistant
  distortion_coeffs: {DIST}
  resolution: [640, 480]
"""
COLMAP = """# Camera list
7 FOV 640 480 600 600 320 240 0.9
3 OPENCV 640 480 610.5 605 322.75 239.25 -0.2 0.05 0.001 -0.002
"""


def assert_is_the_camera(camera, model="opencv"):
    assert (camera.K.tolist(), camera.dist[:4].tolist(), camera.size, camera.model) == (
        K.tolist(),
        DIST,
        (640, 480),
        model,
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("text", "index", "model"),
    [(ROS, 0, "opencv"), (KALIBR, 1, "fisheye"), (COLMAP, 1, "opencv")],
    ids=["ros", "kalibr", "colmap"],
)
def test_text_files_as_windows_saves_them(tmp_path, text, index, model, encoding):
    (tmp_path / "camera").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_is_the_camera(bb.Camera.load(tmp_path / "camera", index), model)


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_opencvs_own_files(tmp_path, suffix):
    storage = cv2.FileStorage(str(tmp_path / f"camera.{suffix}"), cv2.FILE_STORAGE_WRITE)
    for key, value in {
        "image_width": 640,
        "image_height": 480,
        "M1": np.eye(3),
        "D1": np.zeros(5),
        "M2": K,
        "D2": np.array(DIST),
    }.items():
        storage.write(key, value)
    storage.release()
    assert_is_the_camera(bb.Camera.load(tmp_path / f"camera.{suffix}", index=1))


def test_npz(tmp_path):
    np.savez(tmp_path / "camera.npz", mtx=K, dist=[DIST], size=(640, 480))
    assert_is_the_camera(bb.Camera.load(tmp_path / "camera.npz"))


def test_a_damaged_npz_is_refused_or_reads_the_same(tmp_path):
    path, refusals = tmp_path / "camera.npz", 0
    np.savez_compressed(path, mtx=K)
    whole = path.read_bytes()
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :])
        try:
            assert np.array_equal(bb.Camera.load(path).K, K)
        except bb.FormatError:
            refusals += 1
    assert refusals > len(whole) / 2


@pytest.mark.parametrize(
    ("text", "index", "word"),
    [
        (KALIBR, 0, "omni"),
        (COLMAP, 0, "FOV"),
        (ROS, 1, "holds 1 camera"),
        ("", 0, "no camera"),
        (ROS[:60], 0, "camera"),
        (json.dumps({"K": K.tolist(), "my_distortion": DIST}), 0, "distortion"),
        (json.dumps({"K": [10**400] * 9}), 0, "too large"),
        ("".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9 if i else 1}]\n" for i in range(12)) + "K: *a12", 0, "limit"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, index, word):
    (tmp_path / "camera").write_text(text)
    with pytest.raises(bb.Error, match=word):
        bb.Camera.load(tmp_path / "camera", index)
