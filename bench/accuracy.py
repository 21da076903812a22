"""The paper's evaluation: on office prints, surveyed and not, beside exact ones and beside AprilTag and ArUco."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

import blobboards as bb
from blobboards._simulation import chi_square, facing, pose_errors

from . import scenes
from .errors import ELLIPSOID
from .peers import AprilTag, Aruco
from .report import Report

FLIP = 10  # degrees
_PRINTERS, _SURVEY_VIEWS = 6, 8
_NAMES = {"default": "office prints", "fast": "the fast preset", "paper": "the paper preset"}
_RULE = 0.2  # mm; the deviation of the one distance that a survey is given


class Attempt(NamedTuple):
    """One printed marker in one frame. The errors are infinite if it was missed."""

    metres: int
    degrees: int
    hidden: int
    size: float
    mm: float = np.inf
    turn: float = np.inf
    flagged: bool = False
    distance: float = np.nan  # chi-square


@dataclass
class Results:
    attempts: list[Attempt] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    false: int = 0

    def table(self, occluded: bool) -> Any:
        rows = np.array(self.attempts, [(key, bool if key == "flagged" else float) for key in Attempt._fields]).view(
            np.recarray
        )
        return rows[(rows.hidden > 0) == occluded]

    def add(self, frame: scenes.Frame, station: scenes.Station, found: Sequence[Any]) -> None:
        """A report is false unless it lies within half its size of the true line of sight."""
        self.false += len(found)
        for item, truth in ((item, sheet.pose(item)) for sheet in frame.sheets for item in sheet.prints):
            size = item.marker.size[0]
            attempt = Attempt(station.metres, abs(station.degrees), station.hidden, size)
            for each in found:
                if (
                    each.name == item.marker.name
                    and np.linalg.norm(np.cross(each.t / np.linalg.norm(each.t), truth.t)) < size / 2
                ):
                    distance = np.nan if each.covariance is None or each.ambiguous else chi_square(each, truth)
                    attempt = Attempt(*attempt[:4], *pose_errors(each, truth), each.ambiguous, distance)
                    self.false -= 1
                    break
            self.attempts.append(attempt)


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
            for name, detect in systems.items():
                if not results[name].attempts:
                    detect(frame.image, camera=frame.camera)  # warms it up
                start = time.perf_counter()
                found = detect(frame.image, camera=frame.camera)
                results[name].seconds += [] if station.hidden else [time.perf_counter() - start]
                results[name].add(frame, station, found)
    return results


def _summary(results: Results, reference: Results) -> dict[str, str]:
    rows = results.table(False)
    hits = rows[np.isfinite(rows.mm)]
    distances = hits.distance[np.isfinite(hits.distance)]
    return {
        "detected": f"{len(hits) / len(rows):.1%}",
        "median, 90th percentile mm": "{:.2f}, {:.2f}".format(*np.percentile(hits.mm, [50, 90])),
        "median degrees": f"{np.median(hits.turn):.3f}",
        "flips, of which unflagged": f"{np.sum(hits.turn > FLIP)}, {np.sum((hits.turn > FLIP) & ~hits.flagged)}",
        "flagged": f"{hits.flagged.mean():.1%}",
        "inside the 95 % ellipsoid": f"{np.mean(distances < ELLIPSOID):.1%}" if len(distances) else "-",
        "false reports": str(results.false),
        "seconds a frame": f"{np.mean(results.seconds):.3f}",
        "times AprilTag's": f"{np.mean(results.seconds) / np.mean(reference.seconds):.2f}",
    }


def _cell(rows: Any) -> str:
    hits = rows[np.isfinite(rows.mm)]
    return f"{len(hits) / len(rows):.0%}" + (f", {np.median(hits.mm):.2f} mm" if len(hits) else "")


def run(report: Report, every: int, presets: Sequence[str]) -> dict[str, Results]:
    results = _measure(every, presets)
    summaries = [_summary(each, results["AprilTag"]) for each in results.values()]
    report.table(
        "The paper's panel, 12 MP", ["", *results], [[key, *(each[key] for each in summaries)] for key in summaries[0]]
    )
    for key, unit in {"degrees": "degrees", "metres": "m", "size": "mm", "hidden": "% hidden"}.items():
        tables = [each.table(key == "hidden") for each in results.values()]
        rows = [
            [f"{value:g} {unit}", *(_cell(table[table[key] == value]) for table in tables)]
            for value in np.unique(tables[0][key])
        ]
        report.table(f"Detected and median error, by {key}", ["", *results], rows)
    for key, unit, limits in (("mm", "mm", (0.3, 1, 3, 10, 30, 100)), ("turn", "degrees", (0.1, 0.3, 1, 3, FLIP))):
        rows = [
            [f"< {limit} {unit}", *(f"{np.mean(each.table(False)[key] < limit):.0%}" for each in results.values())]
            for limit in limits
        ]
        report.table(f"Recall against error in {unit}", ["", *results], rows)
    return results
