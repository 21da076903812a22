"""Long runs: memory over frames of changing sizes, and false reports against a large gallery."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image
from tqdm import trange

import blobboards as bb
from blobboards._simulation import photograph, pinhole
from blobboards._training.scenes import FRAME_SIDE, random_background, random_conditions, random_sheets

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


def strangers(report: Report, photographs: Sequence[Path], frames: int = 2000) -> None:
    """Every other frame is crowded with unknown boards, as small, oblique, hidden and badly captured as in training."""
    gallery, unknown = bb.Gallery(scenes.boards(1000)), scenes.boards(200, first_seed=10_000)
    rng, backgrounds = np.random.default_rng(2), [Image.open(path).convert("L") for path in photographs]
    reports = boards = 0
    for index in trange(frames, desc="frames", leave=False, disable=None):
        camera, image = pinhole(FRAME_SIDE, FRAME_SIDE, rng.uniform(600, 2600)), random_background(rng, backgrounds)
        if index % 2:
            conditions = random_conditions(rng)
            sheets = random_sheets(rng, camera, unknown, conditions)[:8]
            image = photograph(camera, sheets, conditions, index, image)
            boards += sum(len(sheet.prints) for sheet in sheets)
        reports += len(bb.detect(image, gallery, camera if index % 4 < 2 else None))
    report.say(
        f"{reports} false reports in {frames} frames with {boards} unknown boards, against a gallery of {len(gallery)}."
    )
