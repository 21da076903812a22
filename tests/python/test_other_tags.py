"""Sightings from other detectors, and the lists that photogrammetry takes."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA, sheet, true_pixels

import blobboards as bb
from blobboards._simulation import Print, Sheet, chi_square, facing, photograph, pose_errors

SQUARE = np.array([[-50.0, -50, 0], [50, -50, 0], [50, 50, 0], [-50, 50, 0]])


class AprilTag:
    """Id 3 of 36h11, with a black square of 80 mm. OpenCV's picture of it is upside down."""

    name, size = "tag", (100, 100)

    def render(self, dpi):
        cells = cv2.aruco.generateImageMarker(cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_APRILTAG_36h11), 3, 640)
        side = round(100 * dpi / 25.4)
        return cv2.resize(
            np.pad(cells[::-1, ::-1], 80, constant_values=255), (side, side), interpolation=cv2.INTER_AREA
        )


@pytest.mark.parametrize("points", [SQUARE, SQUARE * [1, -1, 1]])
def test_points_give_a_pose_whose_error_bars_hold(points):
    rng, squares, flagged = np.random.default_rng(0), [], 0
    for _ in range(200):
        truth = facing(
            CAMERA, rng.uniform(150, 350, 2), rng.uniform(400, 1800), rng.uniform(20, 60), rng.uniform(0, 360)
        )
        pixels = rng.normal(CAMERA.project(SQUARE @ truth.R.T + truth.t), 0.3)
        found = bb.Detection.from_points("tag", points, pixels, CAMERA, deviation=0.3)
        own = truth @ bb.Pose(np.diag([1, *[points[0, 1] / SQUARE[0, 1]] * 2]), np.zeros(3))
        squares += [chi_square(found, own)] * (not found.ambiguous)
        flagged += found.ambiguity == "mirror"
    assert 0.88 < np.mean(np.less(squares, 12.59)) < 0.99 and 0 < flagged < 100
    assert found.name == "tag" and found.centre == pytest.approx(CAMERA.project(truth.t[None])[0], abs=1)
    with pytest.raises(bb.ArgumentError, match="metres"):
        bb.Detection.from_points("tag", points / 1000, pixels, CAMERA)


def test_a_tag_joins_a_rig_beside_a_board(cli):
    prints = [Print(AprilTag(), 110, 0), Print(bb.Board.standard(3, 100))]
    poses = [facing(CAMERA, (260, 240), 420, 30, 90 * index) for index in range(3)]
    for index, pose in enumerate(poses):
        Image.fromarray(photograph(CAMERA, [Sheet(*pose, prints)])).save(f"wall{index}.png")
    flags = "--id 3 --size 100 --tags 36h11=80 -c camera.yaml"
    assert cli(f"rig wall0.png wall1.png wall2.png {flags} --origin 3 -o wall.rig.json")[::2] == (0, "")
    mm, degrees = pose_errors(
        bb.Rig.load("wall.rig.json").members["36h11:3"], bb.Pose(np.eye(3), np.array([110, 0, 0]))
    )
    assert mm < 2 and degrees < 1
    record = json.loads(cli(f"detect wall0.png {flags} --rig wall.rig.json --format jsonl")[1])
    assert record["rigs"][0]["names"] == ["3", "36h11:3"] and record["detections"][1]["score"] is None
    bb.Rig({3: np.eye(4)}).save("field.rig.json")
    record = json.loads(
        cli("detect wall0.png --id 9 --tags 36h11=80 -c camera.yaml --rig field.rig.json --format jsonl")[1]
    )
    assert record["rigs"][0]["t"] == pytest.approx(poses[0].R @ [110, 0, 0] + poses[0].t, abs=3)


@pytest.mark.parametrize("orientation", [1, 3, 6, 8])
def test_a_ground_control_list_is_in_stored_pixels(cli, orientation):
    truth, exif = sheet(bb.Board.standard(7, 60), (200, 150), angles=(50, 40, 20)), Image.Exif()
    exif[274] = orientation
    Image.fromarray(photograph(CAMERA, [truth])).save("DJI_1.png", exif=exif)
    Path("survey.csv").write_text("id;x (m);y (m);z (m)\n7;412345,678;5234567,891;310,5\n8;1;2;3\n")
    assert cli("detect DJI_1.png --id 0-9 --centres survey.csv --projection EPSG:32632 -o gcp_list.txt")[::2] == (0, "")
    projection, line = Path("gcp_list.txt").read_text().splitlines()
    *place, x, y, image, name = line.split()
    assert (projection, place, image, name) == ("EPSG:32632", ["412345.678", "5234567.891", "310.5"], "DJI_1.png", "7")
    assert [float(x), float(y)] == pytest.approx(true_pixels(truth, [[0, 0]])[0], abs=0.2)
