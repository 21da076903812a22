"""Draws sheets of paper as a camera sees them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from PIL import Image

from .._objects.board import MM_PER_INCH
from .._objects.camera import Camera
from .bends import lifted
from .capture import Conditions, compressed, develop, light_of
from .clutter import clutter, fractal_noise
from .flaws import spoiled
from .scene import Marker, Print, Sheet

_FINEST_PRINT = 6  # texels a mm at which the printer's tone curve is applied
_LARGEST_TEXTURE = 4000
_LENS_REACH = 12  # pixels around the sheets that go through the camera with them
_WATER_INDEX = 1.34

Window = tuple[slice, slice]


@lru_cache(maxsize=1024)
def _pattern(marker: Marker, density: float) -> np.ndarray:
    return marker.render(density * MM_PER_INCH)


def _texture(item: Print, density: float, conditions: Conditions, rng: np.random.Generator) -> np.ndarray:
    """The print's reflectance at `density` texels a mm, less the paper's, within a border of zeros."""
    limit = _LARGEST_TEXTURE / max(item.marker.size)
    fine = min(_FINEST_PRINT * 2 ** max(0, np.ceil(np.log2(density / _FINEST_PRINT))), limit)
    if conditions.halftone:
        fine = min(max(fine, 4 * conditions.halftone / MM_PER_INCH), limit)
    tone = (np.linspace(0, 1, 256, dtype=np.float32) ** conditions.dot_gain)[_pattern(item.marker, fine)]
    if conditions.halftone:
        y, x = (
            np.arange(n, dtype=np.float32) * np.pi * 2**0.5 * conditions.halftone / MM_PER_INCH / fine
            for n in tone.shape
        )
        tone = (tone > 0.5 + 0.49 * np.outer(np.cos(y), np.cos(x))).astype(np.float32)
    width, height = (max(2, round(side * min(density, fine))) for side in item.marker.size)
    texture = conditions.ink + (1 - conditions.ink) * np.asarray(
        Image.fromarray(tone).resize((width, height), Image.Resampling.BOX)
    )
    if item.occluder:
        surface = item.occluder.reflectance * np.exp(item.occluder.texture * fractal_noise(width, height, rng, 4))
        hidden = item.occluder.hides(
            (np.arange(width) + 0.5) / width - 0.5, (np.arange(height)[:, None] + 0.5) / height - 0.5
        )
        texture = np.where(hidden, np.minimum(surface, 1), texture)
    return np.pad(texture - 1, 1).astype(np.float32)


def _bilinear(texture: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    height, width = texture.shape
    x, y = np.clip(x, 0, width - 1.001), np.clip(y, 0, height - 1.001)
    left, top = np.floor(x), np.floor(y)
    index, flat = top.astype(np.int32) * width + left.astype(np.int32), texture.ravel()
    upper, lower = (flat[at] + (x - left) * (flat[at + 1] - flat[at]) for at in (index, index + width))
    return upper + (y - top) * (lower - upper)


def _box(mask: np.ndarray, margin: int) -> Window:
    rows, columns = (np.flatnonzero(mask.any(axis)) for axis in (1, 0))
    return np.s_[
        max(rows[0] - margin, 0) : rows[-1] + margin + 1, max(columns[0] - margin, 0) : columns[-1] + margin + 1
    ]


def _coverage(points: np.ndarray, steps: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The share of each pixel that a centred rectangle covers."""
    shares = np.clip((size / 2 - np.abs(points)) / (np.hypot(*steps) + 1e-9) + 0.5, 0, 1)
    return shares[..., 0] * shares[..., 1]


def _draw_print(
    reflectance: np.ndarray,
    points: np.ndarray,
    steps: np.ndarray,
    item: Print,
    conditions: Conditions,
    rng: np.random.Generator,
) -> None:
    """Integrates the print over each pixel, with samples no further apart than its texels."""
    centre, size = np.array([item.x, item.y], np.float32), np.array(item.marker.size, np.float32)
    near = (np.abs(points[..., 0] - item.x) < size[0] / 2) & (np.abs(points[..., 1] - item.y) < size[1] / 2)
    if not near.any():
        return
    window = _box(near, 2)
    lengths = np.median(np.linalg.norm(steps[:, near], axis=-1), axis=1)  # mm a pixel, down and across
    texture = _texture(item, (12 if conditions.aliased else 2.5) / lengths.min(), conditions, rng)
    texels = (np.array(texture.shape[::-1], np.float32) - 2) / size
    at, (down, across) = (points[window] - centre + size / 2) * texels + 0.5, steps[:, window[0], window[1]] * texels
    offsets = [((np.arange(n) + 0.5) / n - 0.5).tolist() for n in np.clip(np.rint(2 * lengths / lengths.min()), 2, 12)]
    offsets = [[0.0], [0.0]] if conditions.aliased else offsets
    for row in offsets[0]:
        for column in offsets[1]:
            x, y = (at[..., axis] + row * down[..., axis] + column * across[..., axis] for axis in (0, 1))
            reflectance[window] += _bilinear(texture, x, y) / (len(offsets[0]) * len(offsets[1]))


def _lit(reflectance: np.ndarray, points: np.ndarray, conditions: Conditions, rng: np.random.Generator) -> np.ndarray:
    """`points` run from -1 to 1 over the sheet."""
    light = np.exp(points @ rng.normal(0, 0.1, 2).astype(np.float32))
    if conditions.shadow:
        angle = rng.uniform(0, 2 * np.pi)
        beyond = points @ np.array([np.cos(angle), np.sin(angle)], np.float32) - rng.uniform(-0.4, 0.4)
        light *= 1 - conditions.shadow * np.clip(beyond / rng.uniform(0.03, 0.2) + 0.5, 0, 1)
    radiance = conditions.exposure * light * reflectance
    if conditions.glare:
        spread = np.linalg.norm(points - rng.uniform(-0.6, 0.6, 2), axis=-1) / rng.uniform(0.15, 0.4)
        radiance += conditions.glare * np.exp(-0.5 * spread**2)
    return radiance


def _window(camera: Camera, sheet: Sheet, shape: tuple[int, ...]) -> Window | None:
    grid = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, 9)] * 2), -1) * sheet.size
    R, t = sheet.after(np.array([-0.5, 0.5]) * (camera.readout or 0))
    pixels = camera.project(sheet.shaped(grid).reshape(-1, 3) @ R.swapaxes(1, 2) + t[:, None]).reshape(-1, 2)
    if np.isnan(pixels).any():
        return np.s_[0 : shape[0], 0 : shape[1]]
    (left, top), (right, bottom) = np.clip([pixels.min(0) - 2, pixels.max(0) + 4], 0, shape[::-1]).astype(int)
    return np.s_[top:bottom, left:right] if min(right - left, bottom - top) >= 2 else None


def _in_water(rays: np.ndarray, port: float) -> tuple[np.ndarray, np.ndarray]:
    """Where unit rays cross the window, and their directions from there, by Snell's law."""
    sideways = rays[..., :2] / _WATER_INDEX
    return port * rays / rays[..., 2:], lifted(sideways, np.sqrt(1 - (sideways**2).sum(-1)))


def photograph(
    camera: Camera,
    sheets: Sequence[Sheet],
    conditions: Conditions | None = None,
    seed: int = 0,
    background: np.ndarray | None = None,
    port: float | None = None,
) -> np.ndarray:
    """A uint8 picture of the sheets, later ones in front. `background` is uint8 too, and defaults to clutter.

    With a `port`, they are under water, behind a flat window that is so many mm in front of the lens.
    """
    assert camera.size is not None, "the camera needs a size"
    conditions, rng = conditions or Conditions(), np.random.default_rng(seed)
    image = clutter(*camera.size, rng) if background is None else background.copy()
    light = light_of(image, conditions)
    touched, whole = np.zeros(image.shape, bool), np.s_[0 : image.shape[0], 0 : image.shape[1]]
    for sheet in sheets:
        if (window := _window(camera, sheet, image.shape) if port is None else whole) is None:
            continue
        pixels = np.moveaxis(np.mgrid[window][::-1], 0, -1)
        delays = (camera.readout or 0) * (pixels[:, 0, 1] / (len(image) - 1) - 0.5)
        strained = pixels - np.multiply(conditions.strain, pixels[..., 1:] - (len(image) - 1) / 2)
        rays = camera.unproject(strained)
        starts, rays = (np.zeros(3), rays) if port is None else _in_water(rays, port)
        points = sheet.hit_by(rays, delays, starts).astype(np.float32)
        steps = np.stack([np.gradient(points, axis=axis) for axis in (0, 1)])
        reflectance, size = np.ones(points.shape[:2], np.float32), sheet.size.astype(np.float32)
        for item in sheet.prints:
            _draw_print(reflectance, points, steps, item, conditions, rng)
        radiance = _lit(np.maximum(reflectance, 0), np.clip(2 * points / size, -1, 1), conditions, rng)
        light[window] += _coverage(points, steps, size) * (radiance - light[window])
        touched[window] = True
    if touched.any():
        window = _box(touched, _LENS_REACH)
        image[window] = develop(light[window], conditions, rng)
    return compressed(spoiled(image, conditions.flaws, rng), conditions.jpeg)
