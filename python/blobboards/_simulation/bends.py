"""Shapes of paper. Each takes a sheet's points (..., 2) to space (..., 3), and keeps the tangent at its centre."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

Bend = Callable[[np.ndarray], np.ndarray]


def lifted(points: np.ndarray, depth: np.ndarray | float) -> np.ndarray:
    return np.concatenate([points, np.broadcast_to(depth, points.shape[:-1])[..., None]], -1)


def rolled(radius: float, angle: float = 0) -> Bend:
    """Round a cylinder, in the direction at `angle` radians from x. A positive radius bends away from the camera."""
    direction = np.array([np.cos(angle), np.sin(angle)])

    def bend(points: np.ndarray) -> np.ndarray:
        turn = points @ direction / radius
        return lifted(points + (radius * (np.sin(turn) - turn))[..., None] * direction, radius * (1 - np.cos(turn)))

    return bend


def crumpled(depth: float, side: float, seed: int) -> Bend:
    """Waves from half of `side` to twice it in length, with an RMS of `depth` mm."""
    rng = np.random.default_rng(seed)
    waves = 2 * np.pi / (side * 2 ** rng.uniform(-1, 1, 8)) * np.exp(2j * np.pi * rng.random(8))
    rates, phases = np.array([waves.real, waves.imag]), rng.uniform(0, 2 * np.pi, 8)

    def bend(points: np.ndarray) -> np.ndarray:
        turns = points @ rates
        return lifted(points, depth / 2 * (np.cos(turns + phases) - np.cos(phases) + turns * np.sin(phases)).sum(-1))

    return bend
