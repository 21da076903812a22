"""Other tools' files, each written here in its tool's layout for one and the same camera."""

import json
import struct

import cv2
import numpy as np
import pytest

import blobboards as bb

K = np.array([[610.5, 0, 322.25], [0, 605.0, 238.75], [0, 0, 1]])
DIST = [-0.2, 0.05, 0.001, -0.002]
FLAT = " ".join(map(str, K.ravel()))
PINHOLE = {"fx": 610.5, "fy": 605, "cx": 322.25, "cy": 238.75}
TERMS = dict(zip(("k1", "k2", "p1", "p2"), DIST))
FISHEYE_TERMS = dict(zip(("k1", "k2", "k3", "k4"), DIST))
SIZE = {"width": 640, "height": 480}


def lines(values, pattern="{}: {}\n"):
    return "".join(pattern.format(*item) for item in values.items())


SCALARS = lines(PINHOLE | SIZE)
ROS = f"""image_width: 640
image_height: 480
camera_matrix: {{rows: 3, cols: 3, data: {K.ravel().tolist()}}}
distortion_model: plumb_bob
distortion_coefficients: {{rows: 1, cols: 4, data: {DIST}}}
projection_matrix: {{rows: 3, cols: 4, data: [1, 0, 1, 0, 0, 1, 1, 0, 0, 0, 1, 0]}}
"""
KALIBR = f"""cam0:
  camera_model: scaramuzza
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
        "D2": np.array([DIST]),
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
        (KALIBR, 0, "scaramuzza"),
        ("fx: 600\ncx: 320\ncy: 240", 0, "no fy"),
        ("a:\n\t\tb: 1\n\tc: 2", 0, "tabs"),
        (SCALARS + "model: pinhole\nk4: 0.1", 0, "fourth radial"),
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


def load(tmp_path, content, **keywords):
    (tmp_path / "camera").write_text(content if isinstance(content, str) else json.dumps(content))
    return bb.Camera.load(tmp_path / "camera", **keywords)


def vins(model, **groups):
    body = "".join(f"{name}_parameters:\n" + lines(values, "   {}: {}\n") for name, values in groups.items())
    return f"%YAML:1.0\n---\nmodel_type: {model}\nimage_width: 640\nimage_height: 480\n{body}"


def basalt(kind, **terms):
    cameras = [{"camera_type": kind, "intrinsics": PINHOLE | terms}, {"camera_type": "fov", "intrinsics": PINHOLE}]
    return {"value0": {"intrinsics": cameras, "resolution": [[640, 480], [700, 500]]}}


def kalibr(model, terms, dist=()):
    return (
        f"cam0:\n  camera_model: {model}\n  intrinsics: {[*terms, *PINHOLE.values()]}\n  resolution: [640, 480]\n"
        f"  distortion_model: {'radtan' if dist else 'none'}\n  distortion_coeffs: {list(dist)}\n"
    )


ECHO = f"header:\n  seq: 3\nheight: 480\nwidth: 640\ndistortion_model: plumb_bob\nD: {DIST}\nK: {K.ravel().tolist()}\n"
METASHAPE = SIZE | {"f": 605, "b1": 5.5, "cx": 2.75, "cy": -0.75, "k1": -0.2, "k2": 0.05, "p1": -0.002, "p2": 0.001}
LAYOUTS = {
    "kitti": (
        f"calib_time: 01-Jan-2020 10:00:00\ncorner_dist: 0.1\nS_02: 640 480\nK_02: {FLAT}\nD_02: -0.2 0.05 1e-3 -2e-3 "
        "0",
        "opencv",
        DIST,
    ),
    "ost": (
        f"# oST\n[image]\nwidth\n640\nheight\n480\n[left]\ncamera matrix\n{FLAT}\ndistortion\n-0.2 0.05 0.001 -0.002 "
        "0\n",
        "opencv",
        DIST,
    ),
    "echo": (ECHO + "binning_x: 0\nroi: {x_offset: 0, y_offset: 0, height: 0, width: 0}\n---\n", "opencv", DIST),
    "open3d": (SIZE | {"intrinsic_matrix": K.T.ravel().tolist()}, "opencv", []),
    "photonvision": (
        {
            "resolution": SIZE,
            "cameraIntrinsics": {"data": K.ravel().tolist()},
            "cameraExtrinsics": {"data": [*DIST, 0]},
        },
        "opencv",
        DIST,
    ),
    "gyroflow": (
        {
            "camera_model": "Hero",
            "calib_dimension": {"w": 640, "h": 480},
            "fisheye_params": {"camera_matrix": K.tolist(), "distortion_coeffs": DIST},
        },
        "fisheye",
        DIST,
    ),
    "named in passing": (
        {"calibration_model": "fisheye", "K": K.tolist(), "D": [[d] for d in DIST], "dim": [640, 480]},
        "fisheye",
        DIST,
    ),
    "a matrix and terms": (
        {"K": K.tolist(), "distortion": TERMS, "image": SIZE, "board": {"width": 9, "height": 6}},
        "opencv",
        DIST,
    ),
    "words of other meanings": (
        {"lens_type": "fisheye", "K": K.tolist(), "dist": [*DIST, 0.1], "alpha": 1, "beta": "yes", "xi": "a", **SIZE},
        "opencv",
        [*DIST, 0.1],
    ),
    "omnidir": (
        f"<s><K>{FLAT}</K><D>-0.2 0.05 0.001 -0.002</D><xi>1.2</xi><size>640 480</size></s>",
        "unified",
        [1.2, *DIST],
    ),
    "mrcal": (
        f"{{'lensmodel': 'LENSMODEL_OPENCV4', # fx\n 'intrinsics': {[*PINHOLE.values(), *DIST]},"
        " 'imagersize': [640, 480,],}",
        "opencv",
        DIST,
    ),
    "kalibr omni": (kalibr("omni", [1.2], DIST), "unified", [1.2, *DIST]),
    "kalibr ds": (kalibr("ds", [-0.2, 0.6]), "double_sphere", [-0.2, 0.6]),
    "kalibr eucm": (kalibr("eucm", [0.6, 1.1]), "extended_unified", [0.6, 1.1]),
    "basalt ds": (basalt("ds", xi=-0.2, alpha=0.6), "double_sphere", [-0.2, 0.6]),
    "basalt ucm": (basalt("ucm", alpha=0.6), "extended_unified", [0.6, 1]),
    "basalt kb4": (basalt("kb4", **FISHEYE_TERMS), "fisheye", DIST),
    "orb-slam": (lines({"type": '"PinHole"'} | PINHOLE | TERMS | SIZE, "Camera.{}: {}\n"), "opencv", DIST),
    "orb-slam3": (
        lines({"type": "KannalaBrandt8"} | SIZE, "Camera.{}: {}\n") + lines(PINHOLE | FISHEYE_TERMS, "Camera1.{}:{}\n"),
        "fisheye",
        DIST,
    ),
    "stella": (
        "Camera:\n" + lines({"model": "fisheye", "cols": 640, "rows": 480} | PINHOLE | FISHEYE_TERMS, "\t{}:\t{}\n"),
        "fisheye",
        DIST,
    ),
    "vins": (vins("PINHOLE", distortion=TERMS, projection=PINHOLE), "opencv", DIST),
    "vins mei": (
        vins(
            "MEI",
            mirror={"xi": 1.2},
            distortion=TERMS,
            projection=dict(zip(("gamma1", "gamma2", "u0", "v0"), PINHOLE.values())),
        ),
        "unified",
        [1.2, *DIST],
    ),
    "vins kb": (
        vins(
            "KANNALA_BRANDT",
            projection=dict(zip(("mu", "mv", "u0", "v0", "k2", "k3", "k4", "k5"), [*PINHOLE.values(), *DIST])),
        ),
        "fisheye",
        DIST,
    ),
    "realsense": (
        SIZE
        | {
            "fx": 610.5,
            "fy": 605,
            "ppx": 322.25,
            "ppy": 238.75,
            "model": "distortion.brown_conrady",
            "coeffs": [*DIST, 0],
        },
        "opencv",
        DIST,
    ),
    "ini": ("[LEFT_CAM]\n" + lines(PINHOLE | TERMS | SIZE, "{}={}\n") + "[STEREO]\nBaseline=120", "opencv", DIST),
    "nerf": ({"fl_x": 610.5, "fl_y": 605, "cx": 322.75, "cy": 239.25, "w": 640, "h": 480, **TERMS}, "opencv", DIST),
    "metashape": (
        f"<calibration><projection>frame</projection>{lines(METASHAPE, '<{0}>{1}</{0}>')}</calibration>",
        "opencv",
        DIST,
    ),
    "commented json": (
        f'/* lab */ {{"K": {K.tolist()}, // see "a"\n "url": "a://b", "dist": {[*DIST, 0]}, "size": [640, 480],}}',
        "opencv",
        DIST,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    content, model, dist = LAYOUTS[layout]
    camera = load(tmp_path, content, index=0)
    assert (camera.K.tolist(), np.trim_zeros(camera.dist, "b").tolist(), camera.size, camera.model) == (
        K.tolist(),
        dist,
        (640, 480),
        model,
    )


@pytest.mark.parametrize(("focal", "guess"), [(610.5, "opencv"), (250, "fisheye")])
def test_four_coefficients_in_a_column(tmp_path, cli, focal, guess):
    content = {"K": [[focal, 0, 320], [0, focal, 240], [0, 0, 1]], "D": [[-0.03], [0.01], [0], [0.001]]}
    with pytest.warns(bb.Warning, match="fisheye"):
        assert load(tmp_path, content).model == guess
    assert [load(tmp_path, content, model=model).model for model in ("opencv", "fisheye")] == ["opencv", "fisheye"]
    assert "--camera-model" in cli("detect photo.png -b boards -c camera")[2]
    assert "--camera-model" not in cli("detect photo.png -b boards -c camera --camera-model fisheye")[2]


@pytest.mark.parametrize(
    "extra",
    [
        {"lens_coeffs": DIST},
        {"kc": [*DIST, 0]},
        {"lens": {"radial": [0.1]}},
        {"warp": DIST},
        {"D": [*DIST, 0], "digital_lens": "superview"},
        {"D": [*DIST, 0], "input_horizontal_stretch": 1.33},
        {"extra": {"terms": {"k1": 0.1}}},
    ],
)
def test_coefficients_are_not_dropped_in_silence(tmp_path, extra):
    with pytest.warns(bb.Warning, match="is not read"):
        load(tmp_path, {"K": K.tolist(), "rotation": [0, 0, 0, 1], **extra})


def test_a_region_binning_and_the_rectified_camera(tmp_path, scene, gallery):
    P = "P: [500, 0, 300, -50, 0, 501, 250, 0, 0, 0, 1, 0]\n"
    text = ECHO + P + "binning_x: 2\nbinning_y: 2\nroi: {x_offset: 400, y_offset: 40, width: 200, height: 300}"
    camera, point = load(tmp_path, text), [150, -20, 500]
    assert camera.size == (100, 150)
    assert 2 * (camera.project(point) + 0.5) + [400, 40] == pytest.approx(bb.Camera(K, DIST).project(point) + 0.5)
    assert bb.detect(np.zeros((150, 100)), gallery, camera) == []  # quietly, though its centre is outside
    with pytest.warns(bb.Warning, match="whole sensor"):
        assert len(bb.detect(scene[0], gallery, camera)) == 3
    rectified = load(tmp_path, ECHO + P, rectified=True)
    assert rectified.K.tolist() == [[500, 0, 300], [0, 501, 250], [0, 0, 1]] and not rectified.dist.any()
    with pytest.raises(bb.FormatError, match="no projection matrix"):
        load(tmp_path, ECHO, rectified=True)


ONE_BASED = K + np.array([[0, 0, 1], [0, 0, 1], [0, 0, 0]])
SPLIT = {"RadialDistortion": DIST[:2], "TangentialDistortion": DIST[2:]}


@pytest.mark.parametrize(
    "content",
    [
        {"K": ONE_BASED.tolist(), "ImageSize": [480, 640], **SPLIT},
        {"params": {"IntrinsicMatrix": ONE_BASED.T.tolist(), "ImageSize": [480, 640], **SPLIT}},
        {"FocalLength": [610.5, 605], "PrincipalPoint": [323.25, 239.75], "ImageSize": [480, 640], **SPLIT},
        f"A: {ONE_BASED.T.tolist()}\nrad: {DIST[:2]}\ntan: {DIST[2:]}\nsize: [640, 480]",
        f"[cam] # left\nmatrix = {json.dumps(ONE_BASED.tolist(), indent=1)}\nshape = [480, 640]\n"
        f"[cam.distortion]\nradial = {DIST[:2]}\ntangential = {DIST[2:]}",
    ],
    ids=["K", "transposed", "vectors", "yaml", "toml"],
)
def test_matlabs_form_is_known_by_its_shape(tmp_path, content):
    assert_is_the_camera(load(tmp_path, content))


def test_a_toml_matrix_under_any_name(tmp_path):
    text = f'[[cameras]]\nname = "a"\nsize = [640, 480]\nmatrix = {K.tolist()}\ndistortions = {[*DIST, 0]}'
    assert_is_the_camera(load(tmp_path, text))


def test_a_numbered_model_and_a_choice_of_cameras(tmp_path):
    camera = {"cameraType": 1, "distortionCoeff": [*DIST, *[0] * 10], "intrinsicMatrix": K.tolist(), **SIZE}
    content = {"cameraData": [[2, camera | {"cameraType": 0, "intrinsicMatrix": ONE_BASED.tolist()}], [1, camera]]}
    assert_is_the_camera(load(tmp_path, content, index=1), "fisheye")
    with pytest.warns(bb.Warning, match="2 cameras.*socket 2, right.*--camera-index"):
        assert load(tmp_path, content).model == "opencv"
    with pytest.raises(bb.FormatError, match="equirectangular"):
        load(tmp_path, camera | {"cameraType": 2})
    with pytest.warns(bb.Warning, match="names no lens model"):
        load(tmp_path, PINHOLE | {"lens_type": 3})


@pytest.mark.parametrize("zeros", [{}, dict.fromkeys(TERMS, 0)])
def test_each_side_takes_its_own_coefficients(tmp_path, zeros):
    sections = {"LEFT_CAM": PINHOLE | zeros, "RIGHT_CAM": PINHOLE | SIZE | zeros}
    sections |= {"LEFT_DISTO": {"k1": 0.3}, "RIGHT_DISTO": TERMS}
    text = "".join(f"[{name}]\n" + lines(values, "{}={}\n") for name, values in sections.items())
    assert_is_the_camera(load(tmp_path, text, index=1))
    assert load(tmp_path, text, index=0).dist[0] == 0.3


@pytest.mark.parametrize(
    ("focal", "dist", "model", "word"),
    [
        (280, [-0.01, 0.04, -0.04, 0.008, 0], "opencv", "a fisheye's"),
        (600, [-0.2, 0.05, 0.3, 0.001, 0.002], "opencv", "order"),
        (600, [-0.28, 0.09, 0.001, 0], "fisheye", "a pinhole's"),
        (600, [-9, 0, 0, 0], "opencv", "folds"),
    ],
)
def test_an_implausible_lens_from_any_source(gallery, focal, dist, model, word):
    camera = bb.Camera([[focal, 0, 320], [0, focal, 240], [0, 0, 1]], dist, model)
    with pytest.warns(bb.Warning, match=word):
        bb.detect(np.zeros((480, 640), np.uint8), gallery, camera)


ZED = {"LEFT_CAM_HD": PINHOLE | TERMS | SIZE, "LEFT_DISTO": dict.fromkeys(("k1", "k2", "k4", "k5", "k6"), 0.4)}
MATLAB = {"IntrinsicMatrix": ONE_BASED.T.tolist(), "ImageSize": [480, 640], **SPLIT}
KNOWN_BY_OTHER_KEYS = {
    "zed": ("".join(f"[{name}]\n" + lines(values, "{}={}\n") for name, values in ZED.items()), 0, "opencv"),
    "repeated": ({"K": K.tolist(), "dist": [*DIST, 0], "radial_distortion": DIST[:2], **SIZE}, 0, "opencv"),
    "named": ({"K": K.tolist(), "distortion_model": "equidistant", "radial_distortion": DIST, **SIZE}, 0, "fisheye"),
    "stereo": ({"CameraParameters1": MATLAB | {"RadialDistortion": [1, 2]}, "CameraParameters2": MATLAB}, 1, "opencv"),
    "kb": (
        {
            "FocalLength": [610.5, 605],
            "PrincipalPoint": [323.25, 239.75],
            "ImageSize": [480, 640],
            "DistortionCoefficients": DIST,
        },
        0,
        "fisheye",
    ),
    "calibmar": (
        f"model: OPENCV\nparameters: {[610.5, 605, 322.75, 239.25, *DIST]}\nnon_svp_model: NONE\n" + lines(SIZE),
        0,
        "opencv",
    ),
}


@pytest.mark.parametrize("kind", KNOWN_BY_OTHER_KEYS)
def test_one_fit_is_read_whole(tmp_path, kind):
    content, index, model = KNOWN_BY_OTHER_KEYS[kind]
    camera = load(tmp_path, content, index=index)
    assert_is_the_camera(camera, model)
    assert not camera.dist[4:].any()


def test_colmaps_binary_file_and_an_npz_with_frames(tmp_path):
    (tmp_path / "cameras.bin").write_bytes(
        struct.pack("<QiiQQ8d", 1, 7, 4, 640, 480, 610.5, 605, 322.75, 239.25, *DIST)
    )
    assert_is_the_camera(bb.Camera.load(tmp_path / "cameras.bin"))
    np.savez_compressed(tmp_path / "a.npz", mtx=K, dist=DIST, size=(640, 480), frames=np.array([None] * 10**5))
    assert_is_the_camera(bb.Camera.load(tmp_path / "a.npz"))  # the frames would need unpickling


def test_nesting_has_a_limit(tmp_path):
    (tmp_path / "deep.json").write_text("[" * 5000)
    with pytest.raises(bb.Error, match="limit of 100 levels"):
        bb.Board.load(tmp_path / "deep.json")
    with pytest.raises(bb.Error, match="100 levels"):
        load(tmp_path, "a: " + "[" * 50000)
