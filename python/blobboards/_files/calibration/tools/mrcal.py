"""mrcal's camera models."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..fields import Fields, Intrinsics, Reader, Tag, camera_matrix, numbers
from ..names import named_model
from ..size import size_of


def _read(fields: Fields, model: str | None) -> Intrinsics:
    values = numbers("intrinsics", fields.own["intrinsics"])
    K, dist = camera_matrix(*numbers("the start of intrinsics", values[:4], 4)), values[4:]
    if fields.own["lensmodel"] == "LENSMODEL_STEREOGRAPHIC":  # 2 tan(angle / 2)
        dist, model = np.array([0.5, 1]), "extended_unified"
    return Intrinsics(K, dist, model or named_model(fields) or "opencv", size_of(fields, K, Tag()))


def cameras(fields: Fields) -> list[Reader]:
    is_mrcals = str(fields.own.get("lensmodel")).startswith("LENSMODEL_") and "intrinsics" in fields.own
    return [Reader(partial(_read, fields))] if is_mrcals else []
