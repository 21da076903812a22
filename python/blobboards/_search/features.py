"""The pipeline's intermediate results."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._binding.native import copy_array

_MATCH = np.dtype([("feature", np.uint32), ("board", np.uint32), ("blob", np.uint32), ("similarity", np.float32)])


@dataclass(frozen=True, eq=False, kw_only=True)
class Features:
    """The blobs of one image. An ellipse is x, y, its covariance xx, xy, yy in square pixels, and 1 (dark) or -1."""

    seeds: np.ndarray
    """(N, 6): the ellipses as the scale space found them."""
    ellipses: np.ndarray
    """(N, 6): after the shape fit."""
    patches: np.ndarray
    """(N, angles, radii): log-polar, each with mean 0 and variance 1."""
    descriptors: np.ndarray
    """(N, D), of unit length."""
    matches: np.ndarray
    """Records of `feature`, `board` and `blob` indices and their `similarity`; up to three a feature, best first."""


def features_of(found: Any) -> Features:
    return Features(
        seeds=copy_array(found.seeds, (found.count, 6), np.float32),
        ellipses=copy_array(found.ellipses, (found.count, 6), np.float32),
        patches=copy_array(found.patches, (found.count, found.angles, found.radii), np.float32),
        descriptors=copy_array(found.descriptors, (found.count, found.dimensions), np.float32),
        matches=copy_array(found.matches, (found.match_count,), _MATCH),
    )
