"""Mistakes in a rig's layout and names."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from .._binding.errors import caution
from .._geometry.motions import parts
from .._geometry.pose import Pose
from .._search.detection import Detection

_LEAST_RIG = 4  # mm; a layout within this was typed in metres


def check_units(members: Mapping[str, Pose]) -> None:
    """Boards may lie back to back, so only offsets along a board's own plane count."""
    first, places = next(iter(members.values())), np.array([pose.t for pose in members.values()])
    offsets = places - first.t if len(places) > 1 else places
    if np.abs(offsets @ first.R[:, :2]).max() > 1e-4 and np.abs(offsets).max() < _LEAST_RIG:
        caution(f"the rig spans only {np.abs(offsets).max():g} mm: is it in metres? Its lengths must be millimetres")


def check_overlap(names: list[str], poses: np.ndarray, seen: Sequence[Detection]) -> None:
    normals, places = poses[:, :3, 2], poses[:, :3, 3]
    for found in seen:
        R, t = parts(poses[names.index(found.name)])
        offsets, half = np.abs((places - t) @ R), np.divide(found.board.size, 2)
        within = (offsets[:, :2] < half / 2).all(1) & (offsets[:, 2] < half.min() / 2) & (offsets[:, :2].max(1) > 1e-4)
        within &= normals @ R[:, 2] > -0.9  # not on its back
        if within.any() and (len(seen) == 1 or not {names[i] for i in np.flatnonzero(within)} & {d.name for d in seen}):
            caution(
                f'the rig puts "{names[within.argmax()]}" inside "{found.name}": is it in metres or centimetres? It '
                "must be in millimetres"
            )
            return


def _loosely(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def check_names(members: Collection[str], boards: Collection[str]) -> None:
    spelt = {_loosely(name): name for name in boards if name not in members}
    for name in members if spelt else ():
        if name not in boards and _loosely(name) in spelt:
            caution(f'the rig names "{name}", but the board is "{spelt[_loosely(name)]}": case and spaces must match')
