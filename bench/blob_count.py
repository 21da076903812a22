"""How many blobs a pattern should have, if one pattern is to be printed at every size."""

from __future__ import annotations

import time

import numpy as np

import blobboards as bb
from blobboards._simulation import Conditions, Occluder, Print, Sheet, facing, photograph, pinhole, pose_errors

from .report import Report

_CAMERA, _VIEWS = pinhole(960, 540, 800), 48
_NEAREST = 60  # mm
_LARGEST_SIGMA = 0.08  # of the side


def _board(size: float, scales: int, seed: int) -> bb.Board:
    least = 100 * _LARGEST_SIGMA * 2 ** (-(scales - 1) / 3)
    return bb.Board.generate(100, seed, min_sigma=least, max_diameter_fraction=0.42, max_trials=300).scaled(size / 100)


def _row(size: float, scales: int, seed: int) -> list[str]:
    boards = [_board(size, scales, seed + index) for index in range(8)]
    detector, errors, seconds = bb.Detector(bb.Gallery(boards, print_tolerance=0), _CAMERA), [], 0.0
    for view, distance in enumerate(np.geomspace(_NEAREST, _CAMERA.K[0, 0] * size / 24, _VIEWS)):
        rng = np.random.default_rng([seed, view])
        occluder = Occluder(0.7, rng.uniform(0, 6.28)) if view % 3 == 0 else None
        pose = facing(_CAMERA, rng.normal(_CAMERA.K[:2, 2], 30), distance, *rng.uniform(0, [50, 360, 360]))
        sheet = Sheet(*pose, [Print(boards[view % 8], occluder=occluder)])
        image = photograph(_CAMERA, [sheet], Conditions(halftone=140, blur=0.9), seed + view)
        start = time.perf_counter()
        found = detector.detect(image)
        seconds += time.perf_counter() - start
        errors += [np.divide(pose_errors(each, pose), [distance / 1000, 1]) for each in found[:1]]
    share, degrees = np.median(errors, axis=0)
    blobs = np.mean([len(board.blobs) for board in boards])
    return [
        f"{size:g}",
        f"{blobs:.0f}",
        f"{len(errors)}",
        f"{share:.2f}",
        f"{degrees:.3f}",
        f"{1e3 * seconds / _VIEWS:.1f}",
    ]


def run(report: Report, seed: int) -> None:
    rows = [_row(size, scales, seed) for size in (20, 60, 300) for scales in (9, 11, 13, 15, 18)]
    heading = ["mm", "blobs", f"found of {_VIEWS}", "median mm a metre", "median degrees", "ms"]
    report.table("Blobs in a pattern", heading, rows)
