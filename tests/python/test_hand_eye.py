import cv2
import numpy as np
import pytest
from scenes import CAMERA

import blobboards as bb
from blobboards._simulation import Print, Sheet, photograph, pose_errors, rotation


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
