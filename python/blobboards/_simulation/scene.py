"""What is in front of the camera."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._camera import Camera
from .._detection import Pose


class Marker(Protocol):
    """A Board, or anything else that can be printed."""

    @property
    def name(self) -> str: ...
    @property
    def size(self) -> tuple[float, float]: ...
    def render(self, dpi: float) -> np.ndarray: ...
    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class Occluder:
    """Something lying on a print: a half-plane, or with `bars` a fence or fingers."""

    share: float  # of the print that is hidden
    angle: float = 3 * np.pi / 4  # towards the hidden side; the default starts from the lower-left corner
    bars: float = 0  # how many cross the print
    reflectance: float = 0.35
    texture: float = 0  # contrast of its surface

    def hides(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """For positions on the print that run from -0.5 to 0.5."""
        c, s = np.cos(self.angle), np.sin(self.angle)
        if self.bars:
            return ((c * u + s * v) * self.bars) % 1 < self.share
        steps = (np.arange(101) - 50) / 101
        return c * u + s * v > np.quantile(c * steps + s * steps[:, None], 1 - self.share)


@dataclass(frozen=True)
class Print:
    """A marker on a sheet, with its centre at (x, y) from the sheet's."""

    marker: Marker
    x: float = 0
    y: float = 0
    occluder: Occluder | None = None


@dataclass(frozen=True)
class Sheet:
    """Paper, whose point p lies at R p + t in the camera's frame."""

    R: np.ndarray
    t: np.ndarray
    prints: Sequence[Print]
    margin: float = 6  # mm of bare paper around the prints
    bow: float = 0  # mm by which its left and right edges curl away from the camera

    @property
    def size(self) -> np.ndarray:
        reaches = [np.abs([item.x, item.y]) + np.divide(item.marker.size, 2) for item in self.prints]
        return 2 * (np.max(reaches, axis=0) + self.margin)

    def pose(self, item: Print) -> Pose:
        return Pose(self.R, self.in_camera(np.array([item.x, item.y])))

    def depth(self, points: np.ndarray) -> np.ndarray:
        return self.bow * (2 * points[..., 0] / self.size[0]) ** 2 if self.bow else np.zeros(points.shape[:-1])

    def in_camera(self, points: np.ndarray) -> np.ndarray:
        """Points (..., 2) on the paper, in the camera's frame."""
        return points @ self.R[:, :2].T + self.depth(points)[..., None] * self.R[:, 2] + self.t

    def hit_by(self, rays: np.ndarray) -> np.ndarray:
        """Where rays (..., 3) meet the paper's surface; far away if they miss it."""
        eye, directions = -self.R.T @ self.t, rays @ self.R
        points = np.zeros((*rays.shape[:-1], 2))
        with np.errstate(all="ignore"):
            for _ in range(5 if self.bow else 1):
                distance = (self.depth(np.clip(points, -self.size, self.size)) - eye[2]) / directions[..., 2]
                points = np.where(distance[..., None] > 0, eye[:2] + distance[..., None] * directions[..., :2], 1e6)
        return np.clip(points, -1e6, 1e6)


def rotation(vector: ArrayLike) -> np.ndarray:
    """The matrix of a rotation vector in radians."""
    x, y, z = np.asarray(vector, float)
    angle, cross = np.sqrt(x * x + y * y + z * z), np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + np.sinc(angle / np.pi) * cross + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * cross @ cross


def pinhole(width: int, height: int, focal: float, dist: ArrayLike | None = None, model: str = "opencv") -> Camera:
    return Camera(
        np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]]), dist, model, (width, height)
    )


def facing(
    camera: Camera, pixel: ArrayLike, distance: float, tilt: float = 0, azimuth: float = 0, roll: float = 0
) -> Pose:
    """A pose at a pixel, tilted from the line of sight about the axis at `azimuth`. Angles are degrees."""
    ray = camera.unproject(pixel)
    towards = rotation(np.cross([0, 0, 1], ray) / np.sinc(np.arccos(min(ray[2], 1)) / np.pi))
    axis = np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth)), 0])
    return Pose(towards @ rotation(np.radians(tilt) * axis) @ rotation([0, 0, np.radians(roll)]), distance * ray)


def panel(rows: Sequence[Sequence[Marker]], gap: float, occluder: Occluder | None = None) -> list[Print]:
    """Markers in centred rows."""
    heights = [max(marker.size[1] for marker in row) + gap for row in rows]
    prints = []
    for row, y in zip(rows, np.cumsum(heights) - np.divide(heights, 2) - sum(heights) / 2):
        widths = [marker.size[0] + gap for marker in row]
        centres = np.cumsum(widths) - np.divide(widths, 2) - sum(widths) / 2
        prints += [Print(marker, x, y, occluder) for marker, x in zip(row, centres)]
    return prints
