"""Three maps of a camera's image: where blobs were seen, what the fit left, and how uncertain the lens is."""

from __future__ import annotations

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..._geometry.motions import cross_matrix
from ..._objects.camera import Camera

_WIDTH, _TITLE, _GAP = 560, 30, 12  # pixels, of a panel
_CELLS = 24  # along the longer side
_COLOURS = np.array([[30, 60, 140], [60, 170, 170], [250, 230, 90], [220, 60, 40]])
_LEVELS = np.log10([0.03, 0.1, 0.3, 1])  # pixels, for each colour


def projection_deviations(camera: Camera, pixels: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Pixels RMS. A turn of the camera is no error, so the one that best explains the change at `seen` is taken out."""
    rays = camera.unproject(np.concatenate([seen, pixels]))
    here = camera.project(rays)
    by_turn = (
        np.stack([camera.project(rays + 1e-6 * rays @ cross_matrix(axis)) - here for axis in np.eye(3)], -1) / 1e-6
    )
    deviations = np.sqrt(np.diag(np.asarray(camera.covariance)))
    variances, directions = np.linalg.eigh(camera.covariance / np.outer(deviations, deviations))
    squares = np.zeros(len(pixels))
    for fx, fy, cx, cy, *dist in 1e-3 * (directions * np.sqrt(np.maximum(variances, 0))).T * deviations:
        other = Camera(camera.K + np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 0]]), camera.dist + dist, camera.model)
        shifts = (other.project(rays) - here) / 1e-3
        known = np.nan_to_num(by_turn[: len(seen)]).reshape(-1, 3), np.nan_to_num(shifts[: len(seen)]).ravel()
        squares += ((shifts - by_turn @ np.linalg.lstsq(*known, rcond=None)[0])[len(seen) :] ** 2).sum(1)
    return np.sqrt(squares)


def _coverage(size: tuple[int, int], pixels: np.ndarray) -> Image.Image:
    panel = Image.new("RGB", size, (235, 235, 235))
    ImageDraw.Draw(panel).point(pixels.ravel().tolist(), (30, 60, 140))
    return panel


def _residuals(size: tuple[int, int], pixels: np.ndarray, errors: np.ndarray) -> Image.Image:
    panel, side = Image.new("RGB", size, (235, 235, 235)), max(size) / _CELLS
    cells, which, counts = np.unique(pixels // side, axis=0, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(which.ravel(), errors[:, axis]) / counts for axis in (0, 1)])
    pen = ImageDraw.Draw(panel)
    for start, mean in zip((cells + 0.5) * side, means):
        pen.line([*start, *(start + mean * side / 0.1)], (220, 60, 40), 2)
        pen.ellipse([*(start - 1.5), *(start + 1.5)], (30, 60, 140))
    return panel


def _uncertainty(size: tuple[int, int], camera: Camera, seen: np.ndarray, zoom: float) -> Image.Image:
    grid = np.mgrid[4 : size[1] : 8, 4 : size[0] : 8][::-1].transpose(1, 2, 0)
    deviations = projection_deviations(camera, grid.reshape(-1, 2) / zoom, seen[:: len(seen) // 2000 + 1])
    levels = np.log10(np.nan_to_num(deviations, nan=9) + 1e-9).reshape(grid.shape[:2])
    colours = np.stack([np.interp(levels, _LEVELS, channel) for channel in _COLOURS.T], -1)
    return Image.fromarray(colours.astype(np.uint8)).resize(size, Image.Resampling.BILINEAR)


def draw(camera: Camera, pixels: np.ndarray, errors: np.ndarray) -> np.ndarray:
    assert camera.size is not None
    zoom = _WIDTH / camera.size[0]
    size = _WIDTH, max(round(camera.size[1] * zoom), 8)
    panels = {
        f"Coverage: {len(pixels)} blobs": _coverage(size, zoom * pixels),
        "Mean residuals: one cell's width is 0.1 px": _residuals(size, zoom * pixels, errors),
        "Projection uncertainty, px: blue 0.03, teal 0.1, yellow 0.3, red 1": _uncertainty(size, camera, pixels, zoom),
    }
    sheet = Image.new("RGB", (3 * (_WIDTH + _GAP) + _GAP, size[1] + _TITLE + _GAP), "white")
    for index, (title, panel) in enumerate(panels.items()):
        left = _GAP + index * (_WIDTH + _GAP)
        sheet.paste(panel, (left, _TITLE))
        ImageDraw.Draw(sheet).text((left, 6), title, "black", ImageFont.load_default(16))
    return np.asarray(sheet)
