"""Rigs: boards fixed to one rigid body, such as a tool or a room."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._binding import arguments
from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError, caution
from .._binding.native import check, create, ffi, items, lib, pointer, text
from .._checks.rig import check_names, check_overlap, check_units
from .._files.bundles import bundle_in
from .._geometry.pose import Estimated, Pose, as_pose, estimate_fields, pose_of
from .._search.detection import Detection
from .sightings import Sighting, c_pose, c_sightings

_MOST_TOLD = 5  # moving boards that get a warning each


@dataclass(frozen=True, eq=False, kw_only=True)
class RigPose(Estimated):
    """Rig to camera. The fields mean what a Detection's do, and `inverse()` is the camera's pose in the rig."""

    R: np.ndarray = field(repr=False)
    t: np.ndarray
    rvec: np.ndarray
    covariance: np.ndarray = field(repr=False)
    ambiguous: bool
    alternative: Pose | None = field(repr=False)
    names: tuple[str, ...]
    """The boards that took part. One that disagrees with the rest is left out; if as many disagree as agree, the pose
    is `ambiguous`, and `alternative` is theirs."""
    ambiguity: str | None = field(default=None, repr=False)
    """As a Detection's, or "dissent" if the alternative is that of boards that disagree."""


def _tell_of_left_out(handle: Any) -> None:
    reasons: dict[int, list[Any]] = {}
    for each in items(lib.bb_rig_get_left_out, handle):
        reasons.setdefault(each.reason, []).append(each)
    moving = reasons.get(lib.BB_LEFT_OUT_MOVING, [])
    for each in moving[:_MOST_TOLD]:
        caution(
            f'"{text(each.board)}" is left out of the rig: it moves by up to {each.mm:.0f} mm against '
            f'"{text(each.other)}" between the photographs. One of them is loose, or the calibration is wrong'
        )
    for boards, why in (
        (moving[_MOST_TOLD:], "they move too"),
        (reasons.get(lib.BB_LEFT_OUT_UNLINKED), 'no chain of photographs links them to "{}". Take one that shows both'),
        (reasons.get(lib.BB_LEFT_OUT_AMBIGUOUS), "every view leaves their mirror poses open. Add a closer one"),
    ):
        if boards:
            names = sorted(text(each.board) for each in boards)
            caution(f"{names} are left out of the rig: {why.format(text(boards[0].other))}")


def _ambiguity(fields: Mapping[str, Any], member: Pose, has_dissent: bool) -> str | None:
    """A turn keeps the normal of a board that was seen."""
    if not fields["ambiguous"]:
        return None
    normals = np.array([fields["R"], fields["alternative"].R]) @ member.R[:, 2]
    return "dissent" if has_dissent else "turn" if normals[0] @ normals[1] > np.cos(np.radians(3)) else "mirror"


def _each_of(name: str, groups: Any) -> list[list[Detection]]:
    if not isinstance(groups, Iterable):
        raise ArgumentError(f"detections must be a list with each {name}'s, not {type(groups).__name__}")
    return [arguments.instances(f"detections[{index}]", found, Detection) for index, found in enumerate(groups)]


class Rig:
    """Board names or ids, each with its pose on the rig: (R, t) or a 4x4 matrix, from board to rig. It is immutable.

    `tolerance` is (mm, degrees) for a layout that was measured by hand: a standard deviation on every axis of every
    board.
    """

    def __init__(self, members: Mapping[Any, Any], *, tolerance: tuple[float, float] | None = None) -> None:
        if not isinstance(members, Mapping):
            raise ArgumentError(f"members must map board names to poses, not be a {type(members).__name__}")
        mm, degrees = (0, 0) if tolerance is None else arguments.array("tolerance", tolerance, (2,))
        rows = [
            (arguments.c_text("a member's name", arguments.name_of(name)), c_pose(as_pose(f"members[{name!r}]", pose)))
            for name, pose in members.items()
        ]
        self._hold(
            create("rig", lib.bb_rig_create_with, ffi.new("bb_rig_member[]", rows), len(rows), mm, np.radians(degrees))
        )

    def _hold(self, handle: Any) -> None:
        self._handle = handle
        self._members = self.members
        self._matrices = np.array([pose.matrix for pose in self._members.values()])
        check_units(self._members)

    @classmethod
    def _adopt(cls, handle: Any) -> Rig:
        rig = cls.__new__(cls)
        rig._hold(handle)
        return rig

    @classmethod
    def estimate(
        cls, detections: Iterable[Iterable[Detection]], *, origin: str | int | None = None, known: Rig | None = None
    ) -> Rig:
        """The layout and its uncertainty, from the detections of each of several photographs.

        The rig takes the frame of board `origin`, or else that of `known`: surveyed boards, or an earlier map to
        extend. Those all join the rig, and move only within their own uncertainty. A board that no photographs link to
        the rest, or that moves against them, is left out with a Warning.
        """
        photographs = _each_of("photograph", detections)
        sightings, _kept = c_sightings([Sighting(d, moment) for moment, found in enumerate(photographs) for d in found])
        options = ffi.new("bb_layout_options *")
        options.origin = _origin = arguments.c_text("origin", arguments.name_of(origin))
        options.known = ffi.NULL if known is None else arguments.instance("known", known, Rig)._handle
        handle = create("rig", lib.bb_rig_estimate_with, sightings, len(sightings), options)
        _tell_of_left_out(handle)
        return cls._adopt(handle)

    @classmethod
    def load(cls, path: PathLike, *, bundle: str | None = None) -> Rig:
        """Opens one of our rig files, a WPILib field layout, or apriltag_ros's tag bundles. The latter two's members
        are named by id. `bundle` picks one of a file's several."""
        if members := bundle_in(path, bundle):
            return cls(members)
        return cls._adopt(create("rig", lib.bb_rig_load, arguments.c_path(path)))

    def save(self, path: PathLike) -> None:
        check(lib.bb_rig_save(self._handle, arguments.c_path(path)))

    @property
    def members(self) -> dict[str, Pose]:
        return {text(member.board): pose_of(member.pose) for member in items(lib.bb_rig_get_member, self._handle)}

    @property
    def covariances(self) -> dict[str, np.ndarray]:
        """Of each member's pose, in the rig's frame. They are zero for the origin, and for a layout with no
        tolerance."""
        covariances = {name: np.empty((6, 6)) for name in self._members}
        for index, covariance in enumerate(covariances.values()):
            check(lib.bb_rig_get_covariance(self._handle, index, pointer("double", covariance)))
        return covariances

    def locate(self, detections: Iterable[Any], *, poses: Iterable[Any] | None = None) -> RigPose | None:
        """The rig's pose from one image's detections, or None if none of its boards is among them.

        For synchronised cameras, give a list with each one's detections, and `poses` from the first camera's frame to
        each one's, as a Calibration has them. The result is in the first camera's frame.
        """
        cameras = [as_pose(f"poses[{index}]", pose) for index, pose in enumerate(() if poses is None else poses)]
        if poses is None:
            listed = list(detections) if isinstance(detections, Iterable) else detections
            if isinstance(listed, list) and any(isinstance(each, list) for each in listed):
                raise ArgumentError("detections has a list for each of several cameras, and so needs their poses")
            groups = [arguments.instances("detections", listed, Detection)]
        elif len(groups := _each_of("camera", detections)) != len(cameras):
            raise ArgumentError(f"detections has {len(groups)} cameras but poses has {len(cameras)}")
        seen = [Sighting(d, 0, camera) for camera, found in enumerate(groups) for d in found if d.name in self._members]
        sightings, _kept = c_sightings(seen, cameras)
        estimate, used = ffi.new("bb_pose_estimate *"), ffi.new("int[]", len(seen))
        check(lib.bb_rig_locate_with(self._handle, sightings, len(seen), estimate, used))
        check_names(self._members, {found.name for group in groups for found in group})
        check_overlap(list(self._members), self._matrices, [each.found for each in seen])
        agreeing, others = ([each for each, flag in zip(seen, used) if flag == wanted] for wanted in (1, 0))
        if not agreeing:
            return None
        names = tuple(dict.fromkeys(each.found.name for each in agreeing))
        # A second copy of a board is no disagreement.
        if dissent := sorted(
            {d.name for d, _, c in others if not any(d.name == a.name and c == b for a, _, b in agreeing)}
        ):
            outcome = "either may be right, so the pose is ambiguous" if estimate.ambiguous else "they are left out"
            caution(
                f"the rig's boards {dissent} disagree with {list(names)}: {outcome}. Has one slipped, is the layout "
                "not "
                "in mm, or does it need a tolerance?" + " Or are the cameras' poses wrong?" * (len(cameras) > 1)
            )
        fields = estimate_fields(estimate)
        return RigPose(**fields, names=names, ambiguity=_ambiguity(fields, self._members[names[0]], bool(others)))

    def __getstate__(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder, "rig"))
            return Path(folder, "rig").read_bytes()

    def __setstate__(self, state: bytes) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "rig").write_bytes(state)
            self._hold(create("rig", lib.bb_rig_load, arguments.c_path(Path(folder, "rig"))))

    def __repr__(self) -> str:
        return f"<Rig of {len(self._members)} boards>"
