"""Whatever in a file looks like part of a lens, and has entered no camera."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from .fields import Fields, any_numbers, is_other_side, plain

_DEEPEST = 8
_COEFFICIENT = re.compile(r"^(k[1-9]|p[12]|s[1-4]|tau[xy]|xi)$|distort|^disto?(coef|$)|radial|tangent|prism")
_WARP = re.compile("digitallens|anamorph|desqueeze|refract|(horizontal|vertical)stretch|meshcorrection|warp(mesh|map)")
_ERRORS = re.compile("err|std|deviation|cov|uncertain")
_SETTING = re.compile("limit|model|type|num|count|fix|flag|estimate|zero|undist|use")
_IDLE = ("", "0", "00", "1", "10", "false", "none", "null", "off")  # as `plain` gives a warp that does nothing


def _suspects(node: Any, name: str, skipped: Collection[int], depth: int = 0) -> Iterator[tuple[str, Any]]:
    children = node.items() if isinstance(node, Mapping) else enumerate(node) if isinstance(node, list) else ()
    for label, child in children if depth < _DEEPEST else ():
        if id(child) in skipped or is_other_side(key := plain(label), name) or _ERRORS.search(key):
            continue
        if _WARP.search(key) or (_COEFFICIENT.search(key) and not _SETTING.search(key) and len(any_numbers(child))):
            yield key, child
        else:
            yield from _suspects(child, name, skipped, depth + 1)


def unread_keys(tree: Any, fields: Fields, others: Collection[Fields], used: np.ndarray) -> list[str]:
    """`used` has every number that this mapping's cameras took. What lies within `others` is theirs."""
    skipped, keys = {id(other.node) for other in others if other.node is not fields.node}, []
    for key, value in _suspects(tree, fields.name, skipped):
        values = any_numbers(value)
        if _WARP.search(key):
            keys += [key] * (plain(value) not in _IDLE)
        elif len(values) not in (9, 12, 16) or np.abs(values).max() < 100:  # P1 and K2 may be a stereo pair's matrices
            keys += [key] * (not np.isin(values[values != 0], used).all())
    return list(dict.fromkeys(keys))
