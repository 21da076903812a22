"""Families of small, hard scenes, each of which needs some mechanism of the search."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scenes import sheet

import blobboards as bb
from blobboards._simulation import (
    Conditions,
    Flaws,
    Occluder,
    Sheet,
    facing,
    panel,
    photograph,
    pinhole,
    pose_errors,
    rolled,
)

LONG, WIDE = pinhole(320, 240, 2400), pinhole(480, 360, 500)
LARGE = bb.Board.generate(120, 4, name="large")
SMALL = [bb.Board.generate(40, 10 + seed, name=f"small {seed}") for seed in range(16)]


@cache
def gallery():
    """The last eight small boards are strangers."""
    return bb.Gallery([LARGE, *SMALL[:8]])


def lone(count, board, pixels, tilt, conditions=None, camera=LONG, bend=lambda seed: None):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        angles = rng.uniform([tilt[0], 0, 0], [tilt[1], 360, 360])
        middle = np.divide(camera.size, 2) + rng.uniform(-10, 10, 2)
        truth = sheet(board(seed), middle, rng.uniform(*pixels), angles, camera, bend=bend(seed))
        yield camera, photograph(camera, [truth], conditions, seed), truth


def panels(count, rows, distance, tilt, hidden=0):
    for seed in range(count):
        occluder = Occluder(hidden, (seed + 0.5) * np.pi / 2) if hidden else None
        truth = Sheet(*facing(LONG, (160, 120), distance, tilt, seed * 50, seed * 20), panel(rows, 8, occluder))
        yield LONG, photograph(LONG, [truth], None, seed), truth


def small(seed):
    return SMALL[seed % 8]


def large(_):
    return LARGE


KNOWN = [SMALL[:4], [LARGE], SMALL[4:8]]
UNKNOWN = [SMALL[8:12], [LARGE], SMALL[12:]]
FAMILIES = {
    "tiny": lambda: lone(60, small, (17, 22), (0, 45)),
    "buried panel": lambda: panels(12, KNOWN, 2400, 35, 0.85),
    "hidden strangers": lambda: panels(20, UNKNOWN, 2400, 35, 0.85),
    "distant panel": lambda: panels(12, KNOWN, 6000, 50),
    "rolled": lambda: lone(12, large, (240, 300), (0, 30), None, WIDE, bend=lambda seed: rolled(90, seed)),
    "noisy": lambda: lone(24, small, (85, 145), (0, 45), Conditions(flaws=Flaws(gain=0.4, noise=16), jpeg=0)),
    "glare": lambda: lone(12, large, (180, 220), (0, 45), Conditions(glare=2)),
    "mosaic": lambda: lone(
        24, small, (60, 100), (0, 45), Conditions(gamma=1, flaws=Flaws(mosaic=0.8, noise=4, halo=2), jpeg=0)
    ),
    "plain": lambda: lone(12, large, (150, 300), (0, 45), None, WIDE),
}


class Outcome(NamedTuple):
    shown: int  # boards of the gallery
    right: int
    wrong: int  # a stranger, a second copy, or a board in another's place
    degrees: float  # the worst error of a pose that is not ambiguous
    mm: float  # the median error
    work: dict  # the summed statistics


def outcome_of(frames):
    shown, right, wrong, errors, work = 0, 0, 0, [(0, 0)], {}
    for camera, image, truth in frames:
        detector = bb.Detector(gallery(), camera)
        poses = {item.marker.name: truth.pose(item) for item in truth.prints}
        shown += sum(item.marker in gallery().boards for item in truth.prints)
        for found in detector.detect(image):
            pose = poses.pop(found.name, None)
            in_place = (
                pose is not None and np.linalg.norm(np.cross(found.t, pose.t)) < 0.25 * found.board.size[0] * pose.t[2]
            )
            right, wrong = right + in_place, wrong + (not in_place)
            if in_place and not found.ambiguous:
                errors.append(pose_errors(found, pose))
        work = {key: work.get(key, 0) + detector.statistics.get(key, 0) for key in {*work, *detector.statistics}}
    return Outcome(
        shown, right, wrong, max(error[1] for error in errors), np.median([error[0] for error in errors]), work
    )
