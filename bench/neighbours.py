"""Sheets of small boards, of which about half are in no gallery. A known neighbour lends a stranger its plane."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

import blobboards as bb
from blobboards._simulation import Conditions, Occluder, Sheet, facing, panel, photograph, pinhole
from blobboards._training.scenes import random_conditions

from . import scenes

GALLERIES, _UNKNOWN, _SIZE = (50, 1000), 1500, 40
_ROWS, _FIRST_UNKNOWN = 7, 5000


@cache
def boards(is_standard: bool, count: int, first: int = 0) -> list[bb.Board]:
    return [
        bb.Board.standard(number, _SIZE) if is_standard else bb.Board.generate(_SIZE, number, name=str(number))
        for number in range(first, first + count)
    ]


@cache
def _galleries(is_standard: bool) -> list[bb.Gallery]:
    return [bb.Gallery(boards(is_standard, count)) for count in GALLERIES]


def galleries(index: int) -> list[bb.Gallery]:
    """Those that suit a frame."""
    return _galleries(index % 2 == 0)


def frame(seed: int, index: int) -> scenes.Frame:
    """Boards of 13 to 45 pixels, or of twice that if they are mostly hidden. Every other sheet has standard ones."""
    rng, is_standard = np.random.default_rng([seed, index, 1]), index % 2 == 0
    known, unknown = boards(is_standard, GALLERIES[0]), boards(is_standard, _UNKNOWN, _FIRST_UNKNOWN)
    share = rng.uniform(0.2, 0.7)
    chosen = [
        known[k] if rng.random() < share else unknown[rng.integers(_UNKNOWN)]
        for k in rng.permutation(len(known))[: _ROWS**2]
    ]
    hidden = Occluder(rng.uniform(0.3, 0.92), rng.uniform(0, 7), 0, rng.uniform(0.1, 0.9), rng.choice([0, 0.5]))
    occluder = hidden if rng.random() < 0.3 else None
    prints = panel([chosen[row::_ROWS] for row in range(_ROWS)], rng.uniform(3, 12), occluder)
    prints[len(prints) // 2] = replace(prints[len(prints) // 2], marker=known[index // 2 % len(known)])
    pixels = np.exp(rng.uniform(np.log(13), np.log(45))) * (2 if occluder else 1)
    side = int(1.5 * _ROWS * pixels) + 32
    camera = pinhole(side, side, rng.uniform(900, 2600))
    tilt = rng.uniform(0, 80 if pixels > 30 else 55)
    pose = facing(camera, camera.K[:2, 2], camera.K[0, 0] * _SIZE / pixels, tilt, *rng.uniform(0, 360, 2))
    conditions = random_conditions(rng) if rng.random() < 0.4 else Conditions(blur=rng.uniform(0.5, 1 + pixels / 30))
    sheets, grey = [Sheet(*pose, prints)], np.full((side, side), 120, np.uint8)
    return scenes.Frame(camera, sheets, photograph(camera, sheets, conditions, index, grey))
