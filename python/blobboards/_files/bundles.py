"""apriltag_ros's tag bundles: the YAML list of ROS 1, and the nested parameters of its ports to ROS 2."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._binding.arguments import PathLike, c_path
from .._binding.errors import ArgumentError, FormatError
from .._geometry.motions import from_quaternion
from .._geometry.pose import Pose
from .calibration.syntax import PARSING_ERRORS, parse
from .text import decoded
from .whole import read_bytes

_MOST_BYTES = 1 << 20
_DEEPEST = 5
_BOARD_TO_TAG = np.diag([1.0, -1, -1])  # a tag has y up, and z out of its face
_KEYS = {"x": 0, "y": 0, "z": 0, "qx": 0, "qy": 0, "qz": 0, "qw": 1}  # with apriltag_ros's defaults


def _listings(node: Any, depth: int = 0) -> Iterator[Any]:
    children = node.items() if isinstance(node, Mapping) else enumerate(node) if isinstance(node, list) else ()
    for key, child in children if depth < _DEEPEST else ():
        yield from [child] if key == "tag_bundles" else _listings(child, depth + 1)


def _bundles(listing: Any) -> Iterator[tuple[str, Any]]:
    entries = listing.items() if isinstance(listing, Mapping) else enumerate(listing or ())
    for key, entry in entries:
        if isinstance(entry, Mapping):
            name = str(entry.get("name", key if isinstance(key, str) else f"bundle_{key}"))
            layout = entry.get("layout", ())
            if isinstance(layout, Mapping):
                layout = [{**tag, "id": id_} for id_, tag in layout.items() if isinstance(tag, Mapping)]
            yield name, layout


def _members(layout: Any) -> dict[str, Pose]:
    members = {}
    for tag in layout:
        if not isinstance(tag, Mapping) or not str(tag.get("id")).isdecimal():
            raise FormatError("each tag of a layout needs an id, which is a whole number")
        if unknown := sorted(map(str, set(tag) - {*_KEYS, "id", "size", "name"})):
            raise FormatError(f"tag {tag['id']} has {unknown[0]}, which is none of id, size, {', '.join(_KEYS)}")
        values, name = np.array([float(tag.get(key, usual)) for key, usual in _KEYS.items()]), str(int(tag["id"]))
        if not (np.isfinite(values).all() and np.linalg.norm(values[3:]) > 1e-6):
            raise FormatError(f"tag {name} needs a finite position, and a quaternion that is not zero")
        if name in members:
            raise FormatError(f"tag {name} is in the bundle twice")
        members[name] = Pose(from_quaternion(values[3:]) @ _BOARD_TO_TAG, 1000 * values[:3])
    if not members:
        raise FormatError("the bundle has no layout")
    return members


def bundle_in(path: PathLike, wanted: str | None) -> dict[str, Pose] | None:
    """Its members, by id. None if the file is of another kind."""
    is_small_file = os.path.isfile(c_path(path)) and os.path.getsize(path) <= _MOST_BYTES
    data = read_bytes(path, _MOST_BYTES) if is_small_file else b""
    if "tag_bundles" not in (text := decoded(data)) or "blobboards-rig" in text:
        if wanted is not None:
            raise ArgumentError(f"bundle is {wanted!r}, but {path} has no tag_bundles")
        return None
    try:
        bundles = {name: layout for listing in _listings(parse(data)) for name, layout in _bundles(listing)}
        if not bundles:
            raise FormatError("its tag_bundles are empty")
        if wanted in bundles or (wanted is None and len(bundles) == 1):
            return _members(bundles[wanted or next(iter(bundles))])
    except PARSING_ERRORS as error:
        raise FormatError(f"{path}: {error}") from None
    raise ArgumentError(f"choose one of the bundles of {path}, with bundle= or as FILE:NAME: {', '.join(bundles)}")
