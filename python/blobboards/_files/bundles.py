"""apriltag_ros's tag bundles: the YAML list of ROS 1, and the nested parameters of its ports to ROS 2."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._binding.arguments import PathLike, c_path
from .._binding.errors import ArgumentError, FormatError
from .._geometry.motions import from_quaternion
from .._geometry.pose import Pose
from .calibration.fields import numbers
from .calibration.syntax import PARSING_ERRORS, parse
from .text import decoded
from .whole import read_bytes

_MOST_BYTES = 1 << 20
_MOST_SEARCHED = 64 << 20  # bytes, which is the limit of our own files
_DEEPEST = 5
_BOARD_TO_TAG = np.diag([1.0, -1, -1])  # a tag has y up, and z out of its face
_KEYS = {"x": 0, "y": 0, "z": 0, "qx": 0, "qy": 0, "qz": 0, "qw": 1}  # with apriltag_ros's defaults


_TRANSFORM = ("x", "y", "z", "qw", "qx", "qy", "qz")


class Layout(NamedTuple):
    members: dict[str, Pose]
    sizes: dict[str, float]  # mm


def _listings(node: Any, depth: int = 0) -> Iterator[Any]:
    children = node.items() if isinstance(node, Mapping) else enumerate(node) if isinstance(node, list) else ()
    for key, child in children if depth < _DEEPEST else ():
        yield from [child] if key == "tag_bundles" else _listings(child, depth + 1)


def _tags(entry: Mapping[Any, Any]) -> Any:
    """ROS 2 has no lists of mappings, so its ports key each tag by its id, and read only those that `ids` lists."""
    layout = entry.get("layout", entry)
    if not isinstance(layout, Mapping):
        return layout
    tags = {str(key): tag for key, tag in layout.items() if isinstance(tag, Mapping)}
    listed = layout.get("ids", entry.get("ids"))
    ids = list(tags) if listed is None else [f"{each:g}" for each in numbers("ids", listed)]
    if missing := [each for each in ids if each not in tags]:
        raise FormatError(f"ids lists {missing[0]}, which has no entry")
    return [{**tags[each], "id": each} for each in ids]


def _bundles(listing: Any) -> Iterator[tuple[str, Any]]:
    entries = listing.items() if isinstance(listing, Mapping) else enumerate(listing or ())
    listed = listing.get("bundle_names") if isinstance(listing, Mapping) else None
    for key, entry in entries:
        if isinstance(entry, Mapping) and (not isinstance(listed, list) or key in listed):
            yield str(entry.get("name", key if isinstance(key, str) else f"bundle_{key}")), entry


def _layout(tags: Any) -> Layout:
    members, sizes = {}, {}
    for tag in tags:
        if not isinstance(tag, Mapping) or not str(tag.get("id")).isdecimal():
            raise FormatError("each tag of a layout needs an id, which is a whole number")
        if unknown := sorted(map(str, set(tag) - {*_KEYS, "id", "size", "name", "transform"})):
            raise FormatError(
                f"tag {tag['id']} has {unknown[0]}, which is none of id, size, transform, {', '.join(_KEYS)}"
            )
        name = str(int(tag["id"]))
        given = (
            dict(zip(_TRANSFORM, numbers(f"tag {name}'s transform", tag["transform"], 7)))
            if "transform" in tag
            else tag
        )
        values = np.array([float(given.get(key, usual)) for key, usual in _KEYS.items()])
        if not (np.isfinite(values).all() and np.linalg.norm(values[3:]) > 1e-6):
            raise FormatError(f"tag {name} needs a finite position, and a quaternion that is not zero")
        if name in members:
            raise FormatError(f"tag {name} is in the bundle twice")
        members[name] = Pose(from_quaternion(values[3:]) @ _BOARD_TO_TAG, 1000 * values[:3])
        if "size" in tag:
            sizes[name] = round(1000 * float(numbers(f"tag {name}'s size", tag["size"], 1)[0]), 6)
            if not 0 < sizes[name] < np.inf:
                raise FormatError(f"the size of tag {name} must be a positive number of metres")
    if not members:
        raise FormatError("the bundle has no layout")
    return Layout(members, sizes)


def bundle_in(path: PathLike, wanted: str | None) -> Layout | None:
    """None if the file is of another kind."""
    is_searched = os.path.isfile(c_path(path)) and os.path.getsize(path) <= _MOST_SEARCHED
    data = read_bytes(path, _MOST_SEARCHED) if is_searched else b""
    if b"blobboards-rig" in data or "tag_bundles" not in (text := decoded(data)) or "blobboards-rig" in text:
        if wanted is not None:
            raise ArgumentError(f"bundle is {wanted!r}, but {path} has no tag_bundles")
        return None
    if len(data) > _MOST_BYTES:
        raise FormatError(f"{path} is beyond the limit of {_MOST_BYTES >> 20} MB for a file of tag bundles")
    try:
        if not (bundles := [each for listing in _listings(parse(data)) for each in _bundles(listing)]):
            raise FormatError("its tag_bundles are empty")
        names = list(dict.fromkeys(name for name, _ in bundles))
        if wanted in names or (wanted is None and len(names) == 1):
            entry, *others = (entry for name, entry in bundles if wanted in (None, name))
            if any(other != entry for other in others):
                raise FormatError(f"two of its bundles are called {wanted or names[0]}: rename one")
            return _layout(_tags(entry))
    except PARSING_ERRORS as error:
        raise FormatError(f"{path}: {error}") from None
    raise ArgumentError(f"choose one of the bundles of {path}, with bundle= or as FILE:NAME: {', '.join(names)}")
