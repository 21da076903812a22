"""OpenDroneMap's ground-control list: a projection, and then lines of x, y, z, the pixel, the image and the board."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._binding.errors import caution
from ..._files.centres import CentreTable
from ..._files.images import Picture
from ..._files.tables import UNITS
from .records import Record, Sink


def _as_stored(pixel: np.ndarray, picture: Picture) -> tuple[float, float]:
    """OpenDroneMap ignores a photograph's EXIF orientation."""
    (x, y), (height, width) = pixel, picture.pixels.shape[:2]
    x = width - 1 - x if picture.orientation in (2, 3, 6, 7) else x
    y = height - 1 - y if picture.orientation in (3, 4, 7, 8) else y
    return (y, x) if picture.orientation in (5, 6, 7, 8) else (x, y)


def ground_control_sink(stream: BinaryIO, table: CentreTable, projection: str) -> Sink:
    """Coordinates with no unit are the projection's own, and others become metres."""
    scales = [UNITS[unit] / 1000 if unit else 1 for unit in table.units[:3]]

    def add(record: Record) -> None:
        image, names = Path(record.frame.path).name, [found.name for found in record.detections]
        if record.frame.number is not None or len(image.split()) != 1:
            caution(f"{record.frame.path} is left out: the list takes only photographs, with no space in their names")
            return
        for found in record.detections:
            if found.name not in table.rows:
                caution(f'"{found.name}" has no surveyed centre, and is left out of the list')
            elif names.count(found.name) > 1:
                caution(f'"{found.name}" is in {image} more than once, and is left out there')
            elif ((found.centre >= 0) & (found.centre <= np.subtract(record.frame.size, 1))).all():
                place = (f"{number:.15g}" for number in table.rows[found.name][:3] * scales)
                pixel = (f"{number:.3f}" for number in _as_stored(found.centre, record.frame.picture))
                line = " ".join([*place, *pixel, image, "_".join(found.name.split())])
                stream.write(line.encode("utf-8", "surrogateescape") + b"\n")

    stream.write(" ".join(projection.split()).encode("utf-8", "surrogateescape") + b"\n")
    return add
