"""Cameras."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._binding import arguments
from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError, FormatError, caution
from .._binding.native import check, create, ffi, lib, pointer
from .._files.calibration import camera_in, read_tree
from .._files.calibration.fields import camera_matrix
from .._files.calibration.writing import write_camera
from .._files.images import Picture, is_picture, read_picture
from .._files.whole import read_start

# With the lengths that `dist` is padded to.
MODELS = {
    "opencv": (lib.BB_LENS_OPENCV, (4, 5, 8, 12, 14)),
    "fisheye": (lib.BB_LENS_FISHEYE, (4,)),
    "unified": (lib.BB_LENS_UNIFIED, (5,)),
    "double_sphere": (lib.BB_LENS_DOUBLE_SPHERE, (2,)),
    "extended_unified": (lib.BB_LENS_EXTENDED_UNIFIED, (2,)),
}


# The standard deviations of a guess: of the focal length as a share, the centre as a share of the longer side, k1, k2.
_EXIF_ERRORS, _SHEET_ERRORS = (0.04, 0.01, 0.05, 0.05), (0.05, 0.02, 0.1, 0.05)
_WIDEST_PINHOLE = 150  # degrees


class _Default(int):
    """An int that can be told from the same one given by the caller."""


_FIRST = _Default(0)


class Taken(NamedTuple):
    """How the pictures of a calibration were taken, where that is known."""

    orientation: int | None = None  # EXIF's, by which they were turned from the sensor's rows
    zoom: float | None = None  # digital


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
    _taken: Taken = Taken()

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
        self._covariance: np.ndarray | None = None
        self._open(lens, given, covariance)

    def _open(self, lens: int, given: np.ndarray, covariance: ArrayLike | None) -> None:
        options = ffi.new("bb_camera_options *", [np.nan if self._readout is None else self._readout])
        options.is_cropped, length = self._sensor is not None, len(self._dist)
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
        """Reads the calibration file of OpenCV, ROS, Kalibr, COLMAP or one of many other tools. From a photograph it
        takes the lens that EXIF gives, with the wide covariance of such a guess.

        `index` counts the file's cameras from 0; without it, the first of several is taken with a Warning. `model`
        takes the place of the one that the file names, or fails to. `rectified` gives the camera of the projection
        matrix P, for images that are already rectified.
        """
        index = None if index is None or index is _FIRST else arguments.integer("index", index)
        if os.path.isfile(arguments.c_path(path)) and is_picture(read_start(path)):
            if not (camera := cls._from_exif(picture := read_picture(path))):
                raise FormatError(f"{path} gives no camera, as {picture.lens and picture.lens.doubt}")
            return camera._with(readout=readout)
        return cls._from_tree(read_tree(path), path, index, model, bool(rectified), readout)

    @classmethod
    def _from_exif(cls, picture: Picture) -> Camera | None:
        lens = picture.lens
        if not (lens and lens.focal):
            return None
        if lens.doubt:
            caution(f"the photograph's depths may be {lens.zoom:g} times too small, as {lens.doubt}")
        errors = max(_EXIF_ERRORS[0], (lens.zoom - 1) / 2 if lens.doubt else 0), *_EXIF_ERRORS[1:]
        return _guess(lens.focal, picture.size, errors, 0, Taken(picture.orientation or 1, lens.zoom))

    @classmethod
    def from_fov(cls, horizontal_degrees: float, size: tuple[int, int]) -> Camera:
        """From a data sheet's field of view across the image's (width, height), with the covariance of such a guess."""
        if not 0 < (degrees := arguments.number("horizontal_degrees", horizontal_degrees)) <= _WIDEST_PINHOLE:
            raise ArgumentError(
                f"horizontal_degrees must be above 0 and at most {_WIDEST_PINHOLE}, not {degrees:g}: "
                "a fisheye needs a calibration"
            )
        half, sides = np.radians(degrees) / 2, _pixel_size(size)
        return _guess(sides[0] / 2 / np.tan(half), sides, _SHEET_ERRORS, np.tan(half) / half - 1, Taken())

    def save(self, path: PathLike) -> None:
        """As OpenCV's YAML, or its JSON if the name ends so."""
        write_camera(self, path, "json" if os.fsdecode(arguments.c_path(path)).lower().endswith(".json") else "opencv")

    def _with(self, taken: Taken | None = None, sensor: Camera | None = None, **changes: Any) -> Camera:
        given: dict[str, Any] = {"K": self._K, "dist": self._dist, "model": self._model, "size": self._size}
        camera = Camera.__new__(Camera)
        camera._taken, camera._sensor = taken or self._taken, sensor
        given |= {"readout": self._readout, "covariance": self._covariance}
        Camera.__init__(camera, **given | changes)
        return camera

    @classmethod
    def _from_tree(
        cls, tree: Any, source: PathLike, index: int | None, model: str | None, rectified: bool, readout: float | None
    ) -> Camera:
        if model is not None:
            arguments.choice("model", model, MODELS)
        found, sensor, notes = camera_in(tree, source, index, model, rectified)
        cls(np.eye(3), readout=readout)  # so that a wrong one is not blamed on the file
        readout, taken = (
            notes.get("readoutseconds") if readout is None else readout,
            Taken(int(notes.get("exiforientation", 0)) or None, notes.get("digitalzoom")),
        )
        try:
            whole = cls(**sensor._asdict(), readout=readout) if sensor else None
            return cls(**found._asdict(), readout=readout)._with(taken, whole)
        except ArgumentError as error:
            raise FormatError(f"{source}: {error}") from None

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
        return self._mapped(x, y, (x - 1) / 2, (y - 1) / 2, size)

    def _mapped(self, x: float, y: float, left: float, top: float, size: tuple[int, int]) -> Camera:
        """With its pixels multiplied by x and y, and then shifted."""
        factors = np.append([x, y, x, y], np.ones(len(self._dist)))
        covariance = None if self._covariance is None else self._covariance * np.outer(factors, factors)
        return self._with(
            K=np.array([[x, 0, left], [0, y, top], [0, 0, 1]]) @ self._K, size=size, covariance=covariance
        )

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
        state = {"readout": self._readout, "covariance": self._covariance}, self._sensor, tuple(self._taken)
        return Camera, (self._K, self._dist, self._model, self._size), state

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        vars(self).update(vars(self._with(Taken(*state[2]) if state[2:] else None, state[1], **state[0])))

    def __repr__(self) -> str:
        readout = "" if self._readout is None else f", readout={self._readout}"
        return f"Camera({self._K.tolist()}, {self._dist.tolist()}, model={self._model!r}, size={self._size}{readout})"


CameraLike = Camera | ArrayLike


@lru_cache(16)
def _guess(focal: float, size: tuple[int, int], errors: tuple[float, ...], gain: float, taken: Taken) -> Camera:
    """A wide lens has the same field of view with more barrel and a longer focal length. `gain` is by how much, if its
    radius were in proportion to the angle, which is taken for two standard deviations."""
    steps = np.zeros((6, 8))
    steps[0, :2], steps[1, 2], steps[2, 3] = errors[0] * focal, errors[1] * max(size), errors[1] * max(size)
    steps[3, 4], steps[4, 5] = errors[2:]
    steps[5, :6] = np.array([gain * focal, gain * focal, 0, 0, -1 / 3, 0.1]) / 2 * (gain > 0)
    K = camera_matrix(focal, focal, (size[0] - 1) / 2, (size[1] - 1) / 2)
    return Camera(K, np.zeros(4), size=size, covariance=steps.T @ steps)._with(taken)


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
