"""Whole jobs: a camera's place in a room that it has mapped, a tool's tip, and a very large map."""

from __future__ import annotations

import math
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import blobboards as bb
from blobboards._objects.gallery import OFFICE_TOLERANCE
from blobboards._simulation import (
    Print,
    Sheet,
    chi_square,
    facing,
    misprinted,
    photograph,
    pinhole,
    pose_errors,
    rotation,
)
from blobboards._simulation.sightings import ring, walk, with_centres
from blobboards._solvers.evaluation import ELLIPSOID

from . import scenes
from .report import Report

_CAMERA = pinhole(1280, 720, 900)
_HEADING = ["", "median mm", "flagged", "covered"]
_PRINTERS = 3  # since one printer is one draw of its errors

Pairs = list[tuple[bb.PoseEstimate, bb.Pose]]  # estimates and their truths


@dataclass(frozen=True)
class _Body:
    layout: Mapping[str, bb.Pose]
    side: float
    margin: float
    printer: int | None  # None for exact prints

    @cached_property
    def gallery(self) -> bb.Gallery:
        tolerance = 0 if self.printer is None else OFFICE_TOLERANCE
        return bb.Gallery.standard(self.side, range(len(self.layout)), print_tolerance=tolerance)

    def detect(self, pose: bb.Pose, seed: int, rigs: Sequence[bb.Rig] = ()) -> list[bb.Detection]:
        sheets = []
        for name, member in self.layout.items():
            R, t = pose @ member
            bend = None if self.printer is None else misprinted(self.side, self.printer, int(name))
            if R[:, 2] @ t > 0.1 * np.linalg.norm(t) and t[2] > 0.7 * np.linalg.norm(t):
                sheets.append(Sheet(R, t, [Print(self.gallery[name])], self.margin, bend=bend))
        image = photograph(_CAMERA, sheets, None, seed, scenes.background(_CAMERA))
        return bb.detect(image, self.gallery, _CAMERA, rigs=rigs)

    def survey(
        self, poses: Sequence[bb.Pose], taped: tuple[str, str], deviation: float, rng: np.random.Generator
    ) -> bb.Rig:
        mm = math.dist(self.layout[taped[0]].t, self.layout[taped[1]].t)
        distances = {} if self.printer is None else {taped: (rng.normal(mm, deviation), deviation)}
        photographs = [self.detect(pose, seed) for seed, pose in enumerate(poses)]
        return bb.Rig.estimate(photographs, origin=0, distances=distances)


def _row(name: str, pairs: Pairs) -> list[str]:
    sure = [(pose, truth) for pose, truth in pairs if not pose.ambiguous]
    mm = np.median([pose_errors(*pair)[0] for pair in sure])
    covered = np.mean([chi_square(*pair) < ELLIPSOID for pair in sure])
    return [name, f"{mm:.2f}", f"{1 - len(sure) / len(pairs):.0%}", f"{covered:.0%}"]


def _room(printer: int | None, rng: np.random.Generator) -> dict[str, Pairs]:
    """24 boards of 150 mm round a room 3.8 m across. 48 photographs map it, and 30 others are located."""
    room = _Body(layout := ring(24), 150, 10, printer)
    middle = np.mean([pose.t for pose in layout.values()], axis=0)
    headings = np.append(np.arange(48) / 48, rng.random(30)) * 2 * np.pi
    cameras = [
        bb.Pose(rotation([0, heading, 0]) @ rotation(rng.normal(0, 0.08, 3)), rng.normal(middle, [350, 150, 350]))
        for heading in headings
    ]
    rig = room.survey([each.inverse() for each in cameras[:48]], ("0", "12"), 1, rng)
    boards = [
        (bb.PoseEstimate(R=R, t=t, covariance=rig.covariances[name]), layout[name])
        for name, (R, t) in rig.members.items()
        if name != "0"
    ]
    poses = [rig.locate(room.detect(each.inverse(), seed, [rig])) for seed, each in enumerate(cameras[48:], 48)]
    located = [(pose.inverse(), truth) for pose, truth in zip(poses, cameras[48:]) if pose]
    return {"room: boards": boards, "room: camera": located}


def _tool(printer: int | None, is_surveyed: bool, rng: np.random.Generator) -> dict[str, Pairs]:
    """Five 30 mm faces of a 36 mm cube, 150 mm from the tip and 500 mm from cameras that are 300 mm apart."""
    turns = rotation(np.pi / 2 * np.array([[0, 0, 0], [0, 1, 0], [0, -1, 0], [0, 2, 0], [-1, 0, 0]]))
    tool = _Body({str(index): bb.Pose(R, [0, 0, 18] - 18 * R[:, 2]) for index, R in enumerate(turns)}, 30, 3, printer)
    mounts = [bb.Pose(np.eye(3), np.zeros(3)), bb.Pose(rotation([0, -0.54, 0]), np.array([300.0, 0, 0])).inverse()]
    truths = [
        facing(_CAMERA, rng.normal(_CAMERA.K[:2, 2], 80), 500, *rng.uniform(0, [50, 360, 360])) for _ in range(40)
    ]
    close = [facing(_CAMERA, _CAMERA.K[:2, 2], 200, *rng.uniform([20, 0, 0], [170, 360, 360])) for _ in range(40)]
    rig = tool.survey(close, ("1", "2"), 0.01, rng) if is_surveyed else bb.Rig(tool.layout)
    found = [[tool.detect(mount @ truth, seed, [rig]) for mount in mounts] for seed, truth in enumerate(truths)]
    tip, results = bb.Pose(np.eye(3), np.array([0, 150.0, 18])), {}
    for name, count in (("tool's tip: one camera", 1), ("tool's tip: two cameras", 2)):
        poses = [rig.locate(each[:count], poses=mounts[:count]) for each in found]
        results[name] = [(pose @ tip, truth @ tip) for pose, truth in zip(poses, truths) if pose]
    return results


def large_map(seed: int) -> str:
    layout, rng = ring(500), np.random.default_rng(seed)
    bends = {name: misprinted(150, seed, int(name)) for name in layout}
    frames = [
        [with_centres(each, pose @ layout[each.name], bends[each.name], _CAMERA, rng) for each in found]
        for pose, found in walk(layout, 5000, rng)
    ]
    start = time.process_time()
    rig = bb.Rig.estimate(frames, origin=0)
    megabytes = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return (
        f"A ring of 500 misprinted boards in 5,000 frames, with their centres, takes {time.process_time() - start:.1f} "
        f"s of CPU, in a process that has peaked at {megabytes:.0f} MB. Its last board is "
        f"{pose_errors(rig.members['499'], layout['499'])[0]:.2f} mm from its place beside the first."
    )


def run(report: Report, seed: int) -> None:
    alone = f"from bench.bodies import large_map; print(large_map({seed}))"  # so that the peak is its own
    report.say(subprocess.check_output([sys.executable, "-c", alone], text=True).strip())
    rng, results = np.random.default_rng(seed), defaultdict[str, Pairs](list)
    for printer in range(_PRINTERS * seed, _PRINTERS * (seed + 1)):
        jobs = {
            "office prints": _tool(printer, False, rng),
            "surveyed": _room(printer, rng) | _tool(printer, True, rng),
            "exact prints": _room(None, rng) | _tool(None, False, rng),
        }
        for prints, figures in jobs.items():
            for name, pairs in figures.items():
                results[f"{name}; {prints}"] += pairs
    report.table("Maps and tools", _HEADING, [_row(*each) for each in sorted(results.items())])
