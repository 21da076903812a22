"""What `doctor` runs in a process of its own, since a broken driver can crash or hang. It prints one line of JSON."""

from __future__ import annotations

import json
import sys
import timeit
import warnings
from dataclasses import asdict
from typing import Any

import numpy as np

from .._binding.devices import devices
from .._binding.errors import DeviceError, Error
from .._binding.native import check, ffi, lib, text
from .._objects.board import Board
from .._objects.gallery import Gallery
from .._search.detector import Detector

ffi.cdef("bb_status bb_private_device_race(const char *device, double *seconds);")

_TOLERANCE = 0.2  # pixels


def _test(device: str) -> float:
    """A detection tries every stage. Returns its warm seconds."""
    board = Board.generate(40)
    detector, image = Detector(Gallery([board], device=device), device=device), np.full((1080, 1920), 255, np.uint8)
    image[20:180, 20:180] = board.render(4 * 25.4)
    found = detector.detect(image)
    corners = np.array([[0, 0], [160, 0], [160, 160], [0, 160]]) + 19.5
    if len(found) != 1 or not np.abs(found[0].corners - corners).max() < _TOLERANCE:
        raise DeviceError("it builds the kernels but computes wrongly: a board is not found in its own image")
    return min(timeit.repeat(lambda: detector.detect(image), number=1, repeat=3))


def _own_shapes_fault(device: str) -> str | None:
    """The known-answer test, whatever its last verdict was."""
    return None if lib.bb_device_test(device.encode()) == lib.BB_OK else text(lib.bb_last_error())


def _race(device: str) -> list[float]:
    """A GPU's seconds and the built-in device's, by which the default is chosen."""
    seconds = ffi.new("double[2]")
    if devices()[int(device)].is_gpu:
        check(lib.bb_private_device_race(device.encode(), seconds))
    return list(seconds)


def _answer(device: str | None) -> dict[str, Any]:
    fault = None
    try:
        if device is None:
            with warnings.catch_warnings(record=True) as told:
                return {
                    "devices": [asdict(each) for each in devices()],
                    "warnings": [str(each.message) for each in told],
                }
        fault = _own_shapes_fault(device)
        return {"seconds": _test(device), "fault": fault, "race": _race(device)}
    except Error as error:
        return {"error": fault or str(error)}


if __name__ == "__main__":
    print("\n" + json.dumps(_answer(sys.argv[1] if len(sys.argv) > 1 else None)))
