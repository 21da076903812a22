"""Why nothing was found in an image, and what spoils one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec

import numpy as np

from .._binding.devices import DeviceChoice
from .._objects.camera import CameraLike
from .._objects.detection import Detection
from .._objects.gallery import Gallery
from .detector import Detector
from .images import ImageLike, as_picture
from .tags import tags_in

_STAGES = {
    "seeds": "blobs",
    "promising": "board-like",
    "described": "described",
    "matches": "matches",
    "hypotheses": "hypotheses",
    "plausible": "plausible",
}
_BOARD_LIKE = 12  # blobs; clutter seldom has so many, and a board that can be read has more
_FEW_BLOBS = 20
_COMMON_TAGS = ("36h11", "25h9", "4x4_50", "5x5_250", "6x6_250")
_CLIPPED = 0.3  # of the pixels
_LAG, _SOFT = 12, 0.36  # pixels, and the share of the steepest rise over that many that a sharp edge has within two

MIRRORED = "the image is mirrored, as selfie cameras and prints seen from behind are: flip it"


def is_mirrored(plain: Detector, image: np.ndarray) -> bool:
    """Of an image in which nothing was found."""
    return bool(plain.detect(image[:, ::-1]))


def _is_blurred(grey: np.ndarray) -> bool:
    """Along either axis. Rows are averaged in fours, against the noise."""
    for rows in (grey, grey.T):
        lines = rows[: len(rows) // 4 * 4].reshape(-1, 4, rows.shape[1])[:: len(rows) // 500 + 1].mean(1, np.float32)
        steep, whole = (np.quantile(np.abs(lines[:, lag:] - lines[:, :-lag]), 0.9995) for lag in (2, _LAG))
        if whole > 0.1 * grey.max() and steep < _SOFT * whole:
            return True
    return False


def flaws(image: np.ndarray, found: Sequence[Detection] = ()) -> Iterator[str]:
    """In words. Where boards were found, only their own exposure counts."""
    grey = np.atleast_3d(image)[..., 0]
    if min(grey.shape) < 4 * _LAG:
        return
    boxes = [np.nan_to_num([each.corners.min(0), each.corners.max(0)]).clip(0, 1e6).astype(int) for each in found]
    parts = [grey[top : bottom + 1, left : right + 1] for (left, top), (right, bottom) in boxes] or [grey]
    if grey.dtype == np.uint8 and np.mean(np.concatenate([part.ravel() for part in parts]) >= 254) > _CLIPPED:
        yield "the image is overexposed: shorten the exposure, or move the glare off the boards"
    if _is_blurred(grey):
        yield "the image is blurred: check the focus, and hold still or shorten the exposure"
    for family in _COMMON_TAGS if find_spec("cv2") else ():
        if any(tags_in(grey, family, is_exact=False)):
            yield f"there are square tags in view, which are not boards: print boards, or give --tags {family}=MM"
            return


def _likely_cause(plain: Detector, image: np.ndarray, counts: Mapping[str, float], had_camera: bool) -> str:
    if had_camera and plain.detect(image):
        return (
            "a board is found without the calibration, so that is probably another camera's, or for another zoom "
            "or crop"
        )
    if is_mirrored(plain, image):
        return MIRRORED
    if plain.detect(image.max() - image.astype(np.float32)):
        return "the image is a negative, or the board was printed in the other polarity"
    if named := list(flaws(image)):
        return "; or ".join(named)
    if counts.get("count.promising", 0) >= _BOARD_LIKE:
        return (
            "something looks like a board, but is unknown: check that its id or its file is among the boards. It may "
            "also be too small or too blurred to read"
        )
    if counts.get("count.seeds", 0) < _FEW_BLOBS:
        return "the image has almost no detail: it is blank, too dark, overexposed or out of focus"
    return (
        "no board is in view, or it is too small or too blurred: it should span 40 pixels or more. "
        "AprilTags and ArUco markers are not boards"
    )


def diagnose(
    image: ImageLike, gallery: Gallery | None = None, camera: CameraLike | None = None, *, device: DeviceChoice = None
) -> str:
    """How far a search of the whole image gets, and the likely cause if that is not to the end."""
    picture, detector = as_picture(image), Detector(gallery, camera, device=device)
    if detector.detect(picture):
        return "the default preset finds a board in the whole image"
    counts = detector.statistics
    stages = ", ".join(f"{counts.get(f'count.{key}', 0):.0f} {label}" for key, label in _STAGES.items())
    plain = Detector(gallery, device=device) if camera else detector
    return f"{stages}.\n  Likely cause: {_likely_cause(plain, picture.pixels, counts, camera is not None)}."
