"""Mistakes in a rig's layout and names, and boards that are not fixed."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

import numpy as np

from .._binding.errors import caution
from .._geometry.motions import carried, motion, step_between, turned
from .._search.detection import Detection, Pose

_LEAST_RIG = 4  # mm; a layout within this was typed in metres
# A real calibration moves one board against another by about this, which their covariances may not know.
_DISTANCE_SHARE, _TURN = 0.002, np.radians(0.5)
_GATE = 40  # on a squared distance whose mean is 6
_MOST_DISAGREEING = 0.2  # of a pair's photographs; fewer are outliers, which the layout's fit shrugs off


def check_units(members: Mapping[str, Pose]) -> None:
    """Boards may lie back to back, so only offsets along a board's own plane count."""
    first, places = next(iter(members.values())), np.array([pose.t for pose in members.values()])
    offsets = places - first.t if len(places) > 1 else places
    if np.abs(offsets @ first.R[:, :2]).max() > 1e-4 and np.abs(offsets).max() < _LEAST_RIG:
        caution(f"the rig spans only {np.abs(offsets).max():g} mm: is it in metres? Its lengths must be millimetres")


def check_overlap(members: Mapping[str, Pose], seen: Sequence[Detection]) -> None:
    names = list(members)
    normals, places = (
        np.array([pose.R[:, 2] for pose in members.values()]),
        np.array([pose.t for pose in members.values()]),
    )
    for found in seen:
        R, t = members[found.name]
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


def _disagreement(pairs: Sequence[tuple[Detection, Detection]]) -> tuple[np.ndarray, np.ndarray]:
    """Each photograph's squared distance, and its millimetres, from the most typical one's relative pose."""
    a, b = (np.array([motion(np.asarray(d.R), np.asarray(d.t)) for d in side]) for side in zip(*pairs))
    first, second = (np.array([d.covariance for d in side]) for side in zip(*pairs))
    lever, into = carried((b - a)[:, :3, 3]), turned(a[:, :3, :3].swapaxes(1, 2))
    distances = np.linalg.norm(b[:, :3, 3], axis=1)
    floor = np.eye(6) * np.repeat([_DISTANCE_SHARE * distances, 0 * distances + _TURN], 3, axis=0).T[:, None] ** 2
    covariance = into @ (lever @ (first + floor / 2) @ lever.swapaxes(1, 2) + second + floor / 2) @ into.swapaxes(1, 2)
    relative, spread = np.linalg.inv(a) @ b, slice(None, None, len(a) // 12 + 1)
    steps = step_between(relative[spread, None], relative)
    squares = np.einsum("cni,cnij,cnj->cn", steps, np.linalg.inv(covariance[spread, None] + covariance), steps)
    typical = np.minimum(squares, _GATE).sum(1).argmin()
    return squares[typical], np.linalg.norm(steps[typical, :, :3], axis=1)


def moving_boards(photographs: Sequence[Sequence[Detection]], origin: str | None) -> set[str]:
    """Those that must go for the rest to be rigid, each with a warning."""
    together: dict[tuple[str, str], list[tuple[Detection, Detection]]] = {}
    for found in photographs:
        copies = Counter(each.name for each in found)
        clear = sorted((d for d in found if copies[d.name] == 1 and not d.ambiguous), key=lambda d: d.name)
        for a, b in combinations(clear, 2):
            together.setdefault((a.name, b.name), []).append((a, b))
    broken, sound = {}, Counter[str]()
    for pair, views in together.items():
        squares, mm = _disagreement(views)
        if np.mean(squares > _GATE) > _MOST_DISAGREEING:
            broken[pair] = mm.max()
        elif len(views) > 1:
            sound.update(pair)
    moving: set[str] = set()
    while broken:
        counts = Counter(name for pair in broken for name in pair)
        worst = max(counts, key=lambda name: (counts[name], -sound[name], name != origin))
        pair = max((pair for pair in broken if worst in pair), key=lambda pair: broken[pair])
        other = pair[pair[0] == worst]
        caution(
            f'"{worst}" is left out of the rig: it moves by up to {broken[pair]:.0f} mm against "{other}" between the '
            "photographs. One of them is loose, or the calibration is wrong"
        )
        moving.add(worst)
        broken = {pair: mm for pair, mm in broken.items() if worst not in pair}
    return moving
