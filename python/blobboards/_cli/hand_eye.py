"""Find where a camera is on a robot, from photographs and the robot's poses.

  blobboards hand-eye photos/ --poses robot.csv --camera-on hand --size 60 --camera camera.yaml -o hand-eye.json

Each row of the table is the hand's pose in the robot's base frame. Take 15 or more photographs with the robot at rest,
turned by 20 degrees or more about each axis. Rows go with photographs by an `image` column, or else in the order of the
files' names, with numbers in them counted as numbers.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from .._binding.errors import ArgumentError, Error, caution
from .._files.whole import write_bytes
from .._geometry.motions import motion, parts, quaternion, rotation_vector
from .._geometry.pose import PoseEstimate
from .._search.detector import Detector
from .._search.in_flight import ahead
from .._solvers.hand_eye import HandEye, estimate
from . import options as shared
from . import pose_table
from . import tags as tagging
from .console import Exit, printable, warn

_KINDS = {
    "xyzw": "have quaternions in the order x, y, z, w",
    "wxyz": "have quaternions in the order w, x, y, z",
    "vector": "have rotation vectors",
    "rpy": "have roll, pitch and yaw",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser)
    shared.add_camera(parser, required=True)
    tagging.add_arguments(parser)
    parser.add_argument("--poses", type=Path, required=True, metavar="FILE", help="a CSV table: hand to base")
    parser.add_argument(
        "--camera-on",
        choices=("hand", "base"),
        required=True,
        help="base: the camera is fixed, and the boards are on the hand",
    )
    pose_table.add_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the result as JSON too")


def _described(pose: np.ndarray) -> dict[str, Any]:
    R, t = parts(pose)
    return {
        "R": R.tolist(),
        "t": t.tolist(),
        "rvec": rotation_vector(R).tolist(),
        "quaternion_xyzw": quaternion(R).tolist(),
    }


def _report(result: HandEye, mount: str, outliers: list[str]) -> dict[str, Any]:
    R, t = result.world_to_camera
    camera = PoseEstimate(R=R, t=t, covariance=np.asarray(result.covariance)).inverse()
    return {
        f"camera_to_{mount}": {**_described(camera.matrix), "covariance": camera.covariance.tolist()},
        f"boards_to_{'base' if mount == 'hand' else 'hand'}": {
            name: _described(motion(*pose)) for name, pose in result.mounts.items()
        },
        "residual_mm": result.residual_mm,
        "residual_degrees": result.residual_degrees,
        "outliers": outliers,
        "scale": result.scale,
    }


def run(options: argparse.Namespace) -> Exit:
    inputs = shared.open_inputs(options)
    table = pose_table.poses_of(inputs, any(path.is_dir() for path in options.inputs), options.poses, options)
    gallery, lens, tags = shared.load_sized_gallery(options), shared.load_camera(options), tagging.Tags(options)
    detector = Detector(gallery, lens, device=options.device)
    rows, found = {path: row for row, path in enumerate(inputs.files)}, {}
    for frame, finish in ahead(((frame, tags.begin(detector, frame, lens)) for frame in inputs), detector._lead):
        if frame.number is not None:
            raise ArgumentError(f"{frame.path} has several frames: give one photograph for each pose")
        found[Path(frame.path)] = detections = [each for each in finish() if each.R is not None]
        if not detections:
            warn(f"no board in {frame.path}")
    if not any(found.values()):
        return Exit.FAILED if inputs.failed else Exit.NOTHING_FOUND

    def carrier(poses: np.ndarray) -> np.ndarray:
        taken = poses[[rows[path] for path in found]]
        return np.linalg.inv(taken) if options.camera_on == "hand" else taken

    readings = {
        f"{_KINDS.get(kind, 'have angles in another order')}: give --rotation {kind}": carrier(poses)
        for kind, poses in table.readings.items()
    }
    result, doubt, finding = estimate(list(carrier(table.poses)), list(found.values()), readings)
    if doubt:
        raise Error(f"{doubt}. See --units, --rotation and --camera-on".replace("carrier", "robot"))
    if finding:
        caution(finding)
    report = _report(result, options.camera_on, [str(list(found)[index]) for index in result.outliers])
    for path in report["outliers"]:
        warn(f"{path} disagrees with its pose and is left out: was the pose stale, or the robot still moving?")
    camera = report[f"camera_to_{options.camera_on}"]
    deviations = np.sqrt(np.diag(camera["covariance"]))
    print(f"camera to {options.camera_on}, from {len(found) - len(result.outliers)} photographs")
    print(
        "  position, mm             {:9.2f}{:9.2f}{:9.2f}   sd {:.2f} {:.2f} {:.2f}".format(
            *camera["t"], *deviations[:3]
        )
    )
    print(
        "  rotation vector, degrees {:9.3f}{:9.3f}{:9.3f}   sd {:.3f} {:.3f} {:.3f}".format(
            *np.degrees([*camera["rvec"], *deviations[3:]])
        )
    )
    print(
        f"  median residual {result.residual_mm:.2f} mm, {result.residual_degrees:.3f} degrees; scale "
        f"{result.scale:.4f}"
    )
    if options.output:
        write_bytes(options.output, json.dumps(report, indent=1).encode() + b"\n")
        print(printable(f"wrote {options.output}"))
    return Exit.FAILED if inputs.failed else Exit.DONE
