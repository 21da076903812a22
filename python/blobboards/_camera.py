"""Cameras."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from ._arguments import PathLike
from ._calibration_files import read_calibration
from ._errors import ArgumentError, FormatError
from ._native import check, create, lib, pointer

_MODELS = {"opencv": lib.BB_LENS_OPENCV, "fisheye": lib.BB_LENS_FISHEYE}


def _pixel_size(size: Any) -> tuple[int, int]:
    width, height = arguments.extent("size", size)
    if not (width.is_integer() and height.is_integer() and max(width, height) < 2**31):
        raise ArgumentError(f"size must be (width, height) in whole pixels, not {size!r}")
    return int(width), int(height)


class Camera:
    """Intrinsics in OpenCV's conventions. It is immutable.

    `dist` is k1 k2 p1 p2 [k3 [k4 k5 k6]] for the "opencv" model, and k1 k2 k3 k4 for "fisheye". With a `size` of
    (width, height), images of any other size are refused.
    """

    def __init__(
        self, K: ArrayLike, dist: ArrayLike | None = None, model: str = "opencv", size: tuple[int, int] | None = None
    ) -> None:
        self._K = arguments.array("K", K, (3, 3))
        self._dist = arguments.array("dist", () if dist is None else dist).ravel()
        self._model, self._size = model, None if size is None else _pixel_size(size)
        lens = arguments.choice("model", model, _MODELS)
        matrix, coefficients = pointer("double", self._K), pointer("double", self._dist)
        self._handle = create(
            "camera", lib.bb_camera_create, lens, matrix, coefficients, len(self._dist), *(self._size or (0, 0))
        )
        # OpenCV takes 4, 5, 8, 12 or 14 coefficients.
        length = next((n for n in (4, 5, 8, 12, 14) if n >= len(self._dist)), 14) if model == "opencv" else 4
        self._dist = np.append(self._dist, np.zeros(length))[:length]

    @classmethod
    def load(cls, path: PathLike, index: int = 0) -> Camera:
        """Reads OpenCV YAML, XML or JSON, ROS camera_info, a Kalibr camchain, COLMAP's cameras.txt or .npz.

        `index` counts the file's cameras in their order.
        """
        found = read_calibration(path, arguments.integer("index", index))
        try:
            return cls(*found)
        except ArgumentError as error:
            raise FormatError(f"{path}: {error}") from None

    @property
    def K(self) -> np.ndarray:
        return self._K.copy()

    @property
    def dist(self) -> np.ndarray:
        return self._dist.copy()

    @property
    def model(self) -> str:
        return self._model

    @property
    def size(self) -> tuple[int, int] | None:
        """The calibration's (width, height), if known."""
        return self._size

    def scaled(self, size: tuple[int, int]) -> Camera:
        """The camera of the same picture resized, not cropped, to (width, height)."""
        if self._size is None:
            raise ArgumentError("this camera has no size to scale from: give Camera a size")
        x, y = np.divide(_pixel_size(size), self._size)
        resize = np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])
        return Camera(resize @ self._K, self._dist, self._model, size)

    def project(self, points: ArrayLike) -> np.ndarray:
        """Camera-frame points (..., 3) to pixels (..., 2); NaN where the lens model does not reach."""
        return self._map(lib.bb_camera_project, "points", points, 3, 2)

    def unproject(self, pixels: ArrayLike) -> np.ndarray:
        """Pixels (..., 2) to unit rays (..., 3); NaN where the lens model does not reach."""
        return self._map(lib.bb_camera_unproject, "pixels", pixels, 2, 3)

    def _map(self, function: Callable[..., int], name: str, values: ArrayLike, takes: int, gives: int) -> np.ndarray:
        source = arguments.array(name, values)
        if source.shape[-1:] != (takes,):
            raise ArgumentError(f"{name} must have shape (..., {takes}), not {source.shape}")
        result = np.empty((*source.shape[:-1], gives))
        check(function(self._handle, pointer("double", source), source.size // takes, pointer("double", result)))
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return Camera, (self._K, self._dist, self._model, self._size)

    def __repr__(self) -> str:
        return f"Camera({self._K.tolist()}, {self._dist.tolist()}, model={self._model!r}, size={self._size})"
