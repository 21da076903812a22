"""The corners of square tags, from OpenCV's detector."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._binding.extras import require

_APRILTAGS = ("16h5", "25h9", "36h10", "36h11")
FAMILIES = {
    **{family: f"DICT_APRILTAG_{family}" for family in _APRILTAGS},
    **{
        f"{side}x{side}_{count}": f"DICT_{side}X{side}_{count}"
        for side in range(4, 8)
        for count in (50, 100, 250, 1000)
    },
    "aruco_original": "DICT_ARUCO_ORIGINAL",
}


def tags_in(image: np.ndarray, family: str, is_exact: bool = True) -> Iterator[tuple[int, np.ndarray]]:
    """Each id, with its corners in a board's order. OpenCV's most exact ones count from a pixel's corner."""
    aruco = require("opencv", "--tags").aruco
    settings, dictionary = aruco.DetectorParameters(), aruco.getPredefinedDictionary(getattr(aruco, FAMILIES[family]))
    settings.cornerRefinementMethod = aruco.CORNER_REFINE_APRILTAG if is_exact else aruco.CORNER_REFINE_NONE
    grey = image if image.dtype == np.uint8 else (255.0 * image / max(image.max(), 1e-9)).clip(0).astype(np.uint8)
    corners, ids, _ = aruco.ArucoDetector(dictionary, settings).detectMarkers(np.ascontiguousarray(grey))
    for id, own in sorted(zip(np.ravel(ids).tolist(), corners), key=lambda tag: tag[0]):
        yield id, np.roll(own[0], 2 * (family in _APRILTAGS), 0) - 0.5  # OpenCV has AprilTags upside down
