"""A detection's bb_measurement, as plain data that pickles."""

from __future__ import annotations

from typing import Any, TypedDict

import numpy as np

from .._binding.native import copy_array, ffi, pointer
from .board import Board
from .camera import Camera

PRINT_NUMBERS = 97  # of a bb_print_errors, which begins with the tolerance and ends with the printer's steps
CENTRE = np.dtype([("pixel", np.float32, 2), ("covariance", np.float32, 3), ("blob", np.uint32)])

ffi.cdef(f"""
struct bb_measurement {{
    const bb_board *board;
    const bb_camera *camera;
    const void *centres;
    size_t count;
    struct {{ int turns; double centre[2]; }} symmetry;
    double print[{PRINT_NUMBERS}];
}};""")


class Measurement(TypedDict):
    camera: Camera | None
    pose: bytes  # which tells whether the detection has been given another since
    centres: np.ndarray
    symmetry: tuple[int, tuple[float, ...]]
    print: np.ndarray


def pose_key(R: Any, t: Any) -> bytes:
    return b"" if R is None else np.asarray(R).tobytes() + np.asarray(t).tobytes()


def measurement_of(found: Any, camera: Camera | None, pose: bytes) -> Measurement:
    """From a bb_measurement."""
    return {
        "camera": camera,
        "pose": pose,
        "centres": copy_array(found.centres, (found.count,), CENTRE),
        "symmetry": (found.symmetry.turns, tuple(found.symmetry.centre)),
        "print": copy_array(found.print, (PRINT_NUMBERS,)),
    }


def printer_steps(measurement: Measurement) -> np.ndarray:
    """(3, 6): what each of the printer's errors does to the pose."""
    return measurement["print"][-18:].reshape(3, 6)


def misprint_step(measurement: Measurement, terms: np.ndarray) -> np.ndarray:
    """By which the pose is too far on, if the print has these terms."""
    assumed, steps = measurement["print"][1:7], measurement["print"][7:43].reshape(6, 6)
    return (terms - assumed) @ steps


def fill_measurement(target: Any, board: Board, measurement: Measurement) -> None:
    """The bb_measurement borrows from the other two."""
    camera, centres = measurement["camera"], measurement["centres"]
    target.board, target.camera = board._handle, camera._handle if camera else ffi.NULL
    target.centres, target.count, target.symmetry = pointer("char", centres), len(centres), measurement["symmetry"]
    ffi.memmove(target.print, measurement["print"], 8 * PRINT_NUMBERS)
