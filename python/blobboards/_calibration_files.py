"""Reads the calibration files of OpenCV, ROS, Kalibr and COLMAP."""

from __future__ import annotations

import codecs
import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import yaml

from ._arguments import PathLike
from ._errors import ArgumentError, FormatError
from ._files import read_bytes

_MOST_BYTES = 64 << 20
_MOST_VALUES = 1_000_000  # in a YAML document, with its aliases expanded
_DEEPEST = 4  # levels of nesting at which a camera is looked for

# Keys, in lower case without underscores. A stereo file adds a number or a side, which the distortion's key repeats.
_MATRIX_KEY = re.compile(r"(left|right|)(?:cameramatrix|cameramat|intrinsicmatrix|mtx|k|m)(\d{0,2}|left|right|l|r)")
_DISTORTION_KEYS = (
    "distortioncoefficients",
    "distortioncoeffs",
    "distcoeffs",
    "distcoeff",
    "distcoefs",
    "distortion",
    "dist",
    "d",
)
_SIZE_KEYS = ("cameraresolution", "resolution", "imagesize", "imgsize", "size")

_LENSES = {
    **dict.fromkeys(
        ("plumb_bob", "rational_polynomial", "radtan", "radial-tangential", "opencv", "none", ""), "opencv"
    ),
    **dict.fromkeys(("equidistant", "equi", "fisheye", "kannala_brandt"), "fisheye"),
}
# The lens, and how many focal lengths and distortion coefficients. COLMAP's order is OpenCV's.
_COLMAP_MODELS = {
    "SIMPLE_PINHOLE": ("opencv", 1, 0),
    "PINHOLE": ("opencv", 2, 0),
    "SIMPLE_RADIAL": ("opencv", 1, 1),
    "RADIAL": ("opencv", 1, 2),
    "OPENCV": ("opencv", 2, 4),
    "FULL_OPENCV": ("opencv", 2, 8),
    "OPENCV_FISHEYE": ("fisheye", 2, 4),
    "SIMPLE_RADIAL_FISHEYE": ("fisheye", 1, 1),
    "RADIAL_FISHEYE": ("fisheye", 1, 2),
}


class Calibration(NamedTuple):
    K: np.ndarray
    dist: np.ndarray
    model: str
    size: Any


Reader = Callable[[], Calibration]  # lazy, so that one unsupported camera does not spoil a file's others


def _matrix(fx: float, fy: float, cx: float, cy: float) -> np.ndarray:
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])


def _numbers(key: str, value: Any, count: int | None = None) -> np.ndarray:
    """From a list, a matrix with `data`, or text."""
    value = value.get("data") if isinstance(value, Mapping) else value
    try:
        numbers = np.array(value.split() if isinstance(value, str) else value, float).ravel()
    except (TypeError, ValueError) as error:
        raise FormatError(f"{key} must be numbers: {error}") from None
    if value is None or count not in (None, len(numbers)):
        raise FormatError(f"{key} must be {count or 'a list of'} numbers")
    return numbers


def _colmap_camera(line: str) -> Calibration:
    _, name, *values = line.split()
    if name not in _COLMAP_MODELS:
        raise FormatError(f"the lens model {name} is not supported; these are: {', '.join(_COLMAP_MODELS)}")
    model, focals, coefficients = _COLMAP_MODELS[name]
    width, height, *rest = _numbers(f"a {name} camera", values, 4 + focals + coefficients)
    cx, cy = rest[focals] - 0.5, rest[focals + 1] - 0.5  # COLMAP's first pixel is centred on (0.5, 0.5)
    return Calibration(_matrix(rest[0], rest[focals - 1], cx, cy), np.array(rest[focals + 2 :]), model, (width, height))


def _lens(fields: Mapping[str, Any]) -> str:
    projection = str(fields.get("cameramodel", "pinhole")).strip().lower()
    name = str(fields.get("distortionmodel", fields.get("model", ""))).strip().strip('"').lower()
    for unknown in ({projection} - {"pinhole", *_LENSES}) | ({name} - set(_LENSES)):
        raise FormatError(
            f"the lens model {unknown} is not supported; pinhole with radtan, plumb_bob, rational_polynomial "
            "or equidistant is"
        )
    flagged = str(fields.get("fisheyemodel", "0")).strip().lower() in ("1", "true")
    return "fisheye" if flagged or _LENSES.get(projection) == "fisheye" else _LENSES[name]


def _size(fields: Mapping[str, Any]) -> Any:
    for width, height in (("imagewidth", "imageheight"), ("width", "height")):
        if width in fields and height in fields:
            size = _numbers(width, fields[width], 1)[0], _numbers(height, fields[height], 1)[0]
            return size if any(size) else None
    return next((tuple(_numbers(key, fields[key], 2)) for key in _SIZE_KEYS if key in fields), None)


def _keyed_camera(fields: Mapping[str, Any], key: str, prefix: str = "", suffix: str = "") -> Calibration:
    model = _lens(fields)
    K = _matrix(*_numbers(key, fields[key], 4)) if key == "intrinsics" else _numbers(key, fields[key], 9).reshape(3, 3)
    name = next((name for stem in _DISTORTION_KEYS if (name := prefix + stem + suffix) in fields), None)
    if name is None and (strange := [other for other in fields if "dist" in other and other != "distortionmodel"]):
        raise FormatError(
            f"cannot tell whether {strange[0]} is this camera's distortion: name that distortion_coefficients"
        )
    return Calibration(K, _numbers(name, fields[name]) if name else np.empty(0), model, _size(fields))


def _cameras_in(node: Any, depth: int = 0) -> Iterator[Reader]:
    if not isinstance(node, Mapping | list) or depth > _DEEPEST:
        return
    fields = (
        {str(key).strip().lower().replace("_", ""): value for key, value in node.items()}
        if isinstance(node, Mapping)
        else {}
    )
    readers = [
        partial(_keyed_camera, fields, key, *named.groups()) for key in fields if (named := _MATRIX_KEY.fullmatch(key))
    ]
    if isinstance(fields.get("intrinsics"), list):
        readers.append(partial(_keyed_camera, fields, "intrinsics"))
    yield from readers
    for child in () if readers else fields.values() or node:
        yield from _cameras_in(child, depth + 1)


class _Loader(yaml.BaseLoader):
    """Leaves scalars as text, ignores tags such as !!opencv-matrix, and refuses a key given twice."""

    def construct_document(self, node: yaml.Node) -> Any:
        waiting, count = [node], 1
        while waiting:
            children = () if isinstance(value := waiting.pop().value, str) else value
            waiting += [each for child in children for each in (child if isinstance(child, tuple) else [child])]
            if (count := count + len(children)) > _MOST_VALUES:
                raise FormatError(f"it expands to more than the limit of {_MOST_VALUES:,} values")
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        return _unique(
            [(self.construct_object(key, deep), self.construct_object(value, deep)) for key, value in node.value]
        )


def _unique(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    fields: dict[Any, Any] = {}
    for key, value in pairs:
        if fields.setdefault(key, value) != value:
            raise FormatError(f"{key} is given twice")
    return fields


def _from_xml(element: ElementTree.Element) -> Any:
    return {child.tag: _from_xml(child) for child in element} if len(element) else element.text or ""


def _from_npz(data: bytes) -> dict[str, np.ndarray]:
    try:
        with np.load(io.BytesIO(data)) as arrays:
            return dict(arrays)
    except Exception as error:  # damage surfaces as any of a dozen types, from zipfile, its codecs and NumPy
        raise FormatError(f"it cannot be read as .npz: {error}") from None


def _decoded(data: bytes) -> str:
    """Only keys and numbers matter, and they are ASCII in every 8-bit code page."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    return data.decode("utf-8-sig", "replace")


def _cameras_of(data: bytes) -> list[Reader]:
    if data.startswith(b"PK"):
        return list(_cameras_in(_from_npz(data)))
    text = _decoded(data).replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a").expandtabs(4)
    text = "\n".join(
        re.sub("[\x7f-\x9f\u2028\u2029]", "?", text).splitlines()
    )  # as a misread code page leaves in comments
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
    if lines and re.match(r"\d+\s+[A-Z][A-Z_\d]+\s", lines[0]):
        return [partial(_colmap_camera, line) for line in lines]
    if text.lstrip().startswith("<"):
        return list(_cameras_in(_from_xml(ElementTree.fromstring(text.lstrip()))))
    if text.lstrip().startswith("{"):
        return list(
            _cameras_in(
                json.loads(
                    re.sub(r"(?m)^\s*//.*", "", re.sub(r"(?<=\d)\.(?=[\s,\]])", ".0", text)), object_pairs_hook=_unique
                )
            )
        )
    # OpenCV's directive is not YAML, and its older writers leave no space after a key.
    text = re.sub(r"(?m)^(\s*\w+):(?=[^\s:])", r"\1: ", re.sub(r"(?m)^\s*%YAML.*", "", text))
    return list(_cameras_in(list(yaml.load_all(text, _Loader))))


def read_calibration(path: PathLike, index: int) -> Calibration:
    data = read_bytes(path, _MOST_BYTES)
    try:
        cameras = _cameras_of(data)
        if not cameras:
            raise FormatError(
                "it holds no camera: expected a key such as camera_matrix, K or intrinsics, or COLMAP's lines"
            )
        if index < len(cameras):
            return cameras[index]()
    except (ValueError, TypeError, OverflowError, RecursionError, yaml.YAMLError, ElementTree.ParseError) as error:
        raise FormatError(f"{path}: {error}") from None
    raise ArgumentError(
        f"index is {index}, but {path} holds {len(cameras)} camera{'s' * (len(cameras) > 1)}, counted from 0"
    )
