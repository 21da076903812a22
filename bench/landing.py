"""A camera that comes down onto one large marker, as a drone's does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import blobboards as bb
from blobboards._simulation import Marker, Print, Sheet, facing, photograph, pinhole, pose_errors

from . import scenes
from .peers import AprilTag
from .report import Report

_CAMERA, _SIDE, _VIEWS = pinhole(1280, 720, 900), 600, 4
_HEIGHTS = (20000, 12000, 5000, 2000, 1000, 500, 250, 120, 60)  # mm


def _cell(marker: Marker, detect: Callable[..., Sequence[Any]], height: float, seed: int) -> str:
    errors = []
    for view in range(_VIEWS):
        rng = np.random.default_rng([seed, int(height), view])
        R, t = facing(_CAMERA, rng.normal(_CAMERA.K[:2, 2], 40), height, *rng.uniform(0, [15, 360, 360]))
        sheet = Sheet(R, t - R[:, :2] @ rng.normal(0, 40, 2), [Print(marker)], 30)
        image = photograph(_CAMERA, [sheet], None, view, scenes.background(_CAMERA))
        errors += [pose_errors(found, bb.Pose(sheet.R, sheet.t))[0] for found in detect(image, camera=_CAMERA)[:1]]
    return f"{len(errors)}" + (f", {np.median(errors):.2f} mm" if errors else "")


def run(report: Report, seed: int) -> None:
    boards = {
        "a custom board": bb.Board.generate(_SIDE, seed),
        "with min_sigma 2 mm": bb.Board.generate(_SIDE, seed, min_sigma=2),
        "a standard board": bb.Board.standard(seed, _SIDE),
    }
    systems: dict[str, tuple[Marker, Callable[..., Sequence[Any]]]] = {
        name: (board, partial(bb.detect, gallery=bb.Gallery([board], print_tolerance=0)))
        for name, board in boards.items()
    }
    systems["AprilTag"] = (tag := AprilTag([_SIDE])).markers[0], tag.detect
    rows = [[f"{height / 1000:g} m", *(_cell(*each, height, seed) for each in systems.values())] for height in _HEIGHTS]
    report.table(f"A {_SIDE} mm marker: found of {_VIEWS}, and the median error", ["", *systems], rows)
