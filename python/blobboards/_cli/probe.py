"""What `doctor` runs in a process of its own, since a broken driver can crash or hang. It prints one line of JSON."""

from __future__ import annotations

import json
import sys
from dataclasses import asdict
from typing import Any

import numpy as np

from .._board import Board
from .._detector import Detector
from .._devices import devices
from .._errors import DeviceError, Error
from .._gallery import Gallery

_TOLERANCE = 0.2  # pixels


def _test(device: str) -> None:
    """Opening a device runs the known-answer test; a detection then tries every stage."""
    board = Board.generate(40)
    found = Detector(Gallery([board], device=device), device=device).detect(
        np.pad(board.render(4 * 25.4), 20, constant_values=255)
    )
    corners = np.array([[0, 0], [160, 0], [160, 160], [0, 160]]) + 19.5
    if len(found) != 1 or not np.abs(found[0].corners - corners).max() < _TOLERANCE:
        raise DeviceError("it builds the kernels but computes wrongly: a board is not found in its own image")


def _answer(device: str | None) -> dict[str, Any]:
    try:
        if device is None:
            return {"devices": [asdict(each) for each in devices()]}
        _test(device)
    except Error as error:
        return {"error": str(error)}
    return {}


if __name__ == "__main__":
    print("\n" + json.dumps(_answer(sys.argv[1] if len(sys.argv) > 1 else None)))
