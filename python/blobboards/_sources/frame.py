"""One picture from any input."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._files.images import Picture
from .._geometry.pose import Pose
from .._objects.camera import Camera


class Frame(NamedTuple):
    """It has `image`, `time`, `camera`, `path` and `number`. Any call that takes an image takes a frame too."""

    path: Path | str  # the latter for a live source, without its password
    number: int | None  # within a video or a stack of pages, from 0
    picture: Picture
    time: float | None = None  # seconds; only a sequence has it
    total: int = 0  # frames in the sequence, if known
    camera: Camera | None = None  # as a bag gives it
    header: tuple[int, str] | None = None  # a bag's stamp in nanoseconds, and its frame's name
    mount: Callable[[], Pose | None] | None = None  # from the camera to that frame; a call, since it may warn

    @property
    def image(self) -> np.ndarray:
        return self.picture.pixels

    @property
    def title(self) -> str:
        return str(self.path) + ("" if self.number is None else f", frame {self.number}")

    @property
    def size(self) -> tuple[int, int]:
        return self.image.shape[1], self.image.shape[0]
