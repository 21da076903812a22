"""A key for each number: ORB-SLAM, stella_vslam, VINS, Basalt, RealSense, ZED and NeRF's transforms.json."""

from __future__ import annotations

from functools import partial

from ..._binding.errors import FormatError
from .fields import Fields, Intrinsics, Reader, Tag, camera_matrix, numbers
from .lens import lens_of
from .size import size_of

_FOCALS = (
    *(("fx", "fy"), ("flx", "fly"), ("fu", "fv"), ("mu", "mv"), ("gamma1", "gamma2")),
    *(("focallengthx", "focallengthy"), ("focallength", "focallength"), ("f", "f")),
)
_CENTRES = (
    ("cx", "cy"),
    ("ppx", "ppy"),
    ("u0", "v0"),
    ("cu", "cv"),
    ("pu", "pv"),
    ("principalpointx", "principalpointy"),
)


def _read(fields: Fields, keys: tuple[str, ...], model: str | None) -> Intrinsics:
    if missing := [key for key in keys if key not in fields.own]:
        raise FormatError(f"the camera has no {missing[0]}")
    fx, fy, cx, cy = (numbers(key, fields.own[key], 1)[0] for key in keys)
    shift = 0.5 if keys[0] == "flx" else 0  # NeRF's pixels are COLMAP's
    K = camera_matrix(fx, fy, cx - shift, cy - shift, fields.scalar("skew") or 0)
    return Intrinsics(K, *lens_of(fields, K, model, Tag()), size_of(fields, K, Tag()))


def cameras(fields: Fields) -> list[Reader]:
    found = [
        focal + centre for focal in _FOCALS if focal[0] in fields.own for centre in _CENTRES if centre[0] in fields.own
    ]
    return [Reader(partial(_read, fields, keys)) for keys in found[:1]]
