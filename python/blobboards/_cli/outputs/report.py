"""The picture that a command leaves beside its result."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np
from PIL import Image

from ..._files.whole import write_bytes
from ..._sources import REPORT_SUFFIX
from ..console import printable


def write_report(result: Path, pixels: np.ndarray) -> None:
    if result.is_file() and result.resolve().parent == result.parent.resolve():  # not a pipe, nor a link to one
        picture, beside = io.BytesIO(), result.with_name(result.name + REPORT_SUFFIX)
        Image.fromarray(pixels).save(picture, "PNG")
        write_bytes(beside, picture.getvalue())
        print(printable(f"wrote {beside}"))
