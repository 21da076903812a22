"""Rigs: boards fixed to one rigid body, such as a tool or a room."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._binding import arguments
from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError, caution
from .._binding.native import check, create, ffi, items, lib, pointer, text
from .._files.bundles import bundle_in
from .._geometry.pose import Estimated, Pose, PoseEstimate, as_pose, estimate_of, fields_of, pose_of
from .adjustment import Adjustment, Centres, Distances
from .detection import Detection
from .rig_checks import check_names, check_overlap, check_robot, check_units, tell_of_dissent
from .sightings import Sighting, c_pose, c_sightings

ffi.cdef("""
int bb_private_rig_print(const bb_rig *rig, size_t member, double numbers[13]);
size_t bb_private_rig_to_text(const bb_rig *rig, char *text, size_t bytes);
bb_status bb_private_rig_from_text(const char *text, size_t bytes, bb_rig **rig);
""")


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
    _inverse: PoseEstimate | None = field(default=None, repr=False)

    def inverse(self) -> PoseEstimate:
        """As it was fitted, since the way there and back loses the precision of a map whose origin is far away."""
        own = self._inverse
        is_current = own and np.array_equal(own._pose.inverse().matrix, self.matrix)
        return own if own and is_current else super().inverse()


class SurveyedPrint(NamedTuple):
    terms: np.ndarray  # size, aspect, shear and three of the bow, as docs/formats.md has them
    deviations: np.ndarray
    finer_mm: float  # the RMS of the rest of its shape


def _ambiguity(fields: Mapping[str, Any], member: Pose, has_dissent: bool) -> str | None:
    """A turn keeps the normal of a board that was seen."""
    if not fields["ambiguous"]:
        return None
    normals = np.array([fields["R"], fields["alternative"].R]) @ member.R[:, 2]
    return "dissent" if has_dissent else "turn" if normals[0] @ normals[1] > np.cos(np.radians(3)) else "mirror"


def _tolerance(tolerance: Any) -> tuple[float, float]:
    mm, degrees = (0, 0) if tolerance is None else arguments.array("tolerance", tolerance, (2,))
    return mm, np.radians(degrees)


def _robot_prior(floor: Any, heading: Any) -> Any:
    prior = ffi.new("bb_robot_prior *")
    if floor is not None:
        mm, degrees = (arguments.positive("each of floor", each) for each in arguments.array("floor", floor, (2,)))
        prior.floor_mm, prior.floor_radians = mm, np.radians(degrees)
    if heading is not None:
        yaw, deviation = arguments.array("heading", heading, (2,))
        prior.heading, prior.heading_deviation = np.radians([yaw, arguments.positive("heading's deviation", deviation)])
    return ffi.NULL if floor is None and heading is None else prior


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
        rows = [
            (arguments.c_text("a member's name", arguments.name_of(name)), c_pose(as_pose(f"members[{name!r}]", pose)))
            for name, pose in members.items()
        ]
        self._hold(
            create("rig", lib.bb_rig_create_with, ffi.new("bb_rig_member[]", rows), len(rows), *_tolerance(tolerance))
        )

    def _hold(self, handle: Any) -> None:
        self._handle = handle
        self._members = self.members
        self._matrices = np.array([pose.matrix for pose in self._members.values()])
        sizes = {name: lib.bb_rig_get_size(handle, index) for index, name in enumerate(self._members)}
        self._sizes = {name: size for name, size in sizes.items() if size}
        check_units(self._members)

    @classmethod
    def _adopt(cls, handle: Any) -> Rig:
        rig = cls.__new__(cls)
        rig._hold(handle)
        return rig

    @classmethod
    def estimate(
        cls,
        detections: Iterable[Iterable[Detection]],
        *,
        origin: str | int | None = None,
        known: Rig | None = None,
        distances: Distances | None = None,
        centres: Centres | PathLike | None = None,
    ) -> Rig:
        """The layout, each print's shape and their uncertainty, from the detections of each of several photographs.

        The rig takes the frame of board `origin`, or else that of `known`: surveyed boards, or an earlier map to
        extend. Those all join the rig, and move only within their own uncertainty. `distances` maps pairs of boards to
        (mm, standard deviation) between their centres; without one, the scale is as uncertain as the printer's.
        `centres` maps boards to a surveyed (x, y, z) or (x, y, z, deviation), or is the path of a table of them. Three
        fix the frame, as known boards do.

        A board that no photographs link to the rest, that moves against them or that hangs in two places is left out
        with a Warning. Another tells of a camera, a print's size, a distance or a known board that they contradict.
        """
        photographs = _each_of("photograph", detections)
        adjustment = Adjustment(origin, None if known is None else arguments.instance("known", known, Rig)._handle)
        adjustment.add_distances({} if distances is None else distances)
        adjustment.add_centres({} if centres is None else centres)
        adjustment.add_photographs(photographs)
        return cls._adopt(adjustment.solve())

    @classmethod
    def load(cls, path: PathLike, *, bundle: str | None = None, tolerance: tuple[float, float] | None = None) -> Rig:
        """Opens one of our rig files, a WPILib field layout, a Limelight .fmap, or apriltag_ros's tag bundles. Those
        three's members are named by id. `bundle` picks one of a file's several, and `tolerance` replaces its own."""
        if layout := bundle_in(path, bundle):
            rig = cls(layout.members, tolerance=tolerance)
            rig._sizes = layout.sizes
            return rig
        if tolerance is None:
            return cls._adopt(create("rig", lib.bb_rig_load, arguments.c_path(path)))
        return cls._adopt(create("rig", lib.bb_rig_load_with, arguments.c_path(path), *_tolerance(tolerance)))

    def levelled(self, floor: Iterable[str | int] = (), *, height: float = 0) -> Rig:
        """A copy whose z is up, with x along the old z or else the old x. The boards of `floor` lie level at z =
        `height`. With none, most boards must hang upright, and the old origin gets that height."""
        if isinstance(floor, str) or not isinstance(floor, Iterable):
            raise ArgumentError(f"floor must be a list of boards' names or ids, not {floor!r}")
        names = [arguments.c_text("a board of floor", arguments.name_of(each)) for each in floor]
        handle = create("rig", lib.bb_rig_level, self._handle, names, len(names), arguments.number("height", height))
        rig = self._adopt(handle)
        rig._sizes = self._sizes
        return rig

    def save(self, path: PathLike) -> None:
        check(lib.bb_rig_save(self._handle, arguments.c_path(path)))

    @property
    def members(self) -> dict[str, Pose]:
        return {text(member.board): pose_of(member.pose) for member in items(lib.bb_rig_get_member, self._handle)}

    @property
    def sizes(self) -> dict[int, float]:
        """The sides in mm that another tool's file gave, by id, as `Gallery.standard` takes them."""
        return {int(name): size for name, size in self._sizes.items()}

    @property
    def covariances(self) -> dict[str, np.ndarray]:
        """Of each member's pose, in the rig's frame. They are zero for the origin, and for a layout with no
        tolerance."""
        covariances = {name: np.empty((6, 6)) for name in self._members}
        for index, covariance in enumerate(covariances.values()):
            check(lib.bb_rig_get_covariance(self._handle, index, pointer("double", covariance)))
        return covariances

    def _prints(self) -> dict[str, SurveyedPrint]:
        prints = {}
        for index, name in enumerate(self._members):
            if lib.bb_private_rig_print(self._handle, index, pointer("double", numbers := np.empty(13))):
                prints[name] = SurveyedPrint(numbers[:6], numbers[6:12], float(numbers[12]))
        return prints

    def locate(
        self,
        detections: Iterable[Any],
        *,
        poses: Iterable[Any] | None = None,
        floor: tuple[float, float] | None = None,
        heading: tuple[float, float] | None = None,
    ) -> RigPose | None:
        """The rig's pose from one image's detections, or None if none of its boards is among them.

        For synchronised cameras, give a list with each one's detections, and `poses` from the first camera's frame to
        each one's, as a Calibration has them. The result is in the first camera's frame. Any other frame will do as
        well, such as a robot's. `floor` is the (mm, degrees) to which that frame stands level on the map's z = 0, and
        `heading` is its yaw in degrees, anticlockwise from the map's x, with a standard deviation.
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
        check(lib.bb_rig_locate_robot(self._handle, sightings, len(seen), _robot_prior(floor, heading), estimate, used))
        check_names(self._members, {found.name for group in groups for found in group})
        check_overlap(list(self._members), self._matrices, [each.found for each in seen])
        agreeing, others = ([each for each, flag in zip(seen, used) if flag == wanted] for wanted in (1, 0))
        if not agreeing:
            if seen:
                caution("boards of the rig are in view, but no pose fits them: does its layout need a tolerance?")
            return None
        names, robot = tuple(dict.fromkeys(each.found.name for each in agreeing)), estimate_of(estimate)
        used_sightings, unused = ([(each.found.name, each.camera) for each in side] for side in (agreeing, others))
        tell_of_dissent(used_sightings, unused, robot.ambiguous, len(cameras))
        check_robot(robot, floor, heading)
        fields = fields_of(robot.inverse())
        ambiguity = _ambiguity(fields, self._members[names[0]], bool(others))
        return RigPose(**fields, names=names, ambiguity=ambiguity, _inverse=robot)

    def _text(self) -> bytes:
        """As its file has it."""
        data = bytearray(lib.bb_private_rig_to_text(self._handle, ffi.NULL, 0))
        if not data or lib.bb_private_rig_to_text(self._handle, ffi.from_buffer(data), len(data)) != len(data):
            raise MemoryError
        return bytes(data)

    def __getstate__(self) -> tuple[bytes, dict[str, float]]:
        return self._text(), self._sizes

    def __setstate__(self, state: bytes | tuple[bytes, dict[str, float]]) -> None:
        text, sizes = (state, {}) if isinstance(state, bytes) else state  # older pickles have no sizes
        self._hold(create("rig", lib.bb_private_rig_from_text, text, len(text)))
        self._sizes = sizes

    def __repr__(self) -> str:
        return f"<Rig of {len(self._members)} boards>"
