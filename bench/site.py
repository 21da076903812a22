"""A real site's tools: what a robot knows of itself, cameras that are not in step, and smoothing."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import av
import numpy as np

import blobboards as bb
from blobboards._files.calibration.writing import write_camchain
from blobboards._files.camera_poses import camera_places
from blobboards._geometry.motions import moved, parts
from blobboards._simulation import Print, Sheet, chi_square, misprinted, photograph, pinhole, pose_errors, rotation
from blobboards._solvers.evaluation import ELLIPSOID

from . import scenes
from .report import Report

_WIDE, _SMALL = pinhole(1280, 720, 900), pinhole(640, 480, 600)
_STILL = bb.Pose(np.eye(3), np.zeros(3))
_SECOND = bb.Pose(rotation([0, 0.4, 0]), np.array([-240.0, 0, 50]))
_UPRIGHT = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])  # faces a frame whose x is forward and z up


def _covered(pairs: Sequence[tuple[Any, bb.Pose]]) -> str:
    return f"{np.mean([chi_square(pose, truth) < ELLIPSOID for pose, truth in pairs if not pose.ambiguous]):.0%}"


def _robot(rng: np.random.Generator) -> list[list[str]]:
    """Two 260 mm boards at 2.5 to 4 m, built anew for each picture to 5 mm and 0.5 degrees."""
    gallery, mount = bb.Gallery.standard(260, range(2)), bb.Pose(_UPRIGHT, np.array([200.0, 0, 500])).inverse()
    drawn = {id: bb.Pose(_UPRIGHT, np.array([0, 800.0 * id - 400, 1000])) for id in range(2)}
    rig, pairs = bb.Rig(drawn, tolerance=(5, 0.5)), dict[str, list[tuple[Any, bb.Pose]]]()
    for seed in range(150):
        bearing, yaw = rng.uniform(-0.6, 0.6), rng.uniform(-0.25, 0.25)
        place = rng.uniform(2700, 4200) * np.array([-np.cos(bearing), -np.sin(bearing), 0]) + [0, 0, rng.normal(0, 2)]
        robot = bb.Pose(rotation([*rng.normal(0, np.radians(0.1), 2), 0]) @ rotation([0, 0, bearing + yaw]), place)
        built = [moved(pose.matrix, rng.normal(0, [5] * 3 + [np.radians(0.5)] * 3)) for pose in drawn.values()]
        places = [mount @ robot.inverse() @ pose for pose in built]
        sheets = [
            Sheet(R, t, [Print(gallery[id])], 15, bend=misprinted(260, seed, id)) for id, (R, t) in enumerate(places)
        ]
        found = bb.detect(photograph(_WIDE, sheets, None, seed, scenes.background(_WIDE)), gallery, _WIDE)
        heading = rng.normal(np.degrees(bearing + yaw), 0.1), 0.1
        for name, floor, known in (
            ("nothing", None, None),
            ("floor", (2, 0.1), None),
            ("floor and heading", (2, 0.1), heading),
        ):
            if pose := rig.locate([found], poses=[mount], floor=floor, heading=known):
                pairs.setdefault(name, []).append((pose.inverse(), robot))
    return [
        [
            name,
            "{:.1f}, {:.1f}".format(*np.percentile([pose_errors(*pair)[0] for pair in own], [50, 90])),
            _covered(own),
        ]
        for name, own in pairs.items()
    ]


def _motion(rng: np.random.Generator, reach: Sequence[float], depth: float, speed: float) -> Callable[[float], bb.Pose]:
    rates, phases = speed * rng.uniform(1, 3, 6), rng.uniform(0, 2 * np.pi, 6)
    return lambda s: bb.Pose(
        *parts(moved(bb.Pose(np.eye(3), np.array([0, 0, depth])).matrix, np.sin(rates * s + phases) * reach))
    )


def _film(path: Path, poses: Sequence[bb.Pose], seed: int) -> None:
    with av.open(str(path), "w") as video:
        stream = video.add_stream("libx264", 30, width=640, height=480, options={"crf": "18"})
        for index, pose in enumerate(poses):
            sheet = Sheet(*pose, [Print(bb.Board.standard(0, 180))], bend=misprinted(180, seed, 0))
            image = photograph(_SMALL, [sheet], None, index, scenes.background(_SMALL))
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, "gray")))
        video.mux(stream.encode())


def _two_cameras(folder: Path, motion: Callable[[float], bb.Pose], offset: float, seed: int) -> list[str]:
    def run(line: str) -> str:
        command = [sys.executable, "-m", "blobboards", *line.split(), "--each-a-camera", "--id", "0", "--size", "180"]
        return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout

    for name, mount, delay in (("a.mp4", _STILL, 0), ("b.mp4", _SECOND, offset)):
        _film(folder / name, [mount @ motion(index / 30 + delay) for index in range(90)], seed)
    write_camchain([_SMALL] * 2, [_STILL, _SECOND], folder / "true.yaml")
    bb.Rig({0: _STILL}).save(folder / "tool.rig.json")
    records = [
        json.loads(line)
        for line in run("detect a.mp4 b.mp4 -c true.yaml --rig tool.rig.json --format jsonl").splitlines()
    ]
    errors = [np.linalg.norm(rig["t"] - motion(each["time"]).t) for each in records for rig in each["rigs"]]
    found = next(each["time"] for each in records if each["source"] == "b.mp4")
    start = time.perf_counter()
    run("calibrate a.mp4 b.mp4 -o fitted.yaml")
    seconds, fitted = time.perf_counter() - start, camera_places(folder / "fitted.yaml", [None] * 2)[1].pose
    return [
        f"{offset:.4f}",
        f"{found:.4f}",
        f"{np.median(errors):.3f}",
        f"{np.linalg.norm(fitted.t - _SECOND.t):.2f}",
        f"{seconds:.0f}",
    ]


def _smoothing(rng: np.random.Generator) -> list[list[str]]:
    """A 40 px board in slow motion. The scatter is about each film's mean error, which its print decides."""
    gallery, times = bb.Gallery.standard(60, [0]), np.arange(90) / 30
    scatters, pairs = dict[str, list[float]](), dict[str, list[tuple[Any, bb.Pose]]]()
    for film in range(12):
        motion, tracker = _motion(rng, [60, 40, 40, 0.1, 0.1, 0.1], 900, 0.3), bb.Tracker(gallery, _SMALL)
        tilt = bb.Pose(rotation(rng.uniform(-0.6, 0.6, 3)), np.zeros(3))
        truths, tracked = [motion(s) @ tilt for s in times], []
        for index, truth in enumerate(truths):
            sheet = Sheet(truth.R, truth.t, [Print(gallery[0])], bend=misprinted(60, film, 0))
            image = photograph(_SMALL, [sheet], None, 100 * film + index, scenes.background(_SMALL))
            tracked.append(next(iter(tracker.update(image, time=times[index])), None))
        for name, poses in (("tracked", tracked), ("smoothed", bb.smooth(tracked, times))):
            own: list[tuple[Any, bb.Pose]] = [(pose, truth) for pose, truth in zip(poses, truths) if pose]
            scatters.setdefault(name, []).append(np.std([pose.t[2] - truth.t[2] for pose, truth in own]))
            pairs.setdefault(name, []).extend(own)
    return [[name, f"{np.mean(scatters[name]):.2f}", _covered(own)] for name, own in pairs.items()]


def run(report: Report, seed: int) -> None:
    rng = np.random.default_rng(seed)
    report.table("A robot in a layout", ["it knows", "median, 90th percentile mm", "covered"], _robot(rng))
    motion = _motion(rng, [130, 90, 60, 0.5, 0.5, 0.8], 600, 1)
    with tempfile.TemporaryDirectory() as folder:
        rows = [_two_cameras(Path(folder), motion, offset, seed) for offset in (0, 0.012, 0.112)]
    heading = ["offset, s", "found", "the rig's median mm", "calibrated baseline's error, mm", "seconds to calibrate"]
    report.table("Two videos", heading, rows)
    report.table("Smoothing", ["", "scatter of depth, mm", "covered"], _smoothing(rng))
