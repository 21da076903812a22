"""The camera store of the paper's authors, from version 1 to 6."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...._binding.errors import FormatError
from ..fields import Fields, Intrinsics, Reader, camera_matrix, numbers

_NEWEST = 6
_SHIFTS = {"colmap": 0.5, "julia": 1, "opencv": 0}  # of the first pixel's centre
# Each projection's model, its number of terms, and the distortions that the model has.
_PROJECTIONS = {
    "perspective": ("opencv", 0, {"radial", "tangential", "thin_prism", "tilt"}),
    "equidistant": ("fisheye", 0, {"radial"}),
    "unified": ("unified", 1, {"radial", "tangential"}),
    "extended_unified": ("extended_unified", 2, set()),
    "double_sphere": ("double_sphere", 2, set()),
}


def _stages(key: str, value: Any) -> Iterator[dict[str, Any]]:
    """In the order in which they apply. The terms of one stage are summed."""
    if key in ("chain", "compose"):
        for stage in value if key == "chain" else reversed(value):
            yield from (each for item in stage.items() for each in _stages(*item))
        return
    terms = [item for term in value for item in term.items()] if key == "add" else [(key, value)]
    if len(dict(terms)) < len(terms):
        raise FormatError("a lens that adds one kind of term twice is not supported")
    yield dict(terms)


def _terms(lens: Mapping[str, Any], projection: str) -> dict[str, Any]:
    """OpenCV's are one sum, and then the tilt."""
    stages = [stage for item in lens.items() if item[0] != projection for stage in _stages(*item)]
    tilt = stages.pop() if stages and stages[-1].keys() == {"tilt"} else {}
    if len(stages) > 1 or (stages and "tilt" in stages[0]):
        raise FormatError(f"the lens {' then '.join(' + '.join(each) for each in stages)} is not supported")
    terms = (stages[0] if stages else {}) | tilt
    if others := sorted(terms.keys() - _PROJECTIONS[projection][2]):
        raise FormatError(f"the lens {projection} with {others[0]} is not supported")
    return terms


def _padded(name: str, values: Any, length: int, projection: str) -> list[float]:
    given = np.trim_zeros(numbers(name, values), "b")
    if len(given) > length:
        raise FormatError(f"the lens {projection} with {len(given)} terms of {name} is not supported")
    return np.pad(given, (0, length - len(given))).tolist()


def _lens(lens: Mapping[str, Any]) -> tuple[np.ndarray, str]:
    if "model" in lens:
        raise FormatError(f"the lens {lens['model']} is in the form of versions 1 and 2, which is not supported")
    if (projection := next((key for key in lens if key in _PROJECTIONS), None)) is None:
        raise FormatError(f"the lens {' with '.join(lens)} is not supported; these are: {', '.join(_PROJECTIONS)}")
    (model, count, _), terms = _PROJECTIONS[projection], _terms(lens, projection)
    padded, own = partial(_padded, projection=projection), numbers(projection, lens[projection], count).tolist()
    (above, below), prism = terms.get("radial", ([], [])), terms.get("thin_prism", ([], []))
    k = padded("radial", above, {"opencv": 3, "fisheye": 4}.get(model, 2))
    below, p = (
        padded("the radial denominator", below, 3 * (model == "opencv")),
        padded("tangential", terms.get("tangential", []), 2),
    )
    rest = [
        *padded("thin_prism", prism[0], 2),
        *padded("thin_prism", prism[1], 2),
        *padded("tilt", terms.get("tilt", []), 2),
    ]
    dist = {
        "opencv": np.trim_zeros([*k[:2], *p, *k[2:], *below, *rest], "b"),
        "fisheye": k,
        "unified": own + k + p,
    }.get(model, own)
    return np.array(dist, float), model


def _read(fields: Fields, version: int, model: str | None) -> Intrinsics:
    if version > _NEWEST:
        raise FormatError(f"schema v{version} is newer than v{_NEWEST}, the newest that we know")
    own, frame = fields.node, fields.around("pixelframe") or (fields.around("units") or {}).get("pixel", "colmap")
    if "lens" not in own or frame not in _SHIFTS:
        raise FormatError(
            f"the camera {own.get('type', 'with no lens') if frame in _SHIFTS else f'frame {frame}'} is not supported"
        )
    fx, fy, cx, cy = numbers("K", [own["K"][key] for key in ("fx", "fy", "cx", "cy")], 4)
    K = camera_matrix(fx, fy, cx - _SHIFTS[frame], cy - _SHIFTS[frame], numbers("skew", own["K"].get("skew", 0), 1)[0])
    size, (dist, named) = own.get("image_size", own), _lens(own["lens"])
    return Intrinsics(K, dist, model or named, tuple(numbers("the size", [size["width"], size["height"]], 2)))


def cameras(fields: Fields) -> list[Reader]:
    schema = re.match(r"vgio/cameras/v(\d{1,4})", str(fields.around("schema")))
    if not schema or fields.name != "cameras":
        return []
    return [Reader(partial(_read, fields, int(schema[1])), label=str(fields.own.get("name", "")), is_whole=True)]
