"""Measures accuracy and speed on simulated frames, beside tag detectors. BLOBBOARDS_DEVICE picks the device."""

from __future__ import annotations

import argparse
import os
from importlib import import_module
from pathlib import Path

import blobboards as bb

from . import (
    accuracy,
    blob_count,
    bodies,
    calibration,
    identity,
    landing,
    losses,
    paper,
    scaling,
    scenes,
    scores,
    shutter,
    site,
    soak,
    speed,
    strangers,
)
from .report import Report

_USUAL, _LONG = (
    ["speed", "scaling", "accuracy", "losses", "shutter", "paper", "calibration", "landing", "bodies", "site"],
    ["memory", "strangers", "scores", "finetuning", "identity", "blob-count"],
)


def main() -> None:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument(
        "--parts", nargs="+", choices=_USUAL + _LONG, default=_USUAL, help=f"default: {' '.join(_USUAL)}"
    )
    parser.add_argument("--presets", nargs="+", choices=("default", "fast", "paper"), default=["default"])
    parser.add_argument("--every", type=int, default=1, metavar="N", help="visit only every Nth station")
    parser.add_argument(
        "--backgrounds",
        type=Path,
        nargs="+",
        default=[],
        metavar="FILE",
        help="photographs with no board, for strangers and identity",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the frames, except for speed, scaling and accuracy")
    parser.add_argument("-o", "--output", type=Path, default=Path("bench-results"), metavar="FOLDER")
    options = parser.parse_args()
    report, device = Report(options.output), bb.Detector(bb.Gallery(scenes.boards(1))).device
    report.say(
        f"# blobboards {bb.__version__} on {device.name} ({device.platform} {device.driver}), {os.cpu_count()} cores"
    )
    parts = {
        "speed": lambda: speed.run(report),
        "scaling": lambda: scaling.run(report),
        "accuracy": lambda: accuracy.run(report, options.every, options.presets),
        "blob-count": lambda: blob_count.run(report, options.seed),
        "landing": lambda: landing.run(report, options.seed),
        "bodies": lambda: bodies.run(report, options.seed),
        "site": lambda: site.run(report, options.seed),
        "memory": lambda: soak.memory(report),
        "losses": lambda: losses.run(report, options.seed),
        "shutter": lambda: shutter.run(report, options.seed),
        "paper": lambda: paper.run(report, options.seed),
        "calibration": lambda: calibration.run(report, options.seed),
        "strangers": lambda: strangers.run(report, options.backgrounds, options.seed),
        "scores": lambda: scores.run(report, options.seed),
        "identity": lambda: identity.run(report, options.backgrounds, options.seed),
        "finetuning": lambda: import_module("bench.finetuning").run(report),  # the only part that needs PyTorch
    }
    for part in options.parts:
        parts[part]()
    print(f"The report is in {options.output}.")


main()
