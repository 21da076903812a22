import json
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA
from scipy.spatial.transform import Rotation

import blobboards as bb
from blobboards._files.robot_poses import read_robot_poses
from blobboards._simulation import Print, Sheet, chi_square, photograph, pose_errors, rotation


def matrix(turn, shift):
    return np.block([[rotation(turn), np.reshape(shift, (3, 1))], [0, 0, 0, 1]])


def split(transform):
    return bb.Pose(transform[:3, :3], transform[:3, 3])


X = matrix([0.1, -0.2, 1], [10, -5, 330])
MOUNTS = {"b0": matrix([0.1, 0, 0.3], [-45, 0, 5]), "b1": matrix([0, -0.2, 2], [45, 5, 0])}
RNG = np.random.default_rng(0)
CARRIER = [matrix(RNG.normal(0, 0.3, 3), RNG.normal(0, 12, 3)) for _ in range(30)]


def test_exact_poses_give_the_exact_answer():
    frames = [
        {name: X @ A @ Y for name, Y in MOUNTS.items() if index % 3 or name == "b0"} for index, A in enumerate(CARRIER)
    ]
    result = bb.hand_eye(CARRIER, frames)
    assert max(pose_errors(result.world_to_camera, split(X))) < 1e-6
    assert all(max(pose_errors(result.mounts[name], split(Y))) < 1e-6 for name, Y in MOUNTS.items())
    assert result.residual_mm < 1e-6


def test_noisy_poses_agree_with_opencv():
    rng = np.random.default_rng(1)
    seen = [X @ A @ MOUNTS["b0"] @ matrix(rng.normal(0, 0.002, 3), rng.normal(0, 0.3, 3)) for A in CARRIER]
    ours = bb.hand_eye(CARRIER, [{"b0": B} for B in seen])
    # OpenCV solves B inv(Y) = X A.
    R_y, t_y, R_x, t_x = cv2.calibrateRobotWorldHandEye(*zip(*map(split, seen)), *zip(*map(split, CARRIER)))
    assert np.less(pose_errors(ours.world_to_camera, bb.Pose(R_x, t_x.ravel())), (0.5, 0.1)).all()
    assert np.less(pose_errors(ours.mounts["b0"], bb.Pose(R_y.T, -R_y.T @ t_y.ravel())), (0.5, 0.1)).all()


def test_from_photographs(boards, gallery):
    images = [
        photograph(CAMERA, [Sheet(*split(X @ A @ MOUNTS[board.name]), [Print(board)]) for board in boards[:2]])
        for A in CARRIER[:8]
    ]
    result = bb.hand_eye(CARRIER[:8], [bb.detect(image, gallery, CAMERA) for image in images])
    assert np.less(pose_errors(result.world_to_camera, split(X)), (0.5, 0.1)).all()


def test_turns_about_one_axis_are_refused():
    carrier = [matrix([0, 0, angle], [angle, 0, 0]) for angle in (0, 0.5, 1, 2)]
    with pytest.raises(bb.ArgumentError, match="two different axes"):
        bb.hand_eye(carrier, [{"b0": X @ A} for A in carrier])


def session(seed, turn=0.3, count=15):
    """What a robot reports, and what its camera measures."""
    rng = np.random.default_rng(seed)
    true = [
        matrix([0.4, 2, -0.7], [400, -100, 250]) @ matrix(rng.normal(0, turn, 3), rng.normal(0, 50, 3))
        for _ in range(count)
    ]
    camera = X @ np.linalg.inv(matrix([0.4, 2, -0.7], [400, -100, 200]))
    seen = [{"b0": camera @ A @ MOUNTS["b0"] @ matrix(rng.normal(0, 1e-3, 3), rng.normal(0, 0.1, 3))} for A in true]
    return np.array([A @ matrix(rng.normal(0, 8e-4, 3), rng.normal(0, 0.15, 3)) for A in true]), seen, split(camera)


def test_the_covariance_holds_the_truth():
    squares = []
    for seed in range(60):
        carrier, seen, truth = session(seed)
        result = bb.hand_eye(carrier, seen)
        estimate = SimpleNamespace(**result.world_to_camera._asdict(), covariance=result.covariance)
        squares.append(chi_square(estimate, truth))
    assert np.mean(np.less(squares, 12.59)) > 0.88 and np.median(squares) > 3


def changed(poses, turns=lambda rotations: rotations, scale=1):
    poses = poses.copy()
    poses[:, :3, :3], poses[:, :3, 3] = (
        turns(Rotation.from_matrix(poses[:, :3, :3])).as_matrix(),
        poses[:, :3, 3] * scale,
    )
    return poses


MIRROR = np.diag([1, -1, 1, 1])
MISTAKES = {
    "metres": lambda A: changed(A, scale=1e-3),
    "inches": lambda A: changed(A, scale=1 / 25.4),
    "inverted": np.linalg.inv,
    "inverted.*metres": lambda A: changed(np.linalg.inv(A), scale=1e-3),
    "were w, x, y, z": lambda A: changed(A, lambda r: Rotation.from_quat(np.roll(r.as_quat(), 1, 1))),
    "were x, y, z, w": lambda A: changed(A, lambda r: Rotation.from_quat(np.roll(r.as_quat(), -1, 1))),
    "in a left-handed": lambda A: MIRROR @ A @ MIRROR,
    "partly left-handed": lambda A: changed(A, scale=[1, -1, 1]),
    "are left-handed": lambda A: MIRROR @ A,
    "read as a rotation vector": lambda A: changed(A, lambda r: Rotation.from_rotvec(r.as_euler("xyz"))),
    "Euler": lambda A: changed(A, lambda r: Rotation.from_euler("XYZ", r.as_euler("xyz"))),
    "1 after": lambda A: np.concatenate([A[:1], A[:-1]]),
    "1 before": lambda A: np.concatenate([A[1:], A[-1:]]),
    "no usual mistake": lambda A: np.random.default_rng(0).permutation(A),
}


@pytest.mark.parametrize("cause", MISTAKES)
@pytest.mark.parametrize("seed", [0, 1])
def test_the_usual_mistakes_are_named(cause, seed):
    carrier, seen, _ = session(seed)
    with pytest.warns(bb.Warning, match=cause):
        bb.hand_eye(MISTAKES[cause](carrier), seen)


@pytest.mark.parametrize("stale", [(4,), (2, 7, 11)])
def test_stale_poses_are_left_out(stale):
    carrier, seen, truth = session(2)
    carrier[list(stale)] = carrier[np.subtract(stale, 1)]
    with pytest.warns(bb.Warning, match="outliers"):
        result = bb.hand_eye(carrier, seen)
    assert result.outliers == stale and pose_errors(result.world_to_camera, truth)[0] < 1.5


@pytest.mark.parametrize("turn", [0.009, 0])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_too_little_turning(turn, seed):
    with pytest.warns(bb.Warning, match="turns by only"):
        bb.hand_eye(*session(seed, turn)[:2])


POSE = matrix([0.3, -1.2, 0.5], [1234.5, -20.25, 300])
TURN = Rotation.from_matrix(POSE[:3, :3])


def cells(*parts, separator=","):
    return separator.join(f"{value:.9f}" for value in np.concatenate(parts))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y,z,qx,qy,qz,qw\n" + cells(POSE[:3, 3], TURN.as_quat()), "utf-8-sig"),
        (
            "sep=;\nRun 4\nQW;QX;QY;QZ;X (m);Y (m);Z (m);\n;;;;;;;\n"
            + cells(np.roll(TURN.as_quat(), 1), POSE[:3, 3] / 1000, separator=";").replace(".", ","),
            "cp1252",
        ),
        (
            "n\tx\ty\tz\tRoll [°]\tPitch [°]\tYaw [°]\n1\t"
            + cells(POSE[:3, 3], TURN.as_euler("xyz", True), separator="\t"),
            "utf-16",
        ),
        ('X,Y,Z,A,B,C\n"1,234.5",-20.25,300,' + cells(TURN.as_euler("ZYX", True)), "utf-8"),
        ("# x_mm y_mm z_mm rx ry rz\n" + cells(POSE[:3, 3], TURN.as_rotvec(), separator=" "), "utf-8"),
        (cells(POSE.ravel()), "utf-8"),
    ],
)
def test_tables_as_they_are_saved(tmp_path, text, encoding):
    (tmp_path / "poses.csv").write_bytes((text + "\n\n").replace("\n", "\r\n").encode(encoding))
    assert read_robot_poses(tmp_path / "poses.csv").poses == pytest.approx(POSE[None], abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3,0,0,0,1", "--rotation"),
        ("x,y,z,rx,ry,rz\n1,2,3,0,0,0\n1,2,#REF!,0,0,0", "line 3, column 3"),
        ("x,y,z,rx,ry,rz\n1,5,2,3,0,0,0", "decimal comma"),
        ("x,y,z,qx,qy,qz,qw\n1,2,3,0,0,0,0", "quaternion"),
    ],
)
def test_tables_that_cannot_be_read(tmp_path, text, cause):
    (tmp_path / "poses.csv").write_text(text)
    with pytest.raises(bb.FormatError, match=cause):
        read_robot_poses(tmp_path / "poses.csv")


@pytest.mark.parametrize("mount", ["base", "hand"])
def test_the_command(cli, tmp_path, boards, mount):
    (tmp_path / "views").mkdir()
    rows = ["x,y,z,rx,ry,rz"]
    for index, A in enumerate(CARRIER[:11]):
        Image.fromarray(photograph(CAMERA, [Sheet(*split(X @ A @ MOUNTS["b0"]), [Print(boards[0])])])).save(
            f"views/{index}.png"
        )
        hand = A if mount == "base" else np.linalg.inv(A)
        rows.append(cells(hand[:3, 3] / 1000, Rotation.from_matrix(hand[:3, :3]).as_rotvec()))
    (tmp_path / "robot.csv").write_text("\n".join(rows))
    command = f"hand-eye views --poses robot.csv -b boards -c camera.yaml --camera-on {mount} -o out.json"
    code, _, message = cli(command)
    assert code == 1 and "in metres" in message and not (tmp_path / "out.json").exists()
    assert cli(command + " --units m")[::2] == (0, "")
    found = json.loads((tmp_path / "out.json").read_text())[f"camera_to_{mount}"]
    assert found["t"] == pytest.approx(np.linalg.inv(X)[:3, 3], abs=0.5)


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_matrix_by_rows_or_by_columns(tmp_path, order):
    (path := tmp_path / "poses.csv").write_text(cells(POSE.ravel(order)))
    assert read_robot_poses(path).poses[0] == pytest.approx(POSE, abs=1e-8)
    path.write_text(cells(POSE.ravel(order)) + "\n" + cells(POSE.ravel(order)[:-1], [7]))
    with pytest.raises(bb.FormatError, match="pose 2 has no last row"):
        read_robot_poses(path)


@pytest.mark.parametrize("order", ["xyz", "zyx", "XYZ", "ZYZ", "yxy", "YXZ"])
def test_any_order_of_angles(tmp_path, order):
    path, angles = tmp_path / "poses.csv", TURN.as_euler(order, degrees=True)
    for header in ("", "x,y,z,a,b,c\n", "x,y,z,phi,theta,psi\n"):
        path.write_text(header + cells(POSE[:3, 3], angles))
        assert read_robot_poses(path, kind=order).poses[0] == pytest.approx(POSE, abs=1e-8)
    if len(set(order)) == 3:
        path.write_text("x,y,z,rx,ry,rz\n" + cells(POSE[:3, 3], angles[np.argsort(list(order))]))
        assert read_robot_poses(path, kind=order).poses[0] == pytest.approx(POSE, abs=1e-8)


def test_a_bad_fit_names_the_order_of_angles(cli, tmp_path, boards):
    base, rows = matrix([0.3, 2.2, -0.7], [400, -100, 250]), ["x,y,z,a,b,c"]
    (tmp_path / "views").mkdir()
    for index, A in enumerate(CARRIER[:9]):
        image = photograph(CAMERA, [Sheet(*split(X @ A @ MOUNTS["b0"]), [Print(boards[0])])])
        Image.fromarray(image).save(f"views/{index}.png")
        rows.append(cells((base @ A)[:3, 3], Rotation.from_matrix((base @ A)[:3, :3]).as_euler("ZYZ", degrees=True)))
    (tmp_path / "robot.csv").write_text("\n".join(rows))
    command = "hand-eye views --poses robot.csv -b boards -c camera.yaml --camera-on base"
    assert "give --rotation ZYZ" in cli(command)[2]
    assert cli(command + " --rotation ZYZ")[::2] == (0, "")


@pytest.mark.parametrize(("printed", "focal", "words"), [(0.97, 1, "printed at 97"), (1, 1.03, "focal length")])
def test_the_robot_is_a_ruler(boards, gallery, printed, focal, words):
    camera = bb.Camera(CAMERA.K * [[focal, 1, 1], [1, focal, 1], [1, 1, 1]], CAMERA.dist)
    carrier = [A @ matrix([0, 0, 0], 3 * A[:3, 3]) for A in CARRIER[:14]]
    sheets = [Sheet(*split(X @ A @ MOUNTS["b0"]), [Print(boards[0].scaled(printed))]) for A in carrier]
    with pytest.warns(bb.Warning, match=f"the scale is not 1.*{words}"):
        result = bb.hand_eye(carrier, [bb.detect(photograph(CAMERA, [each]), gallery, camera) for each in sheets])
    assert result.scale == pytest.approx(0.97, abs=0.006)
    R, t = result.world_to_camera
    assert chi_square(SimpleNamespace(R=R, t=t, covariance=result.covariance), split(X)) < 17


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?"])
def test_a_spreadsheets_error_is_no_comment(tmp_path, error):
    (path := tmp_path / "poses.csv").write_text(f"x,y,z,rx,ry,rz\n# a note\n{error},2,3,0,0,1\n1,2,3,0,1,0")
    with pytest.raises(bb.FormatError, match="line 3, column 1"):
        read_robot_poses(path)
