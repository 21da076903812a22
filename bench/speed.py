"""Time against Locus's and AprilTag's, and where it goes."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import blobboards as bb

from . import peak, scenes
from .peers import AprilTag, Locus
from .report import Report

_SMALLEST = 56  # pixels
_MEMORY_BOUND = {"pyramid_widen", "pyramid_halve"}  # their work is counted in bytes


def seconds(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _profile(gallery: bb.Gallery, frames: Sequence[scenes.Frame]) -> dict[str, float]:
    detector, totals = bb.Detector(gallery, frames[0].camera, profile=True), Counter[str]()
    detector.detect(frames[0].image)
    for frame in frames:
        detector.detect(frame.image)
        totals.update(detector.statistics)
    return {key: total / len(frames) for key, total in totals.items()}


def _report_profiles(report: Report, device: bb.Device, profiles: dict[str, dict[str, float]]) -> None:
    large = next(iter(profiles.values()))
    stages = [
        [key[8:], *(f"{1000 * each.get(key, 0):.1f}" for each in profiles.values())]
        for key in large
        if key.startswith("seconds.")
    ]
    report.table(
        "Milliseconds in each stage",
        ["", *profiles],
        [*stages, ["(waits for the device)", *(f"{each['count.waits']:.0f}" for each in profiles.values())]],
    )
    gflops, bandwidth = peak.measure(device)
    rows = []
    for kernel in (key[12:] for key, work in large.items() if key.startswith("kernel_work.") and work):
        elapsed, (best, unit) = (
            large[f"kernel_seconds.{kernel}"],
            (bandwidth, "GB/s") if kernel in _MEMORY_BOUND else (gflops, "GFLOP/s"),
        )
        rate = large[f"kernel_work.{kernel}"] / elapsed / 1e9
        rows.append([kernel, f"{1000 * elapsed:.1f}", f"{rate:.0f} {unit}", f"{best:.0f} {unit}", f"{rate / best:.0%}"])
    report.table("Kernels at 12 MP", ["", "ms", "rate", "measured peak", "share"], rows)


def warm_seconds(detect: Callable[[np.ndarray], Any], frames: Sequence[scenes.Frame]) -> list[float]:
    """The mean, and the 95th percentile."""
    detect(frames[0].image)
    each = [seconds(partial(detect, frame.image)) for frame in frames]
    return [float(np.mean(each)), float(np.percentile(each, 95))]


def _found(detect: Callable[[np.ndarray], Any], frames: Sequence[scenes.Frame]) -> float:
    shown = [{item.marker.name for sheet in frame.sheets for item in sheet.prints} for frame in frames]
    seen = [names & {each.name for each in detect(frame.image)} for names, frame in zip(shown, frames)]
    return sum(map(len, seen)) / sum(map(len, shown))


def run(report: Report) -> None:
    gallery = bb.Gallery(scenes.boards())
    peers: dict[str, Locus | AprilTag] = {
        "Locus, high_accuracy": Locus(scenes.SIZES, profile="high_accuracy"),
        "Locus, decimation 2": Locus(scenes.SIZES, decimation=2),
        "AprilTag, decimation 2": AprilTag(scenes.SIZES),
    }
    cases: dict[str, Callable[[Sequence[Any]], list[scenes.Frame]]] = {
        "12 MP, 30 markers": lambda markers: [scenes.at_station(markers, station) for station in scenes.STATIONS[2::5]],
        "1080p, 6 markers": lambda markers: [scenes.loose(markers, seed) for seed in range(12)],
        "VGA, 1 marker": lambda markers: [scenes.lone(markers, seed) for seed in range(30)],
        "1080p video, tracked": lambda markers: list(scenes.video(markers, 30)),
    }
    rows, profiles = [], {}
    for name, frames_of in cases.items():
        frames, tracked = frames_of(scenes.boards()), name.endswith("tracked")
        camera, tagged = frames[0].camera, {type(peer): peer.markers for peer in peers.values()}
        ours = [
            bb.Tracker(gallery, camera, preset=preset).update
            if tracked
            else bb.Detector(gallery, camera, preset=preset).detect
            for preset in ("default", "default", "fast")
        ]
        printed = {kind: frames_of(markers) for kind, markers in tagged.items()}
        runs: list[tuple[Callable[[np.ndarray], Any], list[scenes.Frame]]] = [
            (ours[0], frames),
            *((partial(each, smallest=_SMALLEST), frames) for each in ours[1:]),
            *((partial(peer.detect, camera=camera), printed[type(peer)]) for peer in peers.values()),
        ]
        # In turns, so that a machine whose speed drifts treats all alike.
        times = 1000 * np.median([[warm_seconds(*each)[0] for each in runs] for _ in range(5)], axis=0)
        cells = [f"{ms:.1f}, {_found(*each):.0%}" for ms, each in zip(times, runs)]
        rows.append([name, *cells, f"{times[0] / times[len(ours) :].min():.2f}"])
        profiles.update({} if tracked else {name: _profile(gallery, frames)})
    device = bb.Detector(gallery).device
    heading = ["", "blobboards", f"with smallest={_SMALLEST}", "and fast", *peers, "blobboards over the fastest"]
    title = f"Milliseconds a frame, and markers found; {device.name}; cores: {len(os.sched_getaffinity(0))}"
    report.table(title, heading, rows)
    _report_profiles(report, device, profiles)
