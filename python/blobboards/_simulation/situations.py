"""Ordinary imaging situations in which a person sees a marker plainly, for the tests and the benchmark."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from .._objects.camera import Camera
from .capture import Conditions
from .clutter import speckle
from .flaws import Flaws
from .render import photograph
from .scene import Marker, Print, Sheet, facing


@dataclass(frozen=True)
class Situation:
    conditions: Conditions = field(default_factory=Conditions)
    pixels: tuple[float, float] = (85, 145)  # the marker's width before it is tilted
    tilt: tuple[float, float] = (0, 45)
    speckled: bool = False
    stored: Callable[[np.ndarray, np.random.Generator], np.ndarray] = lambda image, _: image


def _with_outliers(image: np.ndarray, value: float, count: int, rng: np.random.Generator) -> np.ndarray:
    image.flat[rng.integers(image.size, size=count)] = value
    return image


def _with_lamp(image: np.ndarray, _: np.random.Generator) -> np.ndarray:
    radiance = (image / np.float32(255)) ** 2.2
    radiance[:30, :30] = 20_000
    return radiance


def _with_dead_column(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    counts = image.astype(np.uint16) * 3 + 200
    counts[:, rng.integers(image.shape[1])] = 65535
    return counts


def _flawed(**flaws: float) -> Situation:
    return Situation(Conditions(flaws=replace(Flaws(), **flaws), jpeg=0))  # type: ignore[arg-type]


SITUATIONS = {
    "plain": Situation(),
    "hot pixel": Situation(stored=lambda image, rng: _with_outliers(image.astype(np.uint16) * 4, 65535, 1, rng)),
    "many hot pixels": Situation(stored=lambda image, rng: _with_outliers(image.astype(np.uint16), 65535, 600, rng)),
    "dead column": Situation(stored=_with_dead_column),
    "float outliers": Situation(stored=lambda image, rng: _with_outliers(image / np.float32(255), -1e9, 20, rng)),
    "lamp in radiance": Situation(stored=_with_lamp),
    "thermal offset": Situation(stored=lambda image, _: image.astype(np.uint16) + 29_000),
    "high gain": _flawed(gain=0.5, noise=13),
    "coarse grain": _flawed(gain=0.7, noise=10, grain=0.8),
    "low light": _flawed(gain=0.06, noise=2),
    "raw Bayer": Situation(Conditions(gamma=1, flaws=Flaws(mosaic=0.8, noise=1), jpeg=0)),
    "faint ink": Situation(Conditions(ink=0.8, exposure=0.75)),
    "murky water": Situation(Conditions(blur=1.5, flaws=Flaws(veil=0.9, noise=1))),
    "overexposed": Situation(Conditions(exposure=3, dot_gain=1)),
    "flicker": _flawed(flicker=0.4, flicker_period=14, noise=1),
    "slow flicker": _flawed(flicker=0.55, flicker_period=26, noise=1),
    "row stripes": _flawed(row_stripes=12, noise=2),
    "column stripes": _flawed(column_stripes=12, noise=2),
    "salt and pepper": _flawed(specks=0.02),
    "oversharpened": _flawed(noise=4, halo=3.5),
    "denoised": _flawed(noise=10, median=5),
    "posterised": _flawed(levels=6),
    "heavy JPEG": Situation(Conditions(jpeg=10)),
    "speckled ground": Situation(speckled=True),
    "game engine": Situation(
        Conditions(dot_gain=2.2, blur=0, full_well=1e9, sharpening=0, aliased=True, jpeg=0), (45, 60)
    ),
    "small": Situation(pixels=(26, 34), tilt=(0, 40)),
    "defocus": Situation(Conditions(blur=4.5), (120, 160)),
    "streak": Situation(Conditions(motion=22), (120, 160)),
    "grazing": Situation(pixels=(140, 220), tilt=(80, 82)),
    "ghost": Situation(Conditions(ghost=16)),
}


def stage(situation: Situation, marker: Marker, camera: Camera, seed: int) -> tuple[np.ndarray, Sheet]:
    """A picture of one marker. The same seed puts any marker in the same place."""
    assert camera.size is not None, "the camera needs a size"
    rng = np.random.default_rng(seed)
    distance = camera.K[0, 0] * marker.size[0] / rng.uniform(*situation.pixels)
    pose = facing(
        camera, rng.uniform(0.3, 0.7, 2) * camera.size, distance, rng.uniform(*situation.tilt), *rng.uniform(0, 360, 2)
    )
    sheet = Sheet(*pose, [Print(marker)], margin=0.1 * marker.size[0])
    background = speckle(*camera.size, rng, rng.uniform(2, 4)) if situation.speckled else None
    return situation.stored(photograph(camera, [sheet], situation.conditions, seed, background), rng), sheet
