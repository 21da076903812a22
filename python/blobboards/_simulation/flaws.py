"""What bad air, lamps, sensors and in-camera processing do to a whole frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageFilter

from .filters import blurred


@dataclass(frozen=True)
class Flaws:
    """Amounts are in grey levels of 255 unless stated. The defaults change nothing."""

    veil: float = 0  # share of the contrast that haze or murky water takes
    gain: float = 1
    flicker: float = 0  # share of the light lost in the darkest of the bands across the rows
    flicker_period: float = 18  # rows
    mosaic: float = 0  # share by which a raw Bayer frame's blue is below its red
    noise: float = 0
    grain: float = 0  # Gaussian sigma in pixels over which that noise is correlated
    row_stripes: float = 0
    column_stripes: float = 0
    specks: float = 0  # share of the pixels that are stuck at black or white
    median: int = 0  # side of a denoising filter
    halo: float = 0  # amount of an unsharp mask of 1.5 pixels
    levels: int = 256


def _colour_gains(shape: tuple[int, ...], mosaic: float) -> np.ndarray:
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return (1 - mosaic / 2 * (rows % 2 + columns % 2)).astype(np.float32)


def spoiled(image: np.ndarray, flaws: Flaws, rng: np.random.Generator) -> np.ndarray:
    """From uint8 to uint8."""
    if flaws == Flaws():
        return image
    height, width = image.shape
    value = (image + np.float32(flaws.veil) * (np.float32(150) - image)) * np.float32(flaws.gain)
    phase = 2 * np.pi * (np.arange(height, dtype=np.float32)[:, None] / flaws.flicker_period + rng.random())
    value *= (1 - flaws.flicker * (1 + np.sin(phase)) / 2) * _colour_gains(image.shape, flaws.mosaic)
    if flaws.noise:
        noise = blurred(rng.standard_normal(image.shape, np.float32), flaws.grain)
        value += flaws.noise / noise.std() * noise
    value += rng.normal(0, flaws.row_stripes, (height, 1)) + rng.normal(0, flaws.column_stripes, width)
    stuck = rng.integers(value.size, size=round(flaws.specks * value.size))
    value.flat[stuck] = 255 * rng.integers(2, size=len(stuck))
    if flaws.median:
        picture = Image.fromarray(np.clip(value, 0, 255).astype(np.uint8))
        value = np.asarray(picture.filter(ImageFilter.MedianFilter(flaws.median)), np.float32)
    if flaws.halo:
        value = value + flaws.halo * (value - blurred(value, 1.5))
    step = 255 / (flaws.levels - 1)
    return np.rint(np.rint(np.clip(value, 0, 255) / step) * step).astype(np.uint8)
