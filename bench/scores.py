"""How often a report of each score is wrong, where unknown boards lie beside known ones."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from tqdm import trange

import blobboards as bb

from . import identity, neighbours, scenes
from .report import Report

_SHEETS, _REPORTED = 2000, 5
_EDGES = np.array([-3, -1, 1, 3, 5, 7, 9, 11])


def _is_right(found: bb.Detection, frame: scenes.Frame) -> bool:
    (sheet,) = frame.sheets
    centres = np.array([[item.x, item.y] for item in sheet.prints])
    gaps = np.linalg.norm(frame.camera.project(sheet.in_camera(centres)) - found.corners.mean(0), axis=1)
    return sheet.prints[gaps.argmin()].marker.name == found.name


def _draw(totals: np.ndarray, wrong: np.ndarray, path: Path) -> None:
    figure = Figure((6.5, 3.6), layout="constrained")
    axes, middles, scores = figure.subplots(), _EDGES[:-1] + 1, np.linspace(_EDGES[0], _EDGES[-1])
    axes.semilogy(scores, 1 / (1 + np.exp(scores)), "k:", label="what the score promises")
    axes.semilogy(middles[wrong > 0], (wrong / totals)[wrong > 0], "o", label="measured")
    axes.semilogy(middles[wrong == 0], 1 / totals[wrong == 0], "v", fillstyle="none", label="none wrong: under this")
    axes.axvspan(_EDGES[0], _REPORTED, color="0.92", label="not reported")
    axes.set(xlabel="score (nats)", ylabel="share that is wrong", title="Simulated sheets of known and unknown boards")
    axes.legend()
    figure.savefig(path, dpi=80)


def run(report: Report, seed: int) -> None:
    """The score was fitted on seed 0, which this skips."""
    rows, strangers = [], 0
    for index in trange(_SHEETS, desc="sheets", leave=False, disable=None):
        frame = neighbours.frame(seed + 1, index)
        for gallery in neighbours.galleries(index):
            found, events = identity.labelled(frame, gallery, frame.camera)
            strangers += sum(int(item.marker.name) >= len(gallery) for item in frame.sheets[0].prints)
            rows += [(each.score, _is_right(each, frame)) for each in found]
            rows += [(each.odds, each.right) for each in events if each.fine and each.odds < _REPORTED]
    scores, right = np.array(rows).T
    totals, wrong = (np.histogram(each, _EDGES)[0] for each in (scores, scores[right == 0]))
    _draw(totals, wrong, report.folder / "scores.png")
    bins = [[f"{low} to {low + 2}", *counts] for low, *counts in zip(_EDGES, totals, wrong)]
    report.table("Scores", ["nats", "comparisons or reports", "wrong"], bins)
    reported = scores >= _REPORTED
    report.say(f"{np.sum(reported & (right == 0))} of {reported.sum()} reports are wrong, among {strangers} strangers.")
