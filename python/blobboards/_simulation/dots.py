"""Sparse markers of equal discs."""

from __future__ import annotations

import numpy as np

from .._objects.board import Board


def dot_marker(seed: int, count: int = 30, radius: float = 1.5, side: float = 80, name: str | None = None) -> Board:
    """Discs scattered at random, but no nearer than half their mean spacing."""
    rng, centres = np.random.default_rng(seed), np.empty((0, 2))
    least = max(0.55 * side / np.sqrt(count), 2.6 * radius)
    for trial in rng.uniform(-1, 1, (50 * count, 2)) * (side / 2 - 2 * radius):
        if len(centres) < count and (np.linalg.norm(centres - trial, axis=1) > least).all():
            centres = np.vstack([centres, trial])
    return Board.from_blobs(np.pad(centres, ((0, 0), (0, 1)), constant_values=radius), side, name=name, profile="disc")
