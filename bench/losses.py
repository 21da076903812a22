"""Boards found in each imaging situation, beside AprilTag, and the stage at which each missed one was lost."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

import blobboards as bb
from blobboards._search.trace import Stage, traced
from blobboards._simulation import Sheet, dot_marker, pinhole
from blobboards._simulation.situations import SITUATIONS, stage

from . import scenes
from .peers import AprilTag
from .report import Report

CAMERA = pinhole(960, 540, 900)
_FRAMES = 12
_TOLERANCE = 0.04  # of the board's width, and as many pixels again as the next line has
_LEAST_PIXELS = 1.5
_WORTH_TRYING = -6  # about the log-chance below which a seed's tasks are never reached

Projection = Callable[[np.ndarray], np.ndarray]  # board points (..., 2) to pixels


def are_right(
    events: np.ndarray, size: Sequence[float], project: Projection, tolerance: float = _TOLERANCE
) -> np.ndarray:
    """Which events put their two points of the board where they truly are."""
    width = np.linalg.norm(np.diff(project(np.array([[-0.5, -0.5], [0.5, 0.5]]) * size), axis=0)) / 2**0.5
    errors = np.linalg.norm(project(events["pairs"]["board"]) - events["pairs"]["pixel"], axis=-1)
    return (errors < tolerance * width + _LEAST_PIXELS).all(1)


def stage_of_loss(events: np.ndarray, index: int, size: Sequence[float], project: Projection) -> str:
    """The first stage that gave nothing for a board of the gallery that was missed."""
    own = events[events["board"] == index]
    reached = own["stage"][are_right(own, size, project)] if len(own) else []
    for passed, name in (
        (Stage.FINE, "identity"),
        (Stage.COARSE, "coarse comparison"),
        (Stage.PROPOSED, "not verified"),
    ):
        if passed in reached:
            return name
    corners = project(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * size / 2)
    seeds = events[events["stage"] == Stage.RATED]
    (x, y), offsets = (np.roll(corners, -1, 0) - corners).T, seeds["pairs"]["pixel"][:, :1] - corners
    chances = seeds["odds"][(x * offsets[..., 1] > y * offsets[..., 0]).all(1)]
    return "no seed" if not len(chances) else "screen" if chances.max() < _WORTH_TRYING else "matching"


def _pixels(sheet: Sheet, points: np.ndarray) -> np.ndarray:
    return CAMERA.project(sheet.in_camera(points))


def _is_found(sheet: Sheet, found: Sequence[Any]) -> bool:
    marker = sheet.prints[0].marker
    return any(
        each.name == marker.name
        and np.linalg.norm(np.cross(each.t / np.linalg.norm(each.t), sheet.t)) < marker.size[0] / 4
        for each in found
    )


def _eight_bit(image: np.ndarray) -> np.ndarray:
    """As a user would hand it to AprilTag."""
    low, high = np.percentile(image, [1, 99])
    return image if image.dtype == np.uint8 else (np.clip((image - low) / (high - low), 0, 1) * 255).astype(np.uint8)


def kinds_of_board() -> dict[str, list[bb.Board]]:
    return {
        "Gaussian": scenes.boards(),
        "discs": [
            bb.Board.generate(size, seed, name=f"discs {seed}", profile="disc")
            for seed, size in enumerate(scenes.SIZES[:20])
        ],
        "dots": [dot_marker(seed, radius=2, name=f"dots {seed}") for seed in range(20)],
    }


def run(report: Report, run_seed: int) -> None:
    kinds, april = kinds_of_board(), AprilTag(scenes.SIZES)
    gallery = bb.Gallery([board for boards in kinds.values() for board in boards])
    detector, rows, false = bb.Detector(gallery, CAMERA, profile=True), [], 0
    for name, situation in tqdm(SITUATIONS.items(), "situations", leave=False, disable=None):
        hits, losses = Counter[str](), Counter[str]()
        for seed in range(run_seed * _FRAMES, (run_seed + 1) * _FRAMES):
            image, sheet = stage(situation, april.markers[seed % 20], CAMERA, seed)
            hits["AprilTag"] += _is_found(sheet, april.detect(_eight_bit(image), CAMERA))
            for kind, boards in kinds.items():
                board = boards[seed % 20]
                image, sheet = stage(situation, board, CAMERA, seed)
                found, events = traced(detector, image)
                hits[kind] += (hit := _is_found(sheet, found))
                false += len(found) - hit
                if not hit:
                    where = stage_of_loss(events, gallery.boards.index(board), board.size, partial(_pixels, sheet))
                    losses[f"{kind}: {where}"] += 1
        lost = "; ".join(f"{key} {count}" for key, count in sorted(losses.items()))
        rows.append([name, *(hits[key] for key in (*kinds, "AprilTag")), lost])
    report.table(f"Found, of {_FRAMES} frames", ["", *kinds, "AprilTag", "lost at"], rows)
    report.say(f"{false} false reports.")
