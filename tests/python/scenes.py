"""What the tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from blobboards._simulation import Print, Sheet, facing, photograph, pinhole, pose_errors

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored"
CAMERA = pinhole(640, 480, 600, [-0.15, 0.05, 0.001, -0.001, 0])


def sheet(board, pixel=(320, 240), width=150, angles=(30, 40, 20), camera=CAMERA, occluder=None, **keywords):
    """One board, about `width` pixels wide before it is tilted."""
    pose = facing(camera, pixel, camera.K[0, 0] * board.size[0] / width, *angles)
    return Sheet(*pose, [Print(board, occluder=occluder)], **keywords)


def three_boards(boards):
    sheets = [
        sheet(boards[0], (150, 150)),
        sheet(boards[1], (460, 160), 170, (55, 100, 200)),
        sheet(boards[2], (330, 370), 100, (20, 0, 95)),
    ]
    return photograph(CAMERA, sheets), sheets


def assert_found(detections, sheets, mm=1.0, degrees=0.5):
    """Every sheet's board and no other, in the order given."""
    assert [found.name for found in detections] == [each.prints[0].marker.name for each in sheets]
    for found, each in zip(detections, sheets):
        errors = pose_errors(found, each.pose(each.prints[0]))
        assert errors[0] < mm and errors[1] < degrees, errors


def true_pixels(each, points, camera=CAMERA):
    return camera.project(each.in_camera(np.asarray(points, float)[:, :2]))


def corners_of(board):
    return np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * board.size / 2


def assert_identical(first, second):
    assert len(first) == len(second) > 0
    for a, b in zip(first, second):
        assert (a.name, a.score) == (b.name, b.score)
        for field in ("H", "R", "t", "covariance", "image_points"):
            assert np.array_equal(getattr(a, field), getattr(b, field))


def run(*command, cwd=None, check=True, **environment):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, cwd=cwd, env={**os.environ, **environment}, timeout=600
    )
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def python(code, **keywords):
    """In a process of its own."""
    return run(sys.executable, "-c", "import blobboards as bb, numpy as np\n" + code, **keywords)
