"""Other tools' layouts of tags and of cameras."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from scenes import CAMERA

import blobboards as bb
from blobboards._files.camera_poses import camera_places
from blobboards._geometry.motions import from_quaternion, quaternion, rotation_vector
from blobboards._simulation import Print, Sheet, facing, photograph, rotation

POSE = {"translation": {"x": 2, "y": 0.5, "z": 1}, "rotation": {"quaternion": {"W": 0, "X": 0, "Y": 0, "Z": 1}}}
FIELDS = [
    {"tags": [{"ID": 3, "pose": POSE}], "field": {"length": 16}},
    {"field-tags": [{"ID": 3, "pose": POSE}], "field-dimensions": {"length": 16}},
    {"fiducials": [{"id": 3, "size": 165.1, "transform": [-1, 0, 0, 2, 0, -1, 0, 0.5, 0, 0, 1, 1, 0, 0, 0, 1]}]},
]


@pytest.mark.parametrize("field", FIELDS)
def test_a_field(tmp_path, field):
    """A tag that faces along -x, seen from the origin."""
    (path := tmp_path / "field.json").write_text(json.dumps(field))
    R, t = (rig := bb.Rig.load(path)).members["3"]
    assert t.tolist() == [2000, 500, 1000] and np.allclose(R.T, [[0, -1, 0], [0, 0, -1], [1, 0, 0]])
    assert pickle.loads(pickle.dumps(rig)).sizes == ({3: 165.1} if "fiducials" in field else {})
    assert (rig.covariances["3"][0, 0], bb.Rig.load(path, tolerance=(2, 1)).covariances["3"][0, 0]) == (36, 4)


@pytest.mark.parametrize("output", ["built.fmap", "built.json --format wpilib"])
def test_a_field_is_written_as_it_was_built(cli, output):
    tags = [{"ID": id, "pose": POSE | {"translation": {"x": 2, "y": -0.08 * id, "z": 1}}} for id in range(4)]
    Path("drawn.json").write_text(json.dumps({"tags": tags, "field": {"length": 16, "width": 8}}))
    prints = [Print(bb.Board.standard(id, 60), 80 * id - 120, 8 * (id == 2)) for id in range(4)]
    Image.fromarray(photograph(CAMERA, [Sheet(*facing(CAMERA, (320, 240), 400, 25, 30), prints)])).save("wall.png")
    code, report, _ = cli(f"rig wall.png --id 0-3 --size 60 -c camera.yaml --known drawn.json -o {output}")
    built = bb.Rig.load(output.split()[0]).members
    assert code == 0 and report.count("offset of") == 4 and built["2"].t[2] == pytest.approx(994, abs=1.5)
    assert np.allclose(built["2"].R, bb.Rig.load("drawn.json").members["2"].R, atol=0.02)


def test_the_bundles_of_ros_2(tmp_path):
    tags = "ids: [1]\n        1: {size: 0.07, transform: [0.1, 0, 0, 0, 0, 1, 0]}\n        2: {size: 0.05}"
    (path := tmp_path / "tags.yaml").write_text(
        f"/**:\n  ros__parameters:\n    tag_bundles:\n      dock:\n        {tags}"
    )
    rig = bb.Rig.load(path)
    assert rig.sizes == {1: 70} and rig.members["1"].matrix[:3].tolist() == [
        [-1, 0, 0, 100],
        [0, -1, 0, 0],
        [0, 0, 1, 0],
    ]
    path.write_text("tag_bundles: [{name: a, layout: [{id: 1}]}, {name: a, layout: [{id: 2}]}]")
    with pytest.raises(bb.FormatError, match="two of its bundles are called a"):
        bb.Rig.load(path)
    path.write_text("tag_bundles: []\n" + "#" * 2**20)
    with pytest.raises(bb.FormatError, match="limit of 1 MB"):
        bb.Rig.load(path)


def test_bundles_and_a_trajectory(cli, tmp_path):
    truth = facing(CAMERA, (320, 240), 250, 25, 30)
    prints = [Print(bb.Board.standard(4, 60), 0, 0), Print(bb.Board.standard(5, 60), 70, 20)]
    Image.fromarray(photograph(CAMERA, [Sheet(*truth, prints)])).save("1700000000.25.png")
    layout = "[{id: 4, size: 0.06}, {id: 5, size: 0.06, x: 0.07, y: -0.02, qw: 1}]"
    (tmp_path / "tags.yaml").write_text(
        f"tag_bundles: [{{name: cart/front, layout: {layout}}}, {{layout: [{{id: 9}}]}}]"
    )
    command = "detect 1700000000.25.png --id 0-9 -c camera.yaml -o run.tum --rig tags.yaml"
    assert "cart/front, bundle_1" in cli(command)[2]
    assert "id 4 a size of 60 mm, and --size gives it 50" in cli(command + ":cart/front --size 50")[2]
    assert cli(command + ":cart/front")[::2] == (0, "")
    row, camera = np.loadtxt("run.tum"), bb.Pose(np.diag([1, -1, -1]), np.zeros(3)) @ truth.inverse()
    assert row[0] == 1700000000.25 and row[1:4] == pytest.approx(camera.t / 1000, abs=5e-4)
    assert from_quaternion(row[4:]) == pytest.approx(camera.R, abs=3e-3)


MOUNT = bb.Pose(rotation([0.02, -0.1, 0.03]), np.array([-120.0, 2, 5]))
K, FLAT = CAMERA.K.tolist(), {"fx": 600, "fy": 600, "cx": 320, "cy": 240}
KALIBR = {
    "intrinsics": list(FLAT.values()),
    "resolution": [640, 480],
    "distortion_model": "radtan",
    "distortion_coeffs": [0] * 4,
}


def in_metres(pose):
    return bb.Pose(pose.R, pose.t / 1000).matrix.tolist()


def basalt(pose):
    return dict(
        zip(("px", "py", "pz", "qx", "qy", "qz", "qw"), [*(pose.t / 1000).tolist(), *quaternion(pose.R).tolist()])
    )


def ros(R, P):
    return {
        "camera_matrix": K,
        "rectification_matrix": R.tolist(),
        "projection_matrix": np.column_stack([K, [P, 0, 0]]).tolist(),
    }


def rectifying():
    x = -MOUNT.t / np.linalg.norm(MOUNT.t)
    y = np.cross([0, 0, 1], x) / np.hypot(*x[:2])
    return np.array([x, y, np.cross(x, y)])


R, T, TURN = MOUNT.R.tolist(), MOUNT.t.tolist(), rotation_vector(MOUNT.R).tolist()
LINK = {"rotationMatrix": R, "translation": dict(zip("xyz", (MOUNT.t / 10).tolist())), "toCameraSocket": 2}
PAIRS = {
    "opencv": {"M1": K, "M2": K, "R": R, "T": T},
    "kitti": {
        "K_00": K,
        "R_00": np.eye(3).tolist(),
        "T_00": [0, 0, 0],
        "K_01": K,
        "R_01": R,
        "T_01": (MOUNT.t / 1000).tolist(),
    },
    "imu": {"cam0": KALIBR | {"T_cam_imu": in_metres(MOUNT)}, "cam1": KALIBR | {"T_cam_imu": in_metres(MOUNT @ MOUNT)}},
    "basalt": {
        "T_imu_cam": [basalt(MOUNT), basalt(MOUNT @ MOUNT.inverse())],
        "intrinsics": [{"camera_type": "pinhole", "intrinsics": FLAT}] * 2,
    },
    "orb": {f"Camera{n}.{key}": value for n in (1, 2) for key, value in FLAT.items()}
    | {"Stereo.T_c1_c2": in_metres(MOUNT.inverse())},
    "zed": {f"{side}_CAM_{mode}": FLAT for side in ("LEFT", "RIGHT") for mode in ("HD", "VGA")}
    | {"STEREO": {"Baseline": 120, "TY": 2, "TZ": 5, **dict(zip(("RX_HD", "CV_HD", "RZ_HD"), TURN))}},
    "ros": [ros(rectifying() @ MOUNT.R, 0), ros(rectifying(), -0.6 * float(np.linalg.norm(T)))],
    "anipose": {
        "cam_0": {"matrix": K, "rotation": [0, 0, 0], "translation": [0, 0, 0]},
        "cam_1": {"matrix": K, "rotation": TURN, "translation": T},
    },
    "depthai": {
        "cameraData": [
            [1, {"intrinsicMatrix": K, "extrinsics": LINK}],
            [2, {"intrinsicMatrix": K, "extrinsics": {"toCameraSocket": -1}}],
        ]
    },
}


@pytest.mark.parametrize("tool", PAIRS)
def test_the_cameras_poses(tmp_path, tool):
    (path := tmp_path / "pair.yaml").write_text("---\n" + yaml.safe_dump(PAIRS[tool], sort_keys=False))
    first, second = camera_places(path, [None, None])
    assert second.pose.matrix == pytest.approx(MOUNT.matrix, abs=1e-6)
    assert (first.number, second.number) == (0, 2 if tool == "zed" else 1)


def test_a_camchain_goes_by_topic_and_by_number(tmp_path):
    chain = {f"cam{n}": KALIBR | {"T_cn_cnm1": in_metres(MOUNT), "rostopic": f"/at{n}/image"} for n in range(11)}
    (path := tmp_path / "chain.yaml").write_text(yaml.safe_dump(chain))
    assert [each.number for each in camera_places(path, [None] * 3)] == [0, 1, 3]  # the file has cam10 third
    first, second = camera_places(path, ["/at1/image", "/at0/image/compressed"])
    assert (first.number, second.number) == (1, 0) and second.pose.matrix == pytest.approx(MOUNT.inverse().matrix)
