"""The paper's evaluation: on office prints, surveyed and not, beside exact ones and beside AprilTag and ArUco."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from tqdm import tqdm

import blobboards as bb
from blobboards._cli.outputs.curves import draw
from blobboards._simulation import facing
from blobboards._solvers.evaluation import Results, Truth, tables

from . import scenes
from .peers import AprilTag, Aruco
from .report import Report

_PRINTERS, _SURVEY_VIEWS = 6, 8
_NAMES = {"default": "office prints", "fast": "the fast preset", "paper": "the paper preset"}
_RULE = 0.2  # mm; the deviation of the one distance that a survey is given


def _survey(gallery: bb.Gallery, printer: int) -> bb.Rig:
    """From all sides at 0.8 m, with the distance between two boards at opposite corners."""
    rng, middle = np.random.default_rng(printer), scenes.LARGE.K[:2, 2]
    poses = [
        facing(scenes.LARGE, middle, 800, 35, 360 * view / _SURVEY_VIEWS, 70 * view) for view in range(_SURVEY_VIEWS)
    ]
    frames = [scenes.on_panel(scenes.boards(), pose, seed, printer=printer) for seed, pose in enumerate(poses)]
    mm = math.dist(frames[0].sheets[0].t, frames[0].sheets[29].t)
    photographs = [bb.detect(frame.image, gallery, frame.camera) for frame in frames]
    return bb.Rig.estimate(photographs, distances={("0", "29"): (rng.normal(mm, _RULE), _RULE)})


def _measure(every: int, presets: Sequence[str]) -> dict[str, Results]:
    boards, april, aruco = scenes.boards(), AprilTag(scenes.SIZES), Aruco(scenes.SIZES)
    gallery, exact = bb.Gallery(boards), bb.Gallery(boards, print_tolerance=0)
    survey, results = cache(partial(_survey, gallery)), defaultdict[str, Results](Results)
    stations = scenes.STATIONS[::every] + scenes.OCCLUDED[::every]
    for index, station in enumerate(tqdm(stations, "stations", leave=False, disable=None)):
        printer = index % _PRINTERS
        office = {_NAMES[preset]: partial(bb.detect, gallery=gallery, preset=preset) for preset in presets}
        groups: list[tuple[Sequence[Any], int | None, Mapping[str, Callable[..., Sequence[Any]]]]] = [
            (boards, printer, office | {"surveyed": partial(bb.detect, gallery=gallery, rigs=[survey(printer)])}),
            (boards, None, {"exact prints": partial(bb.detect, gallery=exact)}),
            (april.markers, printer, {"AprilTag": april.detect}),
            (aruco.markers, printer, {"ArUco": aruco.detect}),
        ]
        for markers, source, systems in groups:
            frame = scenes.at_station(markers, station, source)
            truths = [
                Truth(item.marker.name, item.marker.size[0], sheet.pose(item))
                for sheet in frame.sheets
                for item in sheet.prints
            ]
            for name, detect in systems.items():
                results[name].add(truths, detect(frame.image, camera=frame.camera), station.hidden)
    return results


def run(report: Report, every: int, presets: Sequence[str]) -> None:
    results = _measure(every, presets)
    for table in tables(results):
        report.table(*table)
    (report.folder / "accuracy.png").write_bytes(draw(results, "Simulated frames"))
