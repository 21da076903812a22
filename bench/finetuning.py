"""Whether fine-tuning helps with a soft double image, as through a window, which training never shows."""

from __future__ import annotations

import tempfile
from pathlib import Path

import blobboards as bb
from blobboards._simulation import Conditions
from blobboards._training.finetune import finetune

from . import scenes
from .report import Report

_GHOSTED = Conditions(ghost=8, blur=1.8)
_PHOTOGRAPHS, _STEPS = 40, 400


def _found(frame: scenes.Frame, gallery: bb.Gallery) -> int:
    """A board counts once, even if its ghost is reported too."""
    names = {found.name for found in bb.detect(frame.image, gallery, frame.camera)}
    return sum(sheet.prints[0].marker.name in names for sheet in frame.sheets)


def run(report: Report) -> None:
    own, others = scenes.boards(30), scenes.boards(30, first_seed=500)
    result = finetune(
        (scenes.loose(own, seed, _GHOSTED).image for seed in range(_PHOTOGRAPHS)),
        bb.Gallery(own),
        scenes.WEBCAM,
        _STEPS,
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tuned.bbw").write_bytes(result.weights)
        galleries = [bb.Gallery(own + others, weights=weights) for weights in (None, Path(folder, "tuned.bbw"))]
    rows = [["held-out blobs nearest to their own reference", f"{result.before:.1%}", f"{result.after:.1%}"]]
    for name, markers, conditions in (
        ("the same boards", own, _GHOSTED),
        ("other boards", others, _GHOSTED),
        ("other boards, no ghost", others, None),
    ):
        frames = [scenes.loose(markers, 1000 + seed, conditions) for seed in range(40)]
        counts = [sum(_found(frame, gallery) for frame in frames) for gallery in galleries]
        rows.append([f"detected in new frames: {name}", *(f"{count / (6 * len(frames)):.1%}" for count in counts)])
    report.table(f"Fine-tuning on {_PHOTOGRAPHS} ghosted photographs", ["", "before", "after"], rows)
