"""One picture from any input."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._image_files import Picture


class Frame(NamedTuple):
    path: Path
    number: int | None  # within a video or a stack of pages, from 0
    picture: Picture
    time: float | None = None  # seconds; only video has it

    @property
    def image(self) -> np.ndarray:
        return self.picture.pixels

    @property
    def title(self) -> str:
        return str(self.path) + ("" if self.number is None else f", frame {self.number}")

    @property
    def size(self) -> tuple[int, int]:
        return self.image.shape[1], self.image.shape[0]
