"""Convolutions of float32 pictures."""

from __future__ import annotations

import numpy as np


def shifted_sum(image: np.ndarray, shifts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of the image at whole (x, y) shifts."""
    reach = int(np.abs(shifts).max())
    padded, (height, width) = np.pad(image, reach, mode="edge"), image.shape
    total = np.zeros_like(image)
    for (x, y), weight in zip(shifts + reach, (weights / weights.sum()).astype(np.float32)):
        total += weight * padded[y : y + height, x : x + width]
    return total


def blurred(image: np.ndarray, sigma: float) -> np.ndarray:
    steps = np.arange(-np.ceil(3 * sigma), np.ceil(3 * sigma) + 1).astype(int)
    for axis in np.eye(2, dtype=int):
        image = shifted_sum(image, np.outer(steps, axis), np.exp(-0.5 * (steps / max(sigma, 1e-3)) ** 2))
    return image
