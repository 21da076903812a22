"""A map as WPILib's field layout or Limelight's .fmap. It stays in its own frame."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._binding.errors import Error, caution
from ..._files.calibration import read_tree
from ..._files.whole import write_bytes
from ..._geometry.motions import motion, quaternion
from ..._geometry.pose import Pose
from ..._objects.rig import Rig

_TAG_TO_BOARD = np.array([[0, 1, 0], [0, 0, -1], [-1, 0, 0]])  # a tag's x is out of its face, and its z up
_USUAL_SIZE = 165.1  # mm, of a tag that was not seen


def _drawing(path: Path | None) -> Mapping[str, Any]:
    with suppress(Error):
        if path and isinstance(tree := read_tree(path), Mapping):
            return tree
    return {}


def _wpilib(tags: Mapping[int, Pose], drawing: Mapping[str, Any]) -> dict[str, Any]:
    """In the drawing's own form, with all else that it says."""
    entries = [
        {
            "ID": id,
            "pose": {
                "translation": dict(zip("xyz", t.tolist())),
                "rotation": {"quaternion": dict(zip("XYZW", quaternion(R).tolist()))},
            },
        }
        for id, (R, t) in tags.items()
    ]
    if key := next((key for key in ("tags", "field-tags") if key in drawing), None):
        return {**drawing, key: entries}
    return {
        "tags": entries,
        "field": dict(zip(("length", "width"), np.abs([t for _, t in tags.values()]).max(0).tolist())),
    }


def _fmap(tags: Mapping[int, Pose], sizes: Mapping[int, float], drawing: Mapping[str, Any]) -> dict[str, Any]:
    drawn = {each["id"]: each for each in drawing.get("fiducials", ())}
    usual = {"family": "apriltag3_36h11_classic", "size": _USUAL_SIZE, "unique": 1}
    entries = [
        usual
        | drawn.get(id, {})
        | {"id": id, "transform": motion(*pose).ravel().tolist()}
        | ({"size": sizes[id]} if id in sizes else {})
        for id, pose in tags.items()
    ]
    return {**(drawing if drawn else {"type": "frc"}), "fiducials": entries}


def write_field(rig: Rig, sizes: Mapping[str, Sequence[float]], path: Path, style: str, known: Path | None) -> None:
    """`known` is the file that gave the map its frame."""
    ids: dict[int, str] = {}
    for name in rig.members:
        if not (number := name.rpartition(":")[2]).isdecimal() or ids.setdefault(int(number), name) != name:
            caution(f'"{name}" is left out of {path}, where each tag needs a number of its own')
    if not ids:
        raise Error(f"cannot write {path}: none of the boards is named by an id")
    members, drawing = rig.members, _drawing(known)
    tags = {id: Pose(members[name].R @ _TAG_TO_BOARD, members[name].t / 1000) for id, name in sorted(ids.items())}
    if drawing.keys() & ({"tags"} if style == "fmap" else {"fiducials"}):
        caution(
            f"{path} keeps the origin of {known}, but WPILib expects a corner of the field and Limelight its centre"
        )
    sides = {id: sizes[name][0] for id, name in ids.items() if name in sizes}
    layout = _fmap(tags, sides, drawing) if style == "fmap" else _wpilib(tags, drawing)
    write_bytes(path, json.dumps(layout, indent=2).encode() + b"\n")
