"""Board and blob sizes for a camera, a working distance and a printer."""

from __future__ import annotations

import math
from typing import NamedTuple

_PIXELS_ACROSS = 80  # at the far distance. Half this is found; the rest is for tilt, blur and a sure mirror pose.
_FINEST_PIXELS = 0.7  # the sigma of the smallest blob that helps, at the near distance
_DOTS_PER_SIGMA = 9.4  # what the paper's smallest blobs had: 0.2 mm at 1200 dpi
_SIGMAS_ACROSS = 100  # of the smallest blob, which leaves a board about 90 blobs


class Suggestion(NamedTuple):
    size: float
    min_sigma: float
    explanation: str


def suggest(focal: float, near: float, far: float, dpi: float, size: float | None = None) -> Suggestion:
    """`focal` is in pixels and the rest in mm. With a `size`, only the blobs are chosen."""
    printable = _DOTS_PER_SIGMA * 25.4 / dpi
    needed = 5 * math.ceil(max(_PIXELS_ACROSS * far / focal, _SIGMAS_ACROSS * printable) / 5)
    size = size or needed
    min_sigma = float(f"{min(max(printable, _FINEST_PIXELS * near / focal), size / _SIGMAS_ACROSS):.2g}")
    explanation = (
        f"--size {size:g} --min-sigma {min_sigma:g}: the board spans {size * focal / far:.0f} pixels at {far:g} mm"
    )
    if near == far and min_sigma > 1.05 * printable:
        explanation += f", and its smallest blobs suit {near:g} mm or more. To come nearer, give the nearest --distance"
    if size < needed:
        explanation += f"; {needed} mm would be safer for this camera and printer"
    return Suggestion(size, min_sigma, explanation)
