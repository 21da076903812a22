"""What is in front of the camera."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._geometry.motions import rotation
from .._geometry.pose import Pose
from .._objects.camera import Camera
from .bends import Bend, lifted

_FAR = 1e6  # mm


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
    bend: Bend | None = None  # any other shape
    velocity: ArrayLike = (0,) * 6  # as a Detection's; it shows only through a camera with a readout

    @property
    def size(self) -> np.ndarray:
        reaches = [np.abs([item.x, item.y]) + np.divide(item.marker.size, 2) for item in self.prints]
        return 2 * (np.max(reaches, axis=0) + self.margin)

    def __iter__(self) -> Iterator[np.ndarray]:
        """It unpacks as its own pose."""
        return iter((self.R, self.t))

    def pose(self, item: Print) -> Pose:
        """Where a misprint shifts the sheet's centre, its frame stays that of the whole."""
        return Pose(self.R, self.in_camera(np.array([item.x, item.y])) - self.R @ self.shaped(np.zeros(2)))

    def shaped(self, points: np.ndarray) -> np.ndarray:
        """Points (..., 2) on the paper, in the sheet's own space."""
        return self.bend(points) if self.bend else lifted(points, self.bow * (2 * points[..., 0] / self.size[0]) ** 2)

    def in_camera(self, points: np.ndarray) -> np.ndarray:
        return self.shaped(points) @ self.R.T + self.t

    def after(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its R and t at each of these times."""
        steps = seconds[..., None] * np.asarray(self.velocity)
        return rotation(steps[..., 3:]) @ self.R, self.t + steps[..., :3]

    def hit_by(self, rays: np.ndarray, delays: np.ndarray | None = None, starts: np.ndarray | float = 0) -> np.ndarray:
        """Where rays (..., 3) meet the paper; far away if they miss it. `delays` gives each row of them a time."""
        R, t = (self.R, self.t) if delays is None else self.after(delays)
        eye, directions = (starts - (t if delays is None else t[:, None])) @ R, rays @ R
        with np.errstate(all="ignore"):
            distance = -eye[..., 2:] / directions[..., 2:]
            flat = np.where(distance > 0, eye[..., :2] + distance * directions[..., :2], _FAR)
            return np.clip(self._behind(flat, eye) if self.bend or self.bow else flat, -_FAR, _FAR)

    def _behind(self, flat: np.ndarray, eye: np.ndarray) -> np.ndarray:
        """The paper's points that the eye sees in line with these of the tangent plane, by Newton's method."""

        def in_line(points: np.ndarray) -> np.ndarray:
            sight = self.shaped(points) - eye
            return eye[..., :2] - eye[..., 2:] / sight[..., 2:] * sight[..., :2]

        points = np.clip(flat, -self.size / 2, self.size / 2) / 2
        for _ in range(6):
            error = flat - (here := in_line(points))
            (a, c), (b, d) = (np.moveaxis(in_line(points + 1e-3 * axis) - here, -1, 0) / 1e-3 for axis in np.eye(2))
            step = np.stack([d * error[..., 0] - b * error[..., 1], a * error[..., 1] - c * error[..., 0]], -1)
            points = np.clip(
                points + step / np.maximum(a * d - b * c, 0.05)[..., None], -0.6 * self.size, 0.6 * self.size
            )
        return np.where(np.abs(flat - in_line(points)).max(-1, keepdims=True) < 0.05, points, _FAR)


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
