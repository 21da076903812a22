"""Whole jobs: a camera's place in a room that it has mapped, a tool's tip, and a very large map."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

import blobboards as bb
from blobboards._simulation import Print, Sheet, chi_square, facing, photograph, pinhole, pose_errors, rotation
from blobboards._simulation.sightings import ring, walk

from . import scenes
from .errors import ELLIPSOID
from .report import Report

_CAMERA = pinhole(1280, 720, 900)
_HEADING = ["", "median mm", "flagged", "covered"]


def _picture(gallery: bb.Gallery, layout: Mapping[str, bb.Pose], pose: bb.Pose, margin: float, seed: int) -> np.ndarray:
    placed = {name: pose @ member for name, member in layout.items()}
    sheets = [
        Sheet(R, t, [Print(gallery[name])], margin)
        for name, (R, t) in placed.items()
        if R[:, 2] @ t > 0.1 * np.linalg.norm(t) and t[2] > 0.7 * np.linalg.norm(t)
    ]
    return photograph(_CAMERA, sheets, None, seed, scenes.background(_CAMERA))


def _row(name: str, poses: Sequence[bb.PoseEstimate], truths: Sequence[bb.Pose]) -> list[str]:
    sure = [(pose, truth) for pose, truth in zip(poses, truths) if not pose.ambiguous]
    mm, covered = (
        np.median([pose_errors(*pair)[0] for pair in sure]),
        np.mean([chi_square(*pair) < ELLIPSOID for pair in sure]),
    )
    return [name, f"{mm:.2f}", f"{1 - len(sure) / len(truths):.0%}", f"{covered:.0%}"]


def _room(rng: np.random.Generator) -> list[list[str]]:
    """24 boards of 150 mm round a room 3.8 m across. 48 photographs map it, and 30 others are located."""
    layout, gallery = ring(24), bb.Gallery.standard(150, range(24))
    middle = np.mean([pose.t for pose in layout.values()], axis=0)
    headings = np.append(np.arange(48) / 48, rng.random(30)) * 2 * np.pi
    cameras = [
        bb.Pose(rotation([0, heading, 0]) @ rotation(rng.normal(0, 0.08, 3)), rng.normal(middle, [350, 150, 350]))
        for heading in headings
    ]
    found = [
        bb.detect(_picture(gallery, layout, each.inverse(), 10, seed), gallery, _CAMERA)
        for seed, each in enumerate(cameras)
    ]
    rig = bb.Rig.estimate(found[:48], origin=0)
    members = [
        bb.PoseEstimate(R=R, t=t, covariance=rig.covariances[name])
        for name, (R, t) in rig.members.items()
        if name != "0"
    ]
    located = [(pose.inverse(), truth) for each, truth in zip(found[48:], cameras[48:]) if (pose := rig.locate(each))]
    return [
        _row("room: boards", members, [layout[name] for name in rig.members if name != "0"]),
        _row("room: camera", *zip(*located)),
    ]


def _tool(rng: np.random.Generator) -> list[list[str]]:
    """Five 30 mm faces of a 36 mm cube, 150 mm from the tip and 500 mm from cameras that are 300 mm apart."""
    turns = rotation(np.pi / 2 * np.array([[0, 0, 0], [0, 1, 0], [0, -1, 0], [0, 2, 0], [-1, 0, 0]]))
    layout, gallery = (
        {str(index): bb.Pose(R, -18 * R[:, 2]) for index, R in enumerate(turns)},
        bb.Gallery.standard(30, range(5)),
    )
    rig, tip = bb.Rig(layout), bb.Pose(np.eye(3), np.array([0, 150.0, 0]))
    mounts = [bb.Pose(np.eye(3), np.zeros(3)), bb.Pose(rotation([0, -0.54, 0]), np.array([300.0, 0, 0])).inverse()]
    truths = [
        facing(_CAMERA, rng.normal(_CAMERA.K[:2, 2], 80), 500, *rng.uniform(0, [50, 360, 360])) for _ in range(40)
    ]
    found = [
        [bb.detect(_picture(gallery, layout, mount @ truth, 3, seed), gallery, _CAMERA, rigs=[rig]) for mount in mounts]
        for seed, truth in enumerate(truths)
    ]
    rows = []
    for name, count in (("tool's tip: one camera", 1), ("tool's tip: two cameras", 2)):
        poses = [rig.locate(each[:count], poses=mounts[:count]) for each in found]
        rows.append(_row(name, *zip(*((pose @ tip, truth @ tip) for pose, truth in zip(poses, truths) if pose))))
    return rows


def large_map(seed: int) -> str:
    layout = ring(500)
    frames, start = [found for _, found in walk(layout, 5000, np.random.default_rng(seed))], time.process_time()
    rig = bb.Rig.estimate(frames, origin=0)
    megabytes = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return (
        f"A ring of 500 boards in 5,000 frames takes {time.process_time() - start:.1f} s of CPU, in a process that has "
        f"peaked at {megabytes:.0f} MB. Its last board is "
        f"{pose_errors(rig.members['499'], layout['499'])[0]:.2f} mm from its place beside the first."
    )


def run(report: Report, seed: int) -> None:
    alone = f"from bench.bodies import large_map; print(large_map({seed}))"  # so that the peak is its own
    report.say(subprocess.check_output([sys.executable, "-c", alone], text=True).strip())
    rng = np.random.default_rng(seed)
    report.table("Maps and tools", _HEADING, [*_room(rng), *_tool(rng)])
