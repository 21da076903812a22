"""Random scenes for training: small, oblique, crowded, hidden and badly captured boards."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PIL import Image

from .._objects.board import Board
from .._objects.camera import Camera
from .._simulation import Conditions, Flaws, Occluder, Print, Sheet, clutter, dot_marker, facing, panel, speckle

FRAME_SIDE = 900


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_board(rng: np.random.Generator, polarity: str) -> Board:
    """Mostly the generator's defaults, which is what people print."""
    side, seed = _log_uniform(rng, 35, 100), int(rng.integers(2**62))
    kind = rng.random()
    if kind < 0.08:
        dots = dot_marker(seed, int(rng.integers(20, 70)), side * rng.uniform(0.014, 0.035), side)
        return Board.from_blobs(dots.blobs, side, polarity=polarity, profile="disc")
    if kind < 0.88:
        profile = "disc" if kind < 0.23 else "gaussian"
        return Board.generate(side, seed, polarity=polarity, max_trials=2000, profile=profile)
    return Board.generate(
        (side, side * rng.uniform(0.6, 1.5)),
        seed,
        polarity=polarity,
        min_sigma=rng.uniform(0.2, 0.7),
        max_diameter_fraction=rng.uniform(0.2, 0.6),
        cutoff=rng.uniform(1.6, 2.8),
        alpha=rng.uniform(1.1, 2),
    )


def _random_flaws(rng: np.random.Generator) -> Flaws:
    """Those of three frames in ten are one of these kinds."""
    kinds = [
        Flaws(noise=rng.uniform(4, 16), gain=rng.uniform(0.45, 1), grain=rng.choice([0, 0.7])),
        Flaws(noise=rng.uniform(1, 2.5), gain=rng.uniform(0.05, 0.15)),
        Flaws(noise=rng.uniform(0.5, 2), veil=rng.uniform(0.7, 0.92)),
        Flaws(flicker=rng.uniform(0.2, 0.55), flicker_period=_log_uniform(rng, 8, 60)),
        Flaws(mosaic=rng.uniform(0.3, 0.85), noise=1),
        Flaws(row_stripes=rng.uniform(0, 12), column_stripes=rng.uniform(0, 12)),
        Flaws(noise=rng.uniform(1, 5), halo=rng.uniform(1, 4)),
        Flaws(noise=rng.uniform(3, 12), median=3, specks=rng.uniform(0, 0.01)),
        Flaws(specks=_log_uniform(rng, 0.001, 0.02), levels=int(_log_uniform(rng, 6, 200))),
    ]
    return kinds[rng.integers(len(kinds))] if rng.random() < 0.3 else Flaws()


def random_conditions(rng: np.random.Generator) -> Conditions:
    def sometimes(chance: float, low: float, high: float, usual: float = 0) -> float:
        return rng.uniform(low, high) if rng.random() < chance else usual

    return Conditions(
        dot_gain=_log_uniform(rng, 0.65, 2.6),
        halftone=sometimes(0.06, 50, 100),
        exposure=sometimes(0.12, 1, 3.5, sometimes(0.08, 0.04, 0.15, rng.uniform(0.35, 0.8))),
        shadow=sometimes(0.1, 0.4, 0.85),
        glare=sometimes(0.1, 0.2, 1.1),
        blur=sometimes(0.13, 1, 3, sometimes(0.08, 0.1, 0.5, rng.uniform(0.5, 0.95))),
        motion=sometimes(0.16, 2, 16),
        full_well=_log_uniform(rng, 600, 15000),
        gamma=sometimes(0.12, 1, 1.6, rng.uniform(2, 2.4)),
        contrast=rng.uniform(0, 0.2),
        sharpening=sometimes(0.1, 0.8, 1.8, rng.uniform(0, 0.7)),
        flaws=_random_flaws(rng),
        jpeg=int(sometimes(0.1, 20, 60, rng.uniform(80, 98))),
    )


def random_background(rng: np.random.Generator, photographs: Sequence[Image.Image]) -> np.ndarray:
    if rng.random() < 0.08:
        return speckle(FRAME_SIDE, FRAME_SIDE, rng, _log_uniform(rng, 2, 10))
    if not photographs or rng.random() < 0.25:
        return clutter(FRAME_SIDE, FRAME_SIDE, rng)
    photograph = photographs[int(rng.integers(len(photographs)))]
    side = min(FRAME_SIDE * _log_uniform(rng, 0.4, 2), *photograph.size)
    left, top = rng.uniform(0, np.subtract(photograph.size, side))
    crop = photograph.resize((FRAME_SIDE, FRAME_SIDE), Image.Resampling.BICUBIC, (left, top, left + side, top + side))
    return np.rot90(np.asarray(crop), int(rng.integers(4))).copy()


def _random_occluder(rng: np.random.Generator) -> Occluder | None:
    if rng.random() > 0.3:
        return None
    bars = rng.uniform(1.5, 6) if rng.random() < 0.2 else 0
    share = rng.uniform(0.15, 0.5) if bars else rng.uniform(0.3, 0.93)
    return Occluder(share, rng.uniform(0, 2 * np.pi), bars, _log_uniform(rng, 0.1, 0.9), rng.choice([0, 0.5]))


def _random_prints(rng: np.random.Generator, boards: Sequence[Board], sides: Sequence[int]) -> list[Print]:
    rows = [[boards[i] for i in row] for row in rng.integers(len(boards), size=rng.choice(sides, 2))]
    return panel(rows, gap=rng.uniform(3, 14), occluder=_random_occluder(rng))


def random_sheets(
    rng: np.random.Generator,
    camera: Camera,
    boards: Sequence[Board],
    conditions: Conditions,
    sides: Sequence[int] = (1, 1, 2),
    most: int = 150,
) -> list[Sheet]:
    """As many sheets as fall in the frame without touching. Their rows and columns are drawn from `sides`."""
    softness = max(
        1, conditions.blur / 1.05, conditions.motion / 5.5, conditions.flaws.noise / 5
    )  # soft pictures need larger boards
    sheets: list[Sheet] = []
    taken = np.zeros((FRAME_SIDE, FRAME_SIDE), bool)
    for _ in range(150):
        prints = _random_prints(rng, boards, sides)
        grazing = rng.random() < 0.45 / softness
        width = _log_uniform(rng, *((30, 190) if grazing else (19, 170))) * softness  # pixels, of the first board
        tilt = rng.uniform(62, 84) if grazing else rng.uniform(0, 65)
        distance = camera.K[0, 0] * prints[0].marker.size[0] / width
        pose = facing(camera, rng.uniform(0, FRAME_SIDE, 2), distance, tilt, *rng.uniform(0, 360, 2))
        sheet = Sheet(*pose, prints, margin=rng.uniform(1, 12))
        corners = camera.project(sheet.in_camera(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * sheet.size / 2))
        if np.isnan(corners).any() or (pose.R.T @ pose.t)[2] < 0:
            continue
        (left, top), (right, bottom) = np.clip([corners.min(0), corners.max(0)], 0, FRAME_SIDE).astype(int)
        if not taken[top:bottom, left:right].any():
            taken[top:bottom, left:right] = True
            sheets.append(sheet)
        if len(sheets) == most:
            break
    return sheets
