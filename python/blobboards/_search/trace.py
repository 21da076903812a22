"""What a search did on its way, for the benchmark and for fitting the identity score. See src/search/trace.h."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from .._binding.native import copy_array, ffi, lib
from .._objects.detection import Detection, statistics_of
from .detector import Detector, _detections, _search
from .images import ImageLike

ffi.cdef("const void *bb_private_result_trace(const bb_result *result, size_t *count);")

_PAIR = np.dtype(
    [
        ("board", float, 2),
        ("pixel", float, 2),
        ("deviation", float),
        ("narrow", float, 2),
        ("sigma", float),
        ("blob", np.uintp),
    ],
    align=True,
)
_EVENT = np.dtype(
    [("stage", np.int32), ("board", np.int32), ("odds", np.float32), ("pairs", _PAIR, 2), ("values", np.float32, 13)],
    align=True,
)


class Stage(IntEnum):
    RATED = 0
    PROPOSED = 1
    COARSE = 2
    FINE = 3


def traced(detector: Detector, image: ImageLike) -> tuple[list[Detection], np.ndarray]:
    """The detections and the events of a detector that profiles."""
    (result, framing), count = _search(detector._handle, image, detector._camera, None), ffi.new("size_t *")
    detector._statistics = statistics_of(result)
    events = lib.bb_private_result_trace(result, count)
    return _detections(result, framing, detector._gallery), copy_array(events, (count[0],), _EVENT)
