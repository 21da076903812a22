"""Mistakes in a rig's layout and names, and in what it is located with."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .._binding.errors import caution
from .._geometry.motions import parts, roll_pitch_yaw
from .._geometry.pose import Pose, PoseEstimate
from .detection import Detection

_LEAST_RIG = 4  # mm; a layout within this was typed in metres
_CONTRADICTED = 6  # standard deviations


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


def tell_of_dissent(
    agreeing: list[tuple[str, int]], others: list[tuple[str, int]], ambiguous: bool, cameras: int
) -> None:
    """Each sighting is a board's name and a camera's index. A second copy of a board is no disagreement."""
    if not (dissent := [each for each in others if each not in agreeing]):
        return
    outcome = "either may be right, so the pose is ambiguous" if ambiguous else "they are left out"
    names, in_cameras = zip(
        *([list(dict.fromkeys(part)) for part in zip(*side)] for side in (sorted(dissent), agreeing))
    )
    if not set(in_cameras[0]) & set(in_cameras[1]):
        caution(
            f"cameras {in_cameras[0]} disagree with cameras {in_cameras[1]} about the rig: {outcome}. Is their timing "
            "the same, and are their poses right?"
        )
        return
    caution(
        f"the rig's boards {names[0]} disagree with {names[1]}: {outcome}. Has one slipped, or been printed at another "
        "size? Is the layout not in mm, or does it need a tolerance?"
        + " Or are the cameras' poses wrong?"
        * (cameras > 1)
    )


def check_robot(robot: PoseEstimate, floor: Any, heading: Any) -> None:
    """The fit gives up what the boards flatly contradict."""
    tilt = np.degrees(np.arccos(np.clip(robot.R[2, 2], -1, 1)))
    if floor is not None and (np.abs([robot.t[2], tilt]) > _CONTRADICTED * np.asarray(floor)).any():
        caution(
            "the boards contradict the floor: is the map's z up, with the floor at 0, and do the cameras' poses start "
            "from a frame on the floor whose z is up?"
        )
    if (
        heading is not None
        and abs((np.degrees(roll_pitch_yaw(robot.R)[2]) - heading[0] + 180) % 360 - 180) > _CONTRADICTED * heading[1]
    ):
        caution("the boards contradict the heading: is it in degrees, anticlockwise from the map's x?")
