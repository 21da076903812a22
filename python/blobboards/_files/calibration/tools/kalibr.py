"""A list called `intrinsics`: Kalibr, EuRoC and mrcal."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from .fields import Fields, Intrinsics, Reader, Tag, any_numbers, camera_matrix, numbers
from .lens import SPHERE_TERMS, lens_of
from .names import named_model
from .size import size_of


def _kalibr(fields: Fields, model: str | None) -> Intrinsics:
    terms = SPHERE_TERMS.get(model or named_model(fields) or "", ())
    values = numbers("intrinsics", fields.own["intrinsics"], len(terms) + 4)
    K = camera_matrix(*values[-4:])
    return Intrinsics(K, *lens_of(fields, K, model, Tag(), dict(zip(terms, values))), size_of(fields, K, Tag()))


def _mrcal(fields: Fields, model: str | None) -> Intrinsics:
    values = numbers("intrinsics", fields.own["intrinsics"])
    K, dist = camera_matrix(*numbers("the start of intrinsics", values[:4], 4)), values[4:]
    if fields.own["lensmodel"] == "LENSMODEL_STEREOGRAPHIC":  # 2 tan(angle / 2)
        dist, model = np.array([0.5, 1]), "extended_unified"
    return Intrinsics(K, dist, model or named_model(fields) or "opencv", size_of(fields, K, Tag()))


def cameras(fields: Fields) -> list[Reader]:
    value = fields.own.get("intrinsics")
    if not isinstance(value, list) or any(isinstance(item, Mapping) for item in value):
        return []
    if str(fields.own.get("lensmodel")).startswith("LENSMODEL_"):
        return [Reader(partial(_mrcal, fields))]
    return [] if len(any_numbers(value)) == 9 else [Reader(partial(_kalibr, fields))]
