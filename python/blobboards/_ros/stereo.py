"""The second camera of a stereo pair, whose P has the baseline. Some drivers name its own frame, and some the
first's."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from .._binding.errors import caution
from .._geometry.pose import Pose
from .cameras import matrix_of, words_of

_FIRST = {"left", "infra1", "ir1", "cam0", "camera0", "l"}
_SECOND = {"right", "infra2", "ir2", "cam1", "camera1", "r"}


def _is_first_cameras(frame: str, first_frames: Collection[str]) -> bool | None:
    if frame in first_frames:
        return True
    # The last word counts, since a robot may have a left_arm/right_camera.
    sides = [word in _FIRST for word in words_of(frame) if word in _FIRST | _SECOND]
    return sides[-1] if sides else None


def camera_in_frame(info: Any, frame: str, rectified: bool, first_frames: Collection[str] = ()) -> Pose | None:
    """From the camera to the frame that its images name, in mm. None if that is its own.

    `first_frames` are those that cameras with no baseline are known to name.
    """
    P, R = matrix_of(info, "p").reshape(3, 4), matrix_of(info, "r").reshape(3, 3)
    if not (P[:2, 3].any() and P[0, 0] and P[1, 1] and np.isfinite(P).all()):
        return None
    baseline = -1000 * np.append(P[:2, 3] / P.diagonal()[:2], 0)
    is_firsts = _is_first_cameras(frame, first_frames)
    if is_firsts is None:
        caution(
            f"this is a stereo pair's second camera, {np.linalg.norm(baseline):.1f} mm from the first, and its frame "
            f"\"{frame}\" could be either's. Poses are from the second camera: if the frame is the first's, they are "
            "off "
            "by that baseline"
        )
    return Pose(np.eye(3) if rectified or not R.any() else R, baseline) if is_firsts else None
