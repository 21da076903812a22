"""Why nothing was found in an image."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._binding.devices import DeviceChoice
from .._objects.camera import CameraLike
from .._objects.gallery import Gallery
from .detector import Detector
from .images import ImageLike, as_array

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


def _likely_cause(plain: Detector, image: np.ndarray, counts: Mapping[str, float], had_camera: bool) -> str:
    if had_camera and plain.detect(image):
        return (
            "a board is found without the calibration, so that is probably another camera's, or for another zoom "
            "or crop"
        )
    if plain.detect(image[:, ::-1]):
        return "the image is mirrored, as selfie cameras and prints seen from behind are: flip it"
    if plain.detect(image.max() - image.astype(np.float32)):
        return "the image is a negative, or the board was printed in the other polarity"
    if counts.get("count.promising", 0) >= _BOARD_LIKE:
        return (
            "something looks like a board, but is unknown: check that its id or its file is among the boards. It may "
            "also be too small or too blurred to read"
        )
    if counts.get("count.seeds", 0) < _FEW_BLOBS:
        return "the image has almost no detail: it is blank, too dark, overexposed or out of focus"
    return "no board is in view, or it is too small or too blurred: it should span 40 pixels or more"


def diagnose(
    image: ImageLike, gallery: Gallery | None = None, camera: CameraLike | None = None, *, device: DeviceChoice = None
) -> str:
    """How far a search of the whole image gets, and the likely cause if that is not to the end."""
    image, detector = as_array(image), Detector(gallery, camera, device=device)
    if detector.detect(image):
        return "the default preset finds a board in the whole image"
    counts = detector.statistics
    stages = ", ".join(f"{counts.get(f'count.{key}', 0):.0f} {label}" for key, label in _STAGES.items())
    plain = Detector(gallery, device=device) if camera else detector
    return f"{stages}.\n  Likely cause: {_likely_cause(plain, image, counts, camera is not None)}."
