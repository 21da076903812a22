"""Overlays. Each function returns a new RGB array."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from .._binding import arguments
from .._objects.camera import Camera, CameraLike
from .._objects.detection import Detection, to_pixels
from .features import Features
from .framing import as_lens, framed
from .images import ImageLike, as_array, as_picture

SURE, DOUBTFUL, _FAINT = (0, 230, 90), (255, 170, 0), (70, 150, 255)
_AXES = ((255, 50, 50), (40, 220, 40), (60, 110, 255))
_MATCHED = 0.6  # similarity
_FARTHEST = 1e5  # pixels; Pillow's lines overflow beyond


def canvas_of(image: ImageLike) -> Image.Image:
    array = np.atleast_3d(as_array(image))
    if array.dtype != np.uint8:
        values = np.nan_to_num(array, posinf=0, neginf=0).astype(float)
        low, high = values.min(initial=0), values.max(initial=1e-30)
        array = np.rint(255 * (values - low) / (high - low)).astype(np.uint8)
    return Image.fromarray(array[..., [0, 1, 2] if array.shape[2] >= 3 else [0, 0, 0]])


def _line(pen: ImageDraw.ImageDraw, pixels: np.ndarray, colour: tuple[int, int, int], width: int) -> None:
    for segment in np.stack([pixels[:-1], pixels[1:]], 1):
        if (np.abs(segment) < _FARTHEST).all():
            pen.line(np.rint(segment).ravel().tolist(), colour, width)


def lines_of(found: Detection, camera: Camera | None) -> list[np.ndarray]:
    """The pixels of its outline, which a lens bends, and of its three axes."""
    corners = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * [*found.board.size, 0] / 2
    edge = np.linspace(corners, np.roll(corners, -1, 0), 9, axis=1).reshape(-1, 3)
    axes = (np.array([0 * axis, axis]) for axis in np.eye(3) * min(found.board.size) / 2)
    return [to_pixels(found, camera, points) for points in (edge, *axes)]


def draw(image: ImageLike, detections: Iterable[Detection], camera: CameraLike | None = None) -> np.ndarray:
    """Outlines (orange if ambiguous), names, and the axes: x red, y green and, with a camera, z blue."""
    canvas = canvas_of(picture := as_picture(image))
    lens = framed(picture, as_lens(camera)).camera
    pen, width = ImageDraw.Draw(canvas), max(1, round(max(canvas.size) / 1000))
    font = ImageFont.load_default(10 + 4 * width)
    for detection in arguments.instances("detections", detections, Detection):
        (outline, *axes), colour = lines_of(detection, lens), DOUBTFUL if detection.ambiguous else SURE
        _line(pen, outline, colour, width)
        for axis, axis_colour in zip(axes, _AXES):
            _line(pen, axis, axis_colour, width + 1)
        x, y = np.clip(
            [np.nan_to_num(outline).mean(0)[0], np.nan_to_num(outline).min(0)[1] - 3],
            font.getbbox("X")[3],
            np.subtract(canvas.size, 1),
        )
        pen.text((x, y), detection.name, colour, font, "md", stroke_width=2, stroke_fill="black")
    return np.array(canvas)


def _with_ellipses(canvas: Image.Image, ellipses: np.ndarray, colour: tuple[int, int, int]) -> Image.Image:
    canvas, angles = canvas.copy(), np.linspace(0, 2 * np.pi, 25)
    pen, circle = ImageDraw.Draw(canvas), 2 * np.stack([np.cos(angles), np.sin(angles)], 1)
    for x, y, xx, xy, yy, _ in ellipses:
        variances, axes = np.linalg.eigh([[xx, xy], [xy, yy]])
        pen.line(np.rint(circle * np.sqrt(np.abs(variances)) @ axes.T + [x, y]).ravel().tolist(), colour)
    return canvas


def draw_features(image: ImageLike, features: Features) -> np.ndarray:
    """Each blob's ellipse at two sigmas: green if it matches a gallery blob well, and faint blue otherwise."""
    canvas, matches = canvas_of(image), arguments.instance("features", features, Features).matches
    canvas = Image.blend(canvas, _with_ellipses(canvas, features.ellipses, _FAINT), 0.3)
    matched = np.unique(matches["feature"][matches["similarity"] >= _MATCHED])
    return np.array(_with_ellipses(canvas, features.ellipses[matched], SURE))
