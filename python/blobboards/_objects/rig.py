"""Rigs: boards fixed to one rigid body."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._binding import arguments
from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError, caution
from .._binding.native import check, create, ffi, items, lib, text
from .._checks.rig import check_names, check_overlap, check_units, moving_boards
from .._search.detection import Detection, Pose, as_pose, estimate_fields, pose_of


@dataclass(frozen=True, eq=False, kw_only=True)
class RigPose:
    """Rig to camera. The fields mean what a Detection's do."""

    R: np.ndarray = field(repr=False)
    t: np.ndarray
    rvec: np.ndarray
    covariance: np.ndarray = field(repr=False)
    ambiguous: bool
    alternative: Pose | None = field(repr=False)
    names: tuple[str, ...]
    """The boards that took part. One that disagrees with the rest is left out; if as many disagree as agree, the pose
    is `ambiguous`, and `alternative` is theirs."""


def _c_pose(pose: Pose) -> dict[str, list[float]]:
    return {"R": pose.R.ravel().tolist(), "t": pose.t.tolist()}


def _c_estimate(detection: Detection) -> Any:
    if detection.R is None or detection.t is None or detection.covariance is None:
        raise ArgumentError(f"the detection of {detection.name!r} has no pose: detect with a camera")
    fields: dict[str, Any] = {
        "pose": _c_pose(Pose(detection.R, detection.t)),
        "covariance": detection.covariance.ravel().tolist(),
    }
    if detection.alternative is not None:
        fields.update(ambiguous=True, alternative=_c_pose(detection.alternative))
    return ffi.new("bb_pose_estimate *", fields)


def _c_sightings(images: Sequence[Sequence[Detection]]) -> tuple[Any, Any]:
    """A bb_sighting array, and what must outlive it."""
    rows = [
        (arguments.c_text("name", d.name), _c_estimate(d), index) for index, found in enumerate(images) for d in found
    ]
    return ffi.new("bb_sighting[]", rows), rows


def _linked(photographs: Sequence[Sequence[Detection]], name: str) -> set[str]:
    reached, groups = {name}, [{found.name for found in each} for each in photographs]
    while more := set().union(*(group for group in groups if group & reached)) - reached:
        reached |= more
    return reached


def _without(photographs: list[list[Detection]], moving: set[str], origin: str | None) -> list[list[Detection]]:
    """An origin that moves is kept in one photograph, which fixes the frame."""
    best = max(
        photographs, key=lambda each: (any(d.name == origin for d in each), sum(d.name not in moving for d in each))
    )
    kept = [[d for d in each if d.name not in moving or (d.name == origin and each is best)] for each in photographs]
    linked = _linked(kept, origin or next(found.name for each in kept for found in each))
    if cut_off := sorted({found.name for each in kept for found in each} - linked):
        caution(f"{cut_off} are left out of the rig too: no photograph links them to a board that is kept")
    return [[found for found in each if found.name in linked] for each in kept]


class Rig:
    """Board names, each with its pose on the rig: (R, t) or a 4x4 matrix, from board to rig. It is immutable."""

    def __init__(self, members: Mapping[str, Any]) -> None:
        if not isinstance(members, Mapping):
            raise ArgumentError(f"members must map board names to poses, not be a {type(members).__name__}")
        rows = [
            (arguments.c_text("a member's name", name), _c_pose(as_pose(f"members[{name!r}]", pose)))
            for name, pose in members.items()
        ]
        self._hold(create("rig", lib.bb_rig_create, ffi.new("bb_rig_member[]", rows), len(rows)))

    def _hold(self, handle: Any) -> None:
        self._handle = handle
        self._members = self.members
        check_units(self._members)

    @classmethod
    def _adopt(cls, handle: Any) -> Rig:
        rig = cls.__new__(cls)
        rig._hold(handle)
        return rig

    @classmethod
    def estimate(cls, detections: Iterable[Iterable[Detection]], *, origin: str | None = None) -> Rig:
        """The layout, from the detections of each of several photographs. The rig takes the frame of board `origin`.

        A board that moves against the others is left out, with a Warning.
        """
        if not isinstance(detections, Iterable):
            raise ArgumentError(f"detections must be a list with each photograph's, not {type(detections).__name__}")
        photographs = [arguments.instances(f"detections[{i}]", found, Detection) for i, found in enumerate(detections)]
        rig = cls._laid_out(photographs, origin)
        if not (moving := moving_boards(photographs, origin)):
            return rig
        members = cls._laid_out(_without(photographs, moving, origin), origin).members
        return cls({name: pose for name, pose in members.items() if name not in moving} or members)

    @classmethod
    def _laid_out(cls, photographs: Sequence[Sequence[Detection]], origin: str | None) -> Rig:
        sightings, _rows = _c_sightings(photographs)
        return cls._adopt(
            create("rig", lib.bb_rig_estimate, sightings, len(sightings), arguments.c_text("origin", origin))
        )

    @classmethod
    def load(cls, path: PathLike) -> Rig:
        return cls._adopt(create("rig", lib.bb_rig_load, arguments.c_path(path)))

    def save(self, path: PathLike) -> None:
        check(lib.bb_rig_save(self._handle, arguments.c_path(path)))

    @property
    def members(self) -> dict[str, Pose]:
        return {text(member.board): pose_of(member.pose) for member in items(lib.bb_rig_get_member, self._handle)}

    def locate(self, detections: Iterable[Detection]) -> RigPose | None:
        """The rig's pose from one image's detections, or None if none of its boards is among them."""
        found = arguments.instances("detections", detections, Detection)
        found = [each for each in found if each.R is not None or each.name in self._members]
        sightings, _rows = _c_sightings([found])
        estimate, used = ffi.new("bb_pose_estimate *"), ffi.new("int[]", len(found))
        check(lib.bb_rig_locate(self._handle, sightings, len(found), estimate, used))
        names = tuple(detection.name for detection, flag in zip(found, used) if flag)
        seen = [each for each in found if each.name in self._members]
        check_names(self._members, {each.name for each in found})
        check_overlap(self._members, seen)
        if not names:
            return None
        if others := sorted({each.name for each in seen} - set(names)):
            outcome = "either may be right, so the pose is ambiguous" if estimate.ambiguous else "they are left out"
            caution(
                f"the rig's boards {others} disagree with {list(names)}: {outcome}. Has one slipped, or is the layout "
                "not in mm?"
            )
        return RigPose(**estimate_fields(estimate), names=names)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rig, (self.members,)

    def __repr__(self) -> str:
        return f"<Rig of {len(self.members)} boards>"
