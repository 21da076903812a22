"""Agisoft Metashape's XML. Its centre counts from the image's, and its p1 and p2 are OpenCV's p2 and p1."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...._binding.errors import FormatError
from ..fields import Fields, Intrinsics, Reader, camera_matrix, numbers, plain
from ..names import named_model

_TERMS = {"opencv": ("k1", "k2", "p2", "p1", "k3"), "fisheye": ("k1", "k2", "k3", "k4")}
_ALL_TERMS = ("k1", "k2", "k3", "k4", "p1", "p2", "p3", "p4")


def _read(fields: Fields, model: str | None) -> Intrinsics:
    own = fields.own | {plain(key): side for key, side in dict(fields.own.get("resolution", {})).items()}
    value = {
        key: numbers(key, own.get(key, 0), 1)[0]
        for key in ("width", "height", "f", "cx", "cy", "b1", "b2", *_ALL_TERMS)
    }
    model, size = model or named_model(fields) or "opencv", (value["width"], value["height"])
    if others := [key for key in _ALL_TERMS if value[key] and key not in _TERMS.get(model, ())]:
        raise FormatError(f"Metashape's {others[0]} has no place in the {model} model: calibrate without it")
    cx, cy = value["cx"] + size[0] / 2 - 0.5, value["cy"] + size[1] / 2 - 0.5
    K = camera_matrix(value["f"] + value["b1"], value["f"], cx, cy, value["b2"])
    return Intrinsics(K, np.array([value[key] for key in _TERMS.get(model, ())]), model, size)


def cameras(fields: Fields) -> list[Reader]:
    own = fields.own
    is_metashapes = fields.name == "calibration" and "f" in own and ("projection" in own or "class" in own)
    is_superseded = own.get("class") == "initial" and fields.position is not None
    return [Reader(partial(_read, fields))] if is_metashapes and not is_superseded else []
