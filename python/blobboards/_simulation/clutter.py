"""Synthetic backgrounds, with plenty that looks like blobs."""

from __future__ import annotations

import numpy as np
from PIL import Image, ImageDraw, ImageFilter


def fractal_noise(width: int, height: int, rng: np.random.Generator, finest: int = 2) -> np.ndarray:
    """Float32 with a deviation of about 1, and detail down to `finest` pixels."""
    total, weights = np.zeros((height, width), np.float32), rng.uniform(0.2, 1, 5)
    for octave, weight in enumerate(weights / np.linalg.norm(weights)):
        cell = finest * 2**octave
        coarse = rng.standard_normal((height // cell + 2, width // cell + 2), np.float32)
        total += float(weight) * np.asarray(Image.fromarray(coarse).resize((width, height), Image.Resampling.BICUBIC))
    return total


def speckle(width: int, height: int, rng: np.random.Generator, grain: float = 3) -> np.ndarray:
    """A uint8 picture of high-contrast gravel, with grains of so many pixels."""
    coarse = rng.standard_normal((int(height / grain) + 2, int(width / grain) + 2), np.float32)
    grains = np.asarray(Image.fromarray(coarse).resize((width, height), Image.Resampling.BICUBIC))
    return (140 + 110 * np.tanh(rng.uniform(0.7, 4) * (grains + rng.uniform(-0.5, 1)))).astype(np.uint8)


def _draw_dots(draw: ImageDraw.ImageDraw, x: float, y: float, rng: np.random.Generator) -> None:
    """A card of dots, in rows or scattered."""
    count, pitch, scatter = int(rng.integers(4, 12)), rng.uniform(6, 24), rng.choice([0, 0.4])
    radius, (paper, ink) = pitch * rng.uniform(0.12, 0.4), (215, 35) if rng.random() < 0.8 else (35, 215)
    draw.rectangle([x, y, x + (count + 1) * pitch, y + (count + 1) * pitch], fill=paper)
    places = np.mgrid[1 : count + 1, 1 : count + 1].reshape(2, -1).T + rng.normal(0, scatter, (count**2, 2))
    for u, v in places * pitch + [x, y]:
        draw.ellipse([u - radius, v - radius, u + radius, v + radius], fill=ink)


def clutter(width: int, height: int, rng: np.random.Generator) -> np.ndarray:
    """A uint8 picture of shaded walls, heaps of pebbles, edges and dot patterns."""
    picture = Image.fromarray(np.clip(120 + 35 * fractal_noise(width, height, rng, 40), 0, 255).astype(np.uint8))
    draw = ImageDraw.Draw(picture)
    for x, y in rng.uniform(0, [width, height], (width * height // 30_000 + 1, 2)):
        kind = rng.random()
        if kind < 0.15:
            _draw_dots(draw, x, y, rng)
        elif kind < 0.55:
            corners = rng.normal([x, y], 70, (4, 2))
            draw.polygon(corners.ravel().tolist(), fill=int(rng.integers(20, 235)))
        else:
            radii = np.sort(rng.pareto(2, 200) + 1)[::-1, None].clip(0, 10) * rng.uniform(1, 4, (200, 2))
            for centre, radius, grey in zip(rng.normal([x, y], 40, (200, 2)), radii, rng.integers(10, 245, 200)):
                draw.ellipse([*(centre - radius), *(centre + radius)], fill=int(grey))
    grain = np.clip(fractal_noise(width, height, rng, 60), 0, None) * 14 * fractal_noise(width, height, rng)
    return np.clip(np.asarray(picture.filter(ImageFilter.GaussianBlur(0.7))) + grain, 0, 255).astype(np.uint8)
