"""Cameras."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding import arguments
from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError, FormatError, caution
from .._binding.native import check, create, ffi, lib, pointer
from .._files.calibration import camera_in, read_tree

# With the lengths that `dist` is padded to.
MODELS = {
    "opencv": (lib.BB_LENS_OPENCV, (4, 5, 8, 12, 14)),
    "fisheye": (lib.BB_LENS_FISHEYE, (4,)),
    "unified": (lib.BB_LENS_UNIFIED, (5,)),
    "double_sphere": (lib.BB_LENS_DOUBLE_SPHERE, (2,)),
    "extended_unified": (lib.BB_LENS_EXTENDED_UNIFIED, (2,)),
}


class _Default(int):
    """An int that can be told from the same one given by the caller."""


_FIRST = _Default(0)


def _pixel_size(size: Any) -> tuple[int, int]:
    width, height = arguments.extent("size", size)
    if not (width.is_integer() and height.is_integer() and max(width, height) < 2**31):
        raise ArgumentError(f"size must be (width, height) in whole pixels, not {size!r}")
    return int(width), int(height)


class Camera:
    """Intrinsics in OpenCV's conventions. It is immutable.

    `dist` is k1 k2 p1 p2 [k3 [k4 k5 k6 [s1 s2 s3 s4 [tau_x tau_y]]]] for the "opencv" model, k1 k2 k3 k4 for "fisheye",
    xi k1 k2 p1 p2 for "unified", xi alpha for "double_sphere" and alpha beta for "extended_unified". With a `size` of
    (width, height), images of any other size are refused.

    `readout` is the seconds from the first row's exposure to the last's: 0 for a global shutter, and None if unknown.
    `covariance` is that of fx, fy, cx, cy and `dist`, and enters every pose's.
    """

    _sensor: Camera | None = None  # the whole sensor's camera, if a file crops or bins it

    def __init__(
        self,
        K: ArrayLike,
        dist: ArrayLike | None = None,
        model: str = "opencv",
        size: tuple[int, int] | None = None,
        *,
        readout: float | None = None,
        covariance: ArrayLike | None = None,
    ) -> None:
        self._K = arguments.array("K", K, (3, 3))
        given = arguments.array("dist", () if dist is None else dist).ravel()
        self._model, self._size = model, None if size is None else _pixel_size(size)
        lens, lengths = arguments.choice("model", model, MODELS)
        length = next((n for n in lengths if n >= len(given)), lengths[-1])
        self._dist = np.append(given, np.zeros(length))[:length]
        self._readout = None if readout is None else arguments.number("readout", readout)
        self._covariance = None
        options = ffi.new("bb_camera_options *", [np.nan if readout is None else self._readout])
        if covariance is not None:
            matrix = arguments.array("covariance", covariance, (4 + len(given),) * 2)
            options.covariance = _kept = pointer("double", matrix)
            self._covariance = np.pad(matrix, (0, length))[: 4 + length, : 4 + length]
        numbers = pointer("double", self._K), pointer("double", given), len(given)
        self._handle = create("camera", lib.bb_camera_create_with, lens, *numbers, *(self._size or (0, 0)), options)

    @classmethod
    def load(
        cls,
        path: PathLike,
        index: int | None = _FIRST,
        *,
        model: str | None = None,
        rectified: bool = False,
        readout: float | None = None,
    ) -> Camera:
        """Reads the calibration file of OpenCV, ROS, Kalibr, COLMAP or one of many other tools.

        `index` counts the file's cameras from 0; without it, the first of several is taken with a Warning.
        `model` takes the place of the one that the file names, or
        fails to. `rectified` gives the camera of the projection matrix P, for images that are already rectified.
        """
        index = None if index is None or index is _FIRST else arguments.integer("index", index)
        return cls._from_tree(read_tree(path), path, index, model, bool(rectified), readout)

    @classmethod
    def _from_tree(
        cls, tree: Any, source: PathLike, index: int | None, model: str | None, rectified: bool, readout: float | None
    ) -> Camera:
        if model is not None:
            arguments.choice("model", model, MODELS)
        found, sensor = camera_in(tree, source, index, model, rectified)
        cls(np.eye(3), readout=readout)  # so that a wrong one is not blamed on the file
        try:
            camera = cls(**found._asdict(), readout=readout)
            camera._sensor = cls(**sensor._asdict(), readout=readout) if sensor else None
        except ArgumentError as error:
            raise FormatError(f"{source}: {error}") from None
        return camera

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

    @property
    def readout(self) -> float | None:
        return self._readout

    @property
    def covariance(self) -> np.ndarray | None:
        return None if self._covariance is None else self._covariance.copy()

    def scaled(self, size: tuple[int, int]) -> Camera:
        """The camera of the same picture resized, not cropped, to (width, height)."""
        if self._size is None:
            raise ArgumentError("this camera has no size to scale from: give Camera a size")
        x, y = np.divide(_pixel_size(size), self._size)
        if abs(x / y - 1) > 0.01 + 1 / min(_pixel_size(size)):
            caution(
                "{}x{} has another aspect ratio than the calibration's {}x{}. Scaling is right only for a stretched "
                "picture; a cropped or turned one needs its own calibration".format(*_pixel_size(size), *self._size)
            )
        resize = np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])
        factors = np.append([x, y, x, y], np.ones(len(self._dist)))
        covariance = None if self._covariance is None else self._covariance * np.outer(factors, factors)
        return Camera(resize @ self._K, self._dist, self._model, size, readout=self._readout, covariance=covariance)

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
        state = {"readout": self._readout, "covariance": self._covariance}, self._sensor
        return Camera, (self._K, self._dist, self._model, self._size), state

    def __setstate__(self, state: tuple[dict[str, Any], Camera | None]) -> None:
        vars(self).update(vars(Camera(self._K, self._dist, self._model, self._size, **state[0])), _sensor=state[1])

    def __repr__(self) -> str:
        readout = "" if self._readout is None else f", readout={self._readout}"
        return f"Camera({self._K.tolist()}, {self._dist.tolist()}, model={self._model!r}, size={self._size}{readout})"


CameraLike = Camera | ArrayLike


@lru_cache(16)
def _pinhole(numbers: tuple[float, ...]) -> Camera:
    if len(numbers) == 4:
        numbers = (numbers[0], 0, numbers[2], 0, numbers[1], numbers[3], 0, 0, 1)
    return Camera(np.reshape(numbers, (3, 3)))


def as_camera(camera: CameraLike | None) -> Camera | None:
    """From a Camera, a 3x3 matrix, or (fx, fy, cx, cy)."""
    if camera is None or isinstance(camera, Camera):
        return camera
    numbers = arguments.array("camera", camera) if isinstance(camera, tuple | list | np.ndarray) else None
    if numbers is None or numbers.shape not in ((3, 3), (4,)):
        given = type(camera).__name__ if numbers is None else f"shape {numbers.shape}"
        raise ArgumentError(f"camera must be a Camera, a 3x3 matrix or (fx, fy, cx, cy), not {given}")
    return _pinhole(tuple(numbers.ravel().tolist()))
