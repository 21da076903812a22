"""Refits the identity score, and writes its weights into src/search/verify/identity_weights.h.

The data are the comparisons that the present library makes on simulated frames, so run this twice, with a build
between, after a change to the features.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image
from tqdm import tqdm, trange

import blobboards as bb
from blobboards._search.trace import Stage, traced
from blobboards._simulation import Print, Sheet, photograph, pinhole
from blobboards._training.scenes import FRAME_SIDE, random_background, random_conditions, random_sheets

from . import neighbours, scenes
from .losses import are_right
from .report import Report

HEADER = Path(__file__).parents[1] / "src" / "search" / "verify" / "identity_weights.h"
_FRAMES, _SHEETS, _PRINTED = 350, 2000, 50
_PANELS = (1, 1, 3, 5)  # rows or columns of boards on a sheet
_BOW = 0.02  # of the width, for the sheets that are not flat
_NEAR = 0.25  # of the width; the true board, placed no better than this, is neither right nor a chance resemblance
_REPORTED = 5  # nats
_COARSE_WEIGHT, _SHEET_WEIGHT = 0.3, 0.4  # of a comparison; sheets of neighbours give far more than other frames

# Each feature of src/search/verify/identity.c, and the sign that its weight must have for the score to extrapolate.
FEATURES = {
    "prior": 0,
    "agreement of the pixels, in nats": 1,
    "log of its independent samples, while they are few": 1,
    "the hypothesis's own odds": 1,
    "log of the cost of warping it flat": -1,
    "oddness of the camera's tone curve": -1,
    "log of the blur": -1,
    "share of its ink that is bare paper": -1,
    "whether it is near a clear neighbour's plane, where many are tried": -1,
    "how well it shares that plane": 1,
    "log of its misfit over that neighbour's": -1,
    "whether the alignment is only coarse": -1,
    "log of the gallery's size": -1,
}


def frames(backgrounds: Sequence[Image.Image], seed: int) -> Iterator[scenes.Frame]:
    """Boards that share a sheet are mostly all in a gallery, or none is."""
    known, unknown = scenes.mixed_boards(_PRINTED), scenes.mixed_boards(_PRINTED, 20_000)
    for index in tqdm(range(_FRAMES), "frames", leave=False, disable=None):
        rng = np.random.default_rng([seed, index])
        camera, conditions = pinhole(FRAME_SIDE, FRAME_SIDE, rng.uniform(600, 2600)), random_conditions(rng)
        boards = [known, unknown, known + unknown][rng.choice(3, p=[0.55, 0.4, 0.05])]
        flat = random_sheets(rng, camera, boards, conditions, _PANELS, most=10)
        sheets = [replace(sheet, bow=sheet.size[0] * rng.normal(0, _BOW) * (rng.random() < 0.4)) for sheet in flat]
        yield scenes.Frame(
            camera, sheets, photograph(camera, sheets, conditions, index, random_background(rng, backgrounds))
        )


def labelled(
    frame: scenes.Frame, gallery: bb.Gallery, camera: bb.Camera | None
) -> tuple[list[bb.Detection], np.recarray]:
    """The detections, and each scored comparison: whether it is `right` and `fine`, its `odds` and its `features`."""
    found, events = traced(bb.Detector(gallery, camera, profile=True), frame.image)
    events = events[(events["stage"] >= Stage.COARSE) & np.isfinite(events["odds"])]
    right, near = np.zeros((2, len(events)), bool)
    for sheet in frame.sheets:
        for item in (each for each in sheet.prints if int(each.marker.name) < len(gallery)):

            def project(points: np.ndarray, sheet: Sheet = sheet, item: Print = item) -> np.ndarray:
                return frame.camera.project(sheet.in_camera(points + np.array([item.x, item.y])))

            own = events["board"] == int(item.marker.name)
            right[own] |= are_right(events[own], item.marker.size, project)
            near[own] |= are_right(events[own], item.marker.size, project, _NEAR)
    fields = [("right", bool), ("fine", bool), ("odds", float), ("features", float, len(FEATURES))]
    rows = np.rec.fromarrays([right, events["stage"] == Stage.FINE, events["odds"], events["values"]], fields)
    return found, rows[right | ~near].view(np.recarray)


def _as_calibrated(frame: scenes.Frame, index: int) -> bb.Camera | None:
    """Of four users, one has no calibration and one a poor one."""
    poor = pinhole(len(frame.image), len(frame.image), 1.1 * frame.camera.K[0, 0], [-0.1, 0, 0, 0, 0])
    return [None, poor, frame.camera, frame.camera][index // 2 % 4]


def comparisons(frame: scenes.Frame, index: int, galleries: Sequence[bb.Gallery]) -> np.ndarray:
    return np.concatenate([labelled(frame, gallery, _as_calibrated(frame, index))[1] for gallery in galleries])


def fitted(loose: np.ndarray, sheets: np.ndarray) -> np.ndarray:
    """Logistic regression by Newton's method. A feature whose weight gets the wrong sign is left out."""
    rows = np.concatenate([loose, sheets])
    counts = np.repeat([1, _SHEET_WEIGHT], [len(loose), len(sheets)])
    counts *= np.where(rows["fine"], 1, _COARSE_WEIGHT)
    right, features, signs = rows["right"], rows["features"], np.array(list(FEATURES.values()))
    used = np.ones(len(signs), bool)
    while True:
        x, own = features[:, used], np.zeros(used.sum())
        for _ in range(40):
            chances = (1 + np.tanh(x @ own / 2)) / 2
            curvature = (x.T * counts * chances * (1 - chances)) @ x + 0.1 * np.eye(len(own))
            own += 0.7 * np.linalg.solve(curvature, x.T @ (counts * (right - chances)) - 0.1 * own)
        weights = np.zeros(len(signs))
        weights[used] = own
        if (weights * signs >= 0).all():
            return weights
        used[(weights * signs * features.std(0)).argmin()] = False


def write_header(weights: np.ndarray) -> None:
    cells = [f"{weight:.3f}," for weight in weights]
    lines = [f"    {cell:{max(map(len, cells))}} /* {name} */" for cell, name in zip(cells, FEATURES)]
    HEADER.write_text(
        "/* Nats for each unit of a feature. `scripts/bench --parts identity` fits and writes these. */\n"
        "#pragma once\n\nstatic const double IDENTITY_WEIGHTS[] = {\n" + "\n".join(lines) + "\n};\n"
    )


def run(report: Report, photographs: Sequence[Path], seed: int) -> None:
    galleries = [bb.Gallery(scenes.mixed_boards(count)) for count in neighbours.GALLERIES]
    shown = frames([Image.open(path).convert("L") for path in photographs], seed)
    loose = np.concatenate([comparisons(frame, index, galleries) for index, frame in enumerate(shown)])
    sheets = np.concatenate(
        [
            comparisons(neighbours.frame(seed, index), index, neighbours.galleries(index))
            for index in trange(_SHEETS, desc="sheets", leave=False, disable=None)
        ]
    )
    rows, weights = np.concatenate([loose, sheets]), fitted(loose, sheets)
    write_header(weights)
    fine = rows[rows["fine"]]
    scores = fine["features"] @ weights
    table = [
        [least, *(np.sum(scores[fine["right"] == right] >= least) for right in (1, 0))]
        for least in range(-2, 2 * _REPORTED, 2)
    ]
    report.table("Fine comparisons that reach a score", ["nats", "right", "wrong"], table)
    report.say(f"Wrote {HEADER}, from {len(rows)} comparisons.")
