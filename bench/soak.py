"""Memory over a long run of frames of changing sizes."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from tqdm import trange

import blobboards as bb

from . import scenes
from .report import Report


def _resident_megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def memory(report: Report, frames: int = 5000) -> None:
    gallery, rng, sizes = bb.Gallery(scenes.boards()), np.random.default_rng(0), {}
    images, tracker = [scenes.loose(scenes.boards(), seed).image for seed in range(8)], bb.Tracker(gallery)
    for index in trange(1, frames + 1, desc="frames", leave=False, disable=None):
        height, width = (np.array([1080, 1920]) / 8 ** rng.random(2)).astype(int)
        image = images[index % len(images)][-height:, :width]
        tracker.update(image) if index % 4 == 0 else bb.detect(image, gallery)
        if index % (frames // 10) == 0:
            sizes[str(index)] = f"{_resident_megabytes():.0f}"
    report.table("Resident memory over frames of changing sizes", ["frames", *sizes], [["MB", *sizes.values()]])
