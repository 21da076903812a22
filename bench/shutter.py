"""A rolling shutter in a shaking hand, with uneven and dropped frames."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

import blobboards as bb
from blobboards._geometry.motions import motion, step_between
from blobboards._simulation import Conditions, Print, Sheet, facing, photograph, rotation

from . import errors, scenes
from .report import Report

_K, _READOUT = np.array([[1000, 0, 639.5], [0, 1000, 359.5], [0, 0, 1]]), 0.028
_CAMERA = bb.Camera(_K, size=(1280, 720), readout=_READOUT)


def _frames(boards: Sequence[bb.Board], seed: int) -> Iterator[tuple[float, scenes.Frame]]:
    rng = np.random.default_rng(seed)
    places = [(300 + 340 * (cell % 3), 200 + 320 * (cell // 3)) for cell in range(len(boards))]
    poses = [
        facing(_CAMERA, place, 60_000 / rng.uniform(80, 150), *rng.uniform([10, 0, 0], [55, 360, 360]))
        for place in places
    ]
    hertz, phases = rng.uniform([[0.5], [1.5], [3.0]], [[1.0], [2.5], [4.5]], (3, 6)), rng.uniform(0, 2 * np.pi, (3, 6))
    sizes = np.outer([1, 0.4, 0.1], [8, 8, 8, *np.radians([1.8] * 3)])

    def seen(pose: bb.Pose, time: float) -> bb.Pose:
        shift, turn = np.split((sizes * np.sin(2 * np.pi * hertz * time + phases)).sum(0), 2)
        return bb.Pose(rotation(turn) @ pose.R, rotation(turn) @ pose.t + shift)

    times = np.flatnonzero(rng.random(110) > 0.1) / 30
    for index, time in enumerate(times + rng.uniform(-0.004, 0.004, len(times))):
        sheets = []
        for board, pose in zip(boards, poses):
            now, soon = seen(pose, time), seen(pose, time + 1e-4)
            sheets.append(Sheet(*now, [Print(board)], velocity=step_between(motion(*now), motion(*soon)) / 1e-4))
        image = photograph(_CAMERA, sheets, Conditions(motion=2), index, scenes.background(_CAMERA))
        yield time, scenes.Frame(_CAMERA, sheets, image)


def run(report: Report, seed: int) -> None:
    boards = scenes.boards()[4:10]
    gallery, video, rows = bb.Gallery(boards, print_tolerance=0), list(_frames(boards, seed)), []
    for label, readout in (("given", _READOUT), ("not given", None)):
        camera = bb.Camera(_K, size=_CAMERA.size, readout=readout)
        tracker = bb.Tracker(gallery, camera)
        tracked = [(frame.sheets, tracker.update(frame.image, time=time)) for time, frame in video]
        rows.append([f"tracked, readout {label}", *errors.summary(tracked)])
        single = [(frame.sheets, bb.detect(frame.image, gallery, camera)) for _, frame in video]
        rows.append([f"each frame alone, readout {label}", *errors.summary(single)])
    report.table("Rolling shutter", ["", *errors.HEADING], rows)
