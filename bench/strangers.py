"""False reports against a large gallery, in frames that hold none of its boards."""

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

GALLERY = 1000


def frame(seed: int, index: int, backgrounds: Sequence[Image.Image]) -> tuple[scenes.Frame, bool]:
    """A frame, and whether to give the detector its camera.

    Every other one has unknown boards of all kinds, as small, oblique, hidden and badly captured as in training. The
    backgrounds have speckle, pebbles and cards of dots.
    """
    rng = np.random.default_rng([seed, index])
    camera, image = pinhole(FRAME_SIDE, FRAME_SIDE, rng.uniform(600, 2600)), random_background(rng, backgrounds)
    sheets = []
    if index % 2:
        conditions = random_conditions(rng)
        sheets = random_sheets(rng, camera, scenes.mixed_boards(200, 10_000), conditions, most=6)
        image = photograph(camera, sheets, conditions, index, image)
    return scenes.Frame(camera, sheets, image), index % 4 < 2


def run(report: Report, photographs: Sequence[Path], seed: int, frames: int = 5000) -> None:
    gallery = bb.Gallery(scenes.mixed_boards(GALLERY))
    backgrounds = [Image.open(path).convert("L") for path in photographs]
    scores, boards = list[float](), 0
    for index in trange(frames, desc="frames", leave=False, disable=None):
        (camera, sheets, image), calibrated = frame(seed, index, backgrounds)
        boards += sum(len(sheet.prints) for sheet in sheets)
        scores += [round(found.score, 1) for found in bb.detect(image, gallery, camera if calibrated else None)]
    report.say(
        f"{len(scores)} false reports in {frames} frames with {boards} unknown boards; gallery of {GALLERY}."
        + (f" Their scores: {scores}." if scores else "")
    )
