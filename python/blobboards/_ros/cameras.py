"""sensor_msgs/CameraInfo."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._binding.errors import caution
from .._objects.camera import Camera

_SCALARS = ("width", "height", "distortion_model", "binning_x", "binning_y")
_REGION = ("x_offset", "y_offset", "width", "height", "do_rectify")


def words_of(name: str) -> list[str]:
    """Of a topic's or a frame's name, in lower case."""
    return [word.lower() for word in re.findall("[A-Z]?[a-z]+[0-9]*|[A-Z]+[0-9]*|[0-9]+", name)]


def is_rectified(image_topic: str) -> bool:
    """By ROS's conventions for names: image_rect, image_color_rect, rect/image and the like."""
    words = words_of(image_topic)
    return "image_rect" in image_topic or any(
        word in ("rect", "rectified", "undistorted") and before not in ("un", "non", "not")
        for before, word in zip(["", *words], words)
    )


def matrix_of(message: Any, key: str) -> np.ndarray:
    """k, d, r or p, which ROS 1 has in capitals."""
    return np.asarray(getattr(message, key if hasattr(message, key) else key.upper()), float)


class CameraInfos:
    """Gives the same Camera for as long as the messages say the same."""

    def __init__(self, topic: str, rectified: bool, model: str | None = None, readout: float | None = None) -> None:
        self._topic, self._settings = topic, (model, rectified, readout)
        self._fields: dict[str, Any] = {}
        self._camera: Camera | None = None

    def camera(self, message: Any) -> Camera | None:
        """None for an uncalibrated one."""
        fields = {key: getattr(message, key) for key in _SCALARS}
        fields["roi"] = {key: getattr(message.roi, key) for key in _REGION}
        fields |= {key: matrix_of(message, key).tolist() for key in "kdp"}
        if fields != self._fields:
            self._fields, self._camera = fields, None
            if fields["k"][0]:
                self._camera = Camera._from_tree(fields, self._topic, 0, *self._settings)
            else:
                caution(f"{self._topic} says that the camera is not calibrated, so there are no poses")
        return self._camera
