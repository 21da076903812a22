"""The paper's panel and camera, and loose sheets before a webcam."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

import blobboards as bb
from blobboards._simulation import (
    Conditions,
    Marker,
    Occluder,
    Print,
    Sheet,
    clutter,
    dot_marker,
    facing,
    misprinted,
    panel,
    photograph,
    pinhole,
)

SIZES = [120] * 4 + [60] * 8 + [40] * 18 + [120, 60, 40, 40] * 5  # the first 30 are printed; the rest only known
LARGE, WEBCAM = pinhole(4272, 2848, 2461), pinhole(1920, 1080, 1400, [-0.1, 0.04, 0, 0])

VGA = pinhole(640, 480, 600)


class Station(NamedTuple):
    metres: int
    degrees: int
    hidden: int = 0  # per cent of each marker


class Frame(NamedTuple):
    camera: bb.Camera
    sheets: list[Sheet]
    image: np.ndarray


STATIONS = [Station(*each) for each in product((1, 2, 3), range(-80, 81, 10))]
OCCLUDED = [
    Station(metres, degrees, hidden)
    for hidden, metres, degrees in product((10, 30, 50, 70, 90), (1, 2, 3), (-60, -20, 40))
]


@cache
def boards(count: int = len(SIZES), first_seed: int = 0) -> list[bb.Board]:
    return [
        bb.Board.generate(SIZES[index % len(SIZES)], first_seed + index, name=str(first_seed + index))
        for index in range(count)
    ]


@cache
def mixed_boards(count: int, first_seed: int = 0) -> list[bb.Board]:
    """Of every ten, seven are Gaussian, two are of discs and one is a sparse dot marker."""

    def board(seed: int) -> bb.Board:
        if seed % 10 == 9:
            return dot_marker(seed, radius=1.5 + seed % 3 / 2, name=str(seed))
        return bb.Board.generate(
            SIZES[seed % len(SIZES)], seed, name=str(seed), profile="disc" if seed % 10 in (3, 6) else "gaussian"
        )

    return [board(seed) for seed in range(first_seed, first_seed + count)]


@cache
def background(camera: bb.Camera) -> np.ndarray:
    assert camera.size
    return clutter(*camera.size, np.random.default_rng(0))


def on_panel(markers: Sequence[Marker], pose: bb.Pose, seed: int, hidden: int = 0, printer: int | None = None) -> Frame:
    """With a `printer`, each marker is a misprinted sheet of its own, taped to the panel."""
    rng, occluder = np.random.default_rng(seed), Occluder(hidden / 100) if hidden else None
    whole = Sheet(*pose, panel([markers[:4], markers[4:12], markers[12:21], markers[21:30]], 9, occluder), margin=20)
    taped = [
        Sheet(
            *whole.pose(item),
            [Print(item.marker, occluder=occluder)],
            4,
            bend=misprinted(item.marker.size[0], printer, index),
        )
        for index, item in enumerate(whole.prints)
        if printer is not None
    ]
    conditions = Conditions(dot_gain=rng.uniform(0.9, 1.8), blur=rng.uniform(0.55, 0.7))
    return Frame(LARGE, taped or [whole], photograph(LARGE, [whole, *taped], conditions, seed, background(LARGE)))


def at_station(markers: Sequence[Marker], station: Station, printer: int | None = None) -> Frame:
    seed = abs(hash(station))
    rng = np.random.default_rng([seed, 1])
    pixel, angles = rng.normal(LARGE.K[:2, 2], 20), (station.degrees, rng.normal(90, 2), rng.normal(0, 1.5))
    return on_panel(markers, facing(LARGE, pixel, 1000 * station.metres, *angles), seed, station.hidden, printer)


def loose(markers: Sequence[Marker], seed: int, conditions: Conditions | None = None, phase: float = 0) -> Frame:
    """Six sheets, 70 to 240 pixels wide and tilted by up to 65 degrees. They sway with `phase`, in radians."""
    rng, sheets = np.random.default_rng(seed), []
    for cell, index in enumerate(rng.permutation(min(len(markers), 30))[:6]):
        pixel = np.array([320 + 640 * (cell % 3) + 60 * np.sin(phase), 270 + 540 * (cell // 3) + 30 * np.cos(phase)])
        distance = WEBCAM.K[0, 0] * markers[index].size[0] / (70 * (240 / 70) ** rng.random())
        angles = rng.uniform(0, [60, 360, 360]) + 5 * np.sin(phase)
        sheets.append(Sheet(*facing(WEBCAM, pixel, distance, *angles), [Print(markers[index])]))
    return Frame(WEBCAM, sheets, photograph(WEBCAM, sheets, conditions, seed + round(100 * phase), background(WEBCAM)))


def lone(markers: Sequence[Marker], seed: int) -> Frame:
    """One sheet, 60 to 150 pixels wide and tilted by up to 55 degrees."""
    rng = np.random.default_rng(seed)
    marker = markers[int(rng.integers(30))]
    distance = VGA.K[0, 0] * marker.size[0] / rng.uniform(60, 150)
    sheets = [
        Sheet(
            *facing(VGA, rng.uniform([120, 120], [520, 360]), distance, *rng.uniform(0, [55, 360, 360])),
            [Print(marker)],
        )
    ]
    return Frame(VGA, sheets, photograph(VGA, sheets, None, seed, background(VGA)))


def video(markers: Sequence[Marker], count: int) -> Iterator[Frame]:
    return (loose(markers, 0, phase=index / 8) for index in range(count))
