"""The files of the paper's authors, each made here to their description, and their evaluation."""

import json
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import TensorProto, helper, numpy_helper
from PIL import Image
from scenes import CAMERA

import blobboards as bb
from blobboards._files.robot_poses import read_robot_poses
from blobboards._geometry.motions import quaternion
from blobboards._simulation import Occluder, Print, Sheet, facing, photograph, rotation

MATRIX = {"fx": 600, "fy": 600, "cx": 320, "cy": 240, "skew": 0}
RADIAL, TANGENTIAL = {"radial": [[-0.15, 0.05], []]}, {"tangential": [0.001, -0.001]}


def store(lens, version="4"):
    size = {"width": 640, "height": 480}
    camera = {"name": "left", "K": MATRIX, "lens": lens} | ({"image_size": size} if version == "6.0" else size)
    return json.dumps({"schema": f"vgio/cameras/v{version}", "cameras": [camera], "units": {"pixel": "colmap"}})


@pytest.mark.parametrize(
    ("lens", "version", "model", "dist"),
    [
        ({"perspective": [], "add": [RADIAL, TANGENTIAL]}, "3", "opencv", [-0.15, 0.05, 0.001, -0.001]),
        (
            {"perspective": [], "compose": [{"tilt": [0.1, 0]}, {"radial": [[], [0.2]]}]},
            "6.0",
            "opencv",
            [0] * 5 + [0.2] + [0] * 6 + [0.1, 0],
        ),
        ({"radial": [[0.1, 0.2, 0.3], []], "equidistant": []}, "5", "fisheye", [0.1, 0.2, 0.3, 0]),
        ({"double_sphere": [0.1, 0.6]}, "4", "double_sphere", [0.1, 0.6]),
        ({"equisolid": []}, "4", "equisolid", None),
        ({"perspective": [], "chain": [RADIAL, TANGENTIAL]}, "3", "radial then tangential", None),
        ({"equidistant": [], "add": [RADIAL, TANGENTIAL]}, "4", "equidistant with tangential", None),
    ],
)
def test_their_cameras(tmp_path, lens, version, model, dist):
    (path := tmp_path / "cameras.json").write_text(store(lens, version))
    if dist is None:
        with pytest.raises(bb.FormatError, match=model):
            bb.Camera.load(path)
    else:
        camera = bb.Camera.load(path)
        assert (camera.K.tolist(), camera.model, camera.dist.tolist(), camera.size) == (
            CAMERA.K.tolist(),
            model,
            dist,
            (640, 480),
        )


def their_board(board, name):
    """Version 7.0, on a grid of points."""
    points = (board.blobs + np.array([*board.size, 0]) / 2) * 72 / 25.4
    config = {"layout_grid": 0.01, "canvas_size": {"width": board.size[0] + 20, "height": board.size[1] + 30}}
    return json.dumps(
        {
            "schema": "blobboards/board/v7.0",
            "units": {"length": "mm"},
            "hashes": {"config": name},
            "preamble": {
                "board_config": config | {"margin": {"width": 10, "height": 15}},
                "pattern_config": {"cutoff": 2.0},
            },
            "blobs": {"centers": points[:, :2].tolist(), "sigmas": points[:, 2].tolist()},
        }
    )


def rig_pose(pose):
    return {"rot_mat": pose.R.T.ravel().tolist(), "trans": pose.t.tolist()}


@pytest.fixture(scope="module")
def published(tmp_path_factory, boards):
    root = tmp_path_factory.mktemp("published") / "absolute_pose_experiments/260527"
    X, Y, tripod = (bb.Pose(rotation([0.3, n, -0.4]), np.array([50.0 * n, -20, 90])) for n in (1, 2, 3))

    def write(name, content):
        (path := root / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content) if isinstance(content, str) else Image.fromarray(content).save(path, quality=95)

    write("calibration/cameras.json", store({"perspective": [], "add": [RADIAL, TANGENTIAL]}))
    write("poses/motion_tracker/bb/marker_0.json.del", "")
    rows = ["#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_x [], q_RS_y [], q_RS_z [], q_RS_w []"]
    for index, board in enumerate(boards[:2]):
        write(f"boards/blobboards/{index}.json", their_board(board, f"ab{index}"))
    for index in range(11):
        subset, stamp = "calibration_bb" if index < 8 else "bb", 1700000000000000000 + index * 10**9
        pose = facing(CAMERA, (300 + 9 * index, 240), 300 + 20 * index, 35, 100 * index, 40 * index)
        panel = tripod @ X.inverse() @ pose @ Y.inverse()
        camera = tripod if index > 5 else bb.Pose(np.full((3, 3), np.nan), np.full(3, np.nan))
        write(
            f"poses/motion_tracker/{subset}/marker_{index:02}.json",
            json.dumps({"poses": [rig_pose(panel), rig_pose(camera)]}),
        )
        for folder, cover in [("images", None), *[("occlusion/50/images", Occluder(0.5))] * (subset == "bb")]:
            prints = [Print(board, x, 0, cover) for board, x in zip(boards, (-35, 35))]
            write(
                f"{folder}/{subset}/{stamp}.JPG",
                photograph(CAMERA, [Sheet(*pose, prints)], None, 0, np.full((480, 640), 120, np.uint8)),
            )
        for step in (-1, 1):  # half of a step to either side
            numbers = [*(panel.t + 4 * step) / 1000, *quaternion(panel.R)] if index != 9 else [np.nan] * 7
            rows.append(",".join(map(str, [stamp + step * 10**7, *numbers])))
    write("mocap.csv", "\n".join([*rows, "Total,1,2,3,4,5,6,7"]))
    return root


def test_their_folder_as_it_stands(cli, published):
    code, tables, _ = cli("evaluate -o results", str(published.parents[1]))
    figures = json.loads(Path("results/evaluation.json").read_text())["default"]
    assert code == 0 and "50 % hidden" in tables and np.std(Image.open("results/evaluation.png")) > 5
    assert (figures["attempts"], figures["detected"], figures["false_reports"], figures["flips"]) == (6, 1, 0, 0)
    assert (
        figures["median_mm"] < 0.5
        and figures["recall"]["mm"]["3"] == 1
        and figures["by"]["hidden"]["50"]["attempts"] == 6
    )


def test_a_table_is_matched_by_time(cli, published):
    Path("data").symlink_to(published)
    inputs = "data/images/bb --calibration data/images/calibration_bb --poses data/mocap.csv"
    code, _, messages = cli(f"evaluate {inputs} -b data/boards/blobboards -c camera.yaml")
    figures = json.loads(Path("evaluation/evaluation.json").read_text())["default"]
    assert (
        code == 0
        and "9000000000.JPG has no pose" in messages
        and figures["attempts"] == 4
        and figures["median_mm"] < 0.5
    )


class Graph:
    """Their network, with fewer channels. It pads by slices, as their CUDA export does, or by Pad."""

    def __init__(self, by_slices):
        self.nodes, self.constants, self.by_slices, self.rng = [], [], by_slices, np.random.default_rng(0)

    def node(self, kind, *inputs, **attributes):
        names = [each if isinstance(each, str) else self.constant(each) for each in inputs]
        self.nodes.append(helper.make_node(kind, names, [f"n{len(self.nodes)}"], **attributes))
        return self.nodes[-1].output[0]

    def constant(self, value):
        array = np.asarray(value)
        array = array.astype(np.float32 if array.dtype.kind == "f" else np.int64)
        self.constants.append(numpy_helper.from_array(array, f"c{len(self.constants)}"))
        return self.constants[-1].name

    def wrapped(self, x, reach):
        if not self.by_slices:
            return self.node("Pad", x, [0, 0, reach, 0] * 2, mode="wrap")
        return self.node(
            "Concat", self.node("Slice", x, [-reach], [999], [2]), x, self.node("Slice", x, [0], [reach], [2]), axis=2
        )

    def convolved(self, x, *shape, **attributes):
        weights = self.rng.normal(0, np.sqrt(2 / np.prod(shape[1:])), shape)
        return self.node("Conv", x, weights, self.rng.normal(0, 0.1, shape[0]), **attributes)

    def save(self, path, activation="Relu"):
        centred = self.node("Sub", "patch", self.node("ReduceMean", "patch", [1, 2, 3]))
        variance = self.node("Div", self.node("ReduceSumSquare", centred, [1, 2, 3]), 4095.0)
        x, inputs = self.node("Div", centred, self.node("Add", self.node("Sqrt", variance), 1e-7)), 1
        for channels in (8, 0, 16, 0, 24):
            if channels:
                x = self.node(activation, self.convolved(self.wrapped(x, 2), channels, inputs, 5, 5, pads=[0, 2, 0, 2]))
                inputs = channels
            else:
                x = self.node("Pad", self.wrapped(x, 1), [0, 0, 0, 1] * 2, mode="edge")
                x = self.node("Conv", x, np.tile(np.outer(*[[0.3, 0.4, 0.3]] * 2), (inputs, 1, 1, 1)), group=inputs)
                x = self.node("Slice", x, [0, 0], [999, 999], [2, 3], [2, 2])
        x = self.node("Flatten", self.convolved(self.node("MaxPool", x, kernel_shape=[16, 1]), 128, inputs, 1, 16))
        output = helper.make_tensor_value_info(
            self.node("Div", x, self.node("ReduceL2", x, [1])), TensorProto.FLOAT, None
        )
        patch = helper.make_tensor_value_info("patch", TensorProto.FLOAT, ["N", 1, 64, 64])
        graph = helper.make_graph(self.nodes, "descriptor", [patch], [output], self.constants)
        onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 20)], ir_version=9), path)


def their_patch(image, x, y, sigma):
    radii, angles = 2 * sigma * 48 ** ((np.arange(64) + 0.5) / 64), 2 * np.pi * (np.arange(64)[:, None] + 0.5) / 64
    u, v = x + radii * np.cos(angles), y + radii * np.sin(angles)
    across, down = (
        np.maximum(1 - np.abs(at.clip(0, size - 1)[..., None] - np.arange(size)), 0)
        for at, size in ((u, 160), (v, 120))
    )
    inside = (np.abs(u - 79.5) <= 80) & (np.abs(v - 59.5) <= 60)
    return np.where(inside, ((down @ image) * across).sum(2) / 255, 0.5)


@pytest.mark.parametrize(("by_slices", "kernels"), [(False, "cpu"), (True, "gpu")])
def test_their_network_is_onnxruntimes(cli, by_slices, kernels):
    Graph(by_slices).save("net.onnx")
    assert cli("convert net.onnx -o net.bbw")[::2] == (0, "")
    image = np.random.default_rng(0).integers(0, 200, (120, 160), np.uint8)
    blobs = [(80.2, 60.4, 0.6), (20.5, 100.1, 2)]
    detector = bb.Detector(
        bb.Gallery([bb.Board.generate(8)], weights="net.bbw"),
        preset="paper",
        kernels=kernels,
        device="pthread" if by_slices else None,
    )
    ours = detector.extract(image, [[x, y, sigma**2, 0, sigma**2, 1] for x, y, sigma in blobs]).descriptors
    patches = np.array([[their_patch(image, *blob)] for blob in blobs], np.float32)
    assert np.abs(ours - onnxruntime.InferenceSession("net.onnx").run(None, {"patch": patches})[0]).max() < 1e-4


def test_another_kind_of_layer_is_refused_by_name(cli):
    Graph(False).save("net.onnx", "Tanh")
    code, _, message = cli("convert net.onnx -o net.bbw")
    assert code == 1 and "Tanh" in message and not Path("net.bbw").exists()


def test_an_untracked_row_keeps_its_place_and_decoration_has_none(tmp_path):
    header = "#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []"
    rows = ["-," * 7 + "-", "1,1,2,3,1,0,0,0", "nan," * 7 + "nan", "3,4,5,6,1,0,0,0", "Total,5,7,9,2,0,0,0", "```"]
    (tmp_path / "poses.csv").write_text("\n".join([header, *rows]))
    positions = read_robot_poses(tmp_path / "poses.csv").poses[:, 0, 3]
    assert positions == pytest.approx([1000, np.nan, 4000], nan_ok=True)
