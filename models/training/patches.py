"""Training patches, cut by the library's own kernels and labelled from known geometry."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._objects.board import MM_PER_INCH, Board
from .._objects.gallery import Gallery
from .._search.detector import Detector
from . import architectures
from .weights_file import Grid, encode

_LENS_BLUR = 0.6  # square pixels by which a blob's image is taken to be wider than its projection
_RESOLVED = 0.6  # pixels; a blob whose long axis has a smaller sigma cannot be what was detected
_DISC_SIGMAS = 1.25  # the radius of a disc that the scale space takes for a Gaussian blob of sigma 1
_REFERENCE_SIGMA = 1.5  # pixels, of the smallest reference blob

Projection = Callable[[np.ndarray], np.ndarray]  # board points (N, 2) to pixels


@dataclass
class Pairs:
    """Patches are float16. View i shows the blob of references[labels[i]]; confusers show no blob of any board."""

    references: np.ndarray
    views: np.ndarray
    labels: np.ndarray
    confusers: np.ndarray


def joined(parts: Sequence[Pairs]) -> Pairs:
    firsts = np.cumsum([0, *(len(part.references) for part in parts)])
    return Pairs(
        np.concatenate([part.references for part in parts]),
        np.concatenate([part.views for part in parts]),
        np.concatenate([part.labels + first for part, first in zip(parts, firsts)]),
        np.concatenate([part.confusers for part in parts]),
    )


def patch_cutter(grid: Grid, boards: Sequence[Board]) -> Detector:
    """A detector that cuts patches on this grid, for these boards' polarities."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sampler.bbw")
        path.write_bytes(encode([architectures.sampler(grid)]))
        one_of_each = {board.polarity: board for board in boards}.values()
        return Detector(Gallery(one_of_each, weights=path))


def learned_blobs(board: Board) -> np.ndarray:
    """The blobs that are trained on: the coarser ones, largest first, with the sigmas that they seem to have."""
    blobs = board.blobs / [1, 1, _DISC_SIGMAS if board.profile == "disc" else 1]
    return blobs[np.argsort(-blobs[:, 2], kind="stable")[: max(128, len(blobs) // 3)][:1024]]


def projected(board: Board, project: Projection) -> np.ndarray:
    """The learned blobs as ellipses in an image; NaN where they have none."""
    blobs = learned_blobs(board)
    centres = project(blobs[:, :2])
    axes = np.stack([(project(blobs[:, :2] + 0.01 * blobs[:, 2:] * axis) - centres) / 0.01 for axis in np.eye(2)], -1)
    shapes = (axes @ axes.transpose(0, 2, 1)).reshape(-1, 4)[:, [0, 1, 3]]
    return np.column_stack([centres, shapes, np.full(len(blobs), 1 if board.polarity == "dark" else -1)])


def reference_patches(cutter: Detector, board: Board) -> np.ndarray:
    density = min(_REFERENCE_SIGMA / learned_blobs(board)[-1, 2], 4096 / max(board.size))
    image = board.render(density * MM_PER_INCH)
    ellipses = projected(board, lambda points: (points / board.size + 0.5) * image.shape[::-1] - 0.5)
    return cutter.extract(image, ellipses).patches.astype(np.float16)


def major_sigma(ellipses: np.ndarray) -> np.ndarray:
    xx, xy, yy = ellipses[:, 2:5].T
    return np.sqrt((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))


def correspond(found: np.ndarray, true: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Indices of detected ellipses, and of the true ones that they are."""
    usable = np.flatnonzero(major_sigma(np.nan_to_num(true)) > _RESOLVED)
    if not len(usable):
        return usable, usable
    true = true[usable]
    near = np.flatnonzero(((found[:, :2] > true[:, :2].min(0) - 2) & (found[:, :2] < true[:, :2].max(0) + 2)).all(1))
    dx, dy = (found[near, None, axis] - true[:, axis] for axis in (0, 1))
    xx, xy, yy = true[:, 2] + _LENS_BLUR, true[:, 3], true[:, 4] + _LENS_BLUR
    distance = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy)
    mismatch = np.log(np.hypot(major_sigma(found[near]), 1)[:, None] / np.hypot(major_sigma(true), 1))
    cost = np.where(found[near, None, 5] == true[:, 5], distance + (mismatch / 0.75) ** 2, np.inf)
    good = cost.min(1) < 1
    return near[good], usable[cost.argmin(1)[good]]
