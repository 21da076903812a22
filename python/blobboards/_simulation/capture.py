"""From light to an 8-bit picture: lens, sensor and in-camera processing."""

from __future__ import annotations

import io
from dataclasses import dataclass, field

import numpy as np
from PIL import Image

from .filters import blurred, shifted_sum
from .flaws import Flaws


@dataclass(frozen=True)
class Conditions:
    """How a scene is printed, lit and captured. The defaults are a good printer and a good camera."""

    dot_gain: float = 1.3  # printed reflectance is the pattern's to this power
    halftone: float = 0  # lines an inch of a dot screen; 0 for continuous tone
    ink: float = 0.07  # its reflectance, where paper is 1
    exposure: float = 0.6  # of white paper, where 1 saturates
    shadow: float = 0  # share of the light lost on one side of a line across each sheet
    glare: float = 0  # peak of a highlight on each sheet
    blur: float = 0.7  # Gaussian sigma in pixels
    motion: float = 0  # streak in pixels
    ghost: float = 0  # pixels to a second image at 0.4 of the light, as through a window
    strain: tuple[float, float] = (0, 0)  # pixels right and down for each row from the middle, as in a phone's video
    aliased: bool = False  # one sample of the print for each pixel, as a game engine may take
    full_well: float = 6000  # electrons
    gamma: float = 2.2
    contrast: float = 0.1  # of the camera's S-curve
    sharpening: float = 0.4
    flaws: Flaws = field(default_factory=Flaws)
    jpeg: int = 92  # 0 for none


def _smeared(image: np.ndarray, path: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The image summed at distances along a random direction."""
    angle = rng.uniform(0, 2 * np.pi)
    shifts, which = np.unique(
        np.rint(np.outer(path, [np.cos(angle), np.sin(angle)])).astype(int), axis=0, return_inverse=True
    )
    return shifted_sum(image, shifts, np.bincount(which.ravel(), weights))


def _response(light: np.ndarray, conditions: Conditions) -> np.ndarray:
    toe = 0.004  # keeps the curve's slope finite at black
    black, white = toe ** (1 / conditions.gamma), (1 + toe) ** (1 / conditions.gamma)
    value = ((light + toe) ** (1 / conditions.gamma) - black) / (white - black)
    return value - conditions.contrast * np.sin(2 * np.pi * value) / np.pi


def light_of(image: np.ndarray, conditions: Conditions) -> np.ndarray:
    """The light that would develop into this uint8 picture."""
    light = np.linspace(0, 1, 1024) ** 2
    return np.interp(np.linspace(0, 1, 256), _response(light, conditions), light).astype(np.float32)[image]


def develop(light: np.ndarray, conditions: Conditions, rng: np.random.Generator) -> np.ndarray:
    """Linear float32 light, where 1 saturates, to uint8."""
    light = blurred(light, conditions.blur)
    light += 0.08 * (blurred(light, 2.0) - light)  # veiling by the lens
    if conditions.motion:
        light = _smeared(light, np.linspace(-0.5, 0.5, 64) * conditions.motion, np.ones(64), rng)
    if conditions.ghost:
        light = _smeared(light, np.array([0, conditions.ghost]), np.array([0.6, 0.4]), rng)
    read_noise = 2.5  # electrons
    noise = np.sqrt(light * conditions.full_well + read_noise**2) / conditions.full_well
    value = _response(np.clip(light + noise * rng.standard_normal(light.shape, np.float32), 0, 1), conditions)
    value += conditions.sharpening * (value - blurred(value, 1.1))
    return np.rint(np.clip(value, 0, 1) * 255).astype(np.uint8)


def compressed(image: np.ndarray, quality: int) -> np.ndarray:
    if not quality:
        return image
    stream = io.BytesIO()
    Image.fromarray(image).save(stream, "JPEG", quality=quality)
    return np.array(Image.open(stream))
