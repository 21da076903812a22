"""Where a calibration file puts its cameras. Each reader gives the motion from some common frame to a camera, in mm."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._binding.arguments import PathLike
from .._binding.errors import FormatError, caution
from .._geometry.motions import from_quaternion, is_rigid, motion, nearest_rotation, parts, rotation
from .._geometry.pose import Pose
from .calibration import camera_nodes, read_tree
from .calibration.fields import Fields, any_numbers, numbers, plain

_LONGEST_IN_METRES = 5  # a baseline in a file that gives no unit


class Place(NamedTuple):
    number: int  # among the file's cameras
    pose: Pose  # from the first camera's frame


class _Camera(NamedTuple):
    """One of a file's, with what may place it."""

    number: int
    fields: Fields
    suffix: str  # of its keys, in a file that has several cameras' side by side
    all: Sequence[Fields]

    def find(self, *keys: str) -> Any:
        """In its own mapping, or in one around it."""
        scope: Fields | None = self.fields
        while scope and not any(key in scope.own for key in keys):
            scope = scope.parent
        return next(scope.own[key] for key in keys if key in scope.own) if scope else None


def _motion(turn: Any, shift: Any, mm: float) -> np.ndarray:
    """From a rotation's matrix or vector."""
    values = numbers("a camera's rotation", turn)
    R, t = (
        rotation(values) if len(values) == 3 else numbers("a camera's rotation", turn, 9).reshape(3, 3),
        numbers("a camera's translation", shift, 3),
    )
    if not is_rigid(R, t):
        raise FormatError("a camera's pose is not a rotation and a translation")
    return motion(nearest_rotation(R), mm * t)


def _matrix(key: str, value: Any) -> np.ndarray:
    """Of 4x4 numbers in metres."""
    matrix = numbers(key, value, 16).reshape(4, 4)
    if not (is_rigid(*parts(matrix)) and np.allclose(matrix[3], [0, 0, 0, 1])):
        raise FormatError(f"{key} is not a rotation and a translation, over a last row of 0 0 0 1")
    return _motion(*parts(matrix), 1000)


def _unit_of(shift: Any) -> float:
    """These tools write whatever unit the chessboard was given in."""
    length = float(np.linalg.norm(any_numbers(shift)))
    if 0 < length < _LONGEST_IN_METRES:
        caution(f"the calibration gives no unit for its baseline of {length:g}, which is taken to be metres")
    return 1000 if length < _LONGEST_IN_METRES else 1


def _kalibr(camera: _Camera) -> np.ndarray | None:
    if not any("tcncnm1" in each.own for each in camera.all) or not (
        name := re.fullmatch(r"cam(\d+)", camera.fields.name)
    ):
        return None
    chain, by_name = np.eye(4), {each.name: each.own for each in camera.all}
    for number in range(1, int(name[1]) + 1):
        if "tcncnm1" not in by_name.get(f"cam{number}", {}):
            raise FormatError(f"cam{number}'s T_cn_cnm1 is missing")
        chain = _matrix(f"cam{number}'s T_cn_cnm1", by_name[f"cam{number}"]["tcncnm1"]) @ chain
    return chain


def _on_a_body(camera: _Camera) -> np.ndarray | None:
    """Kalibr with an IMU, OpenVINS, EuRoC, and Basalt's list."""
    if "tcamimu" in camera.fields.own:
        return _matrix("T_cam_imu", camera.fields.own["tcamimu"])
    if (value := camera.find("timucam", "tbs")) is None:
        return None
    if isinstance(value, list) and isinstance(value[0], Mapping):
        own = numbers("T_imu_cam", [value[camera.number][key] for key in ("px", "py", "pz", "qx", "qy", "qz", "qw")], 7)
        return np.linalg.inv(_motion(from_quaternion(own[3:]), own[:3], 1000))
    return np.linalg.inv(_matrix("T_imu_cam", value))


def _orb_slam(camera: _Camera) -> np.ndarray | None:
    if not isinstance(stereo := camera.find("stereo"), Mapping) or "T_c1_c2" not in stereo:
        return None
    return np.linalg.inv(_matrix("Stereo.T_c1_c2", stereo["T_c1_c2"])) if camera.number else np.eye(4)


def _zed(camera: _Camera) -> np.ndarray | None:
    side, stereo = re.fullmatch(r"(left|right)cam(\w*)", camera.fields.name), camera.find("stereo")
    if not (
        side
        and isinstance(stereo, Mapping)
        and "baseline" in (given := {plain(key): value for key, value in stereo.items()})
    ):
        return None
    rx, ry, rz, x, y, z = (
        float(given.get(key + side[2], given.get(key, 0))) for key in ("rx", "cv", "rz", "baseline", "ty", "tz")
    )
    return _motion([rx, ry, rz], [-x, y, z], 1) if side[1] == "right" else np.eye(4)


def _ros(camera: _Camera) -> np.ndarray | None:
    """R leads to the rectified frame, whose origin P puts at a baseline from the first camera's."""
    own = camera.fields.own
    P, R = (
        any_numbers(own.get(f"{key}matrix", own.get(key, own.get(key[0] if key[0] == "p" else "r"))))
        for key in ("projection", "rectification")
    )
    if (len(P), len(R)) != (12, 9) or (camera.number and not P[[3, 7]].any()):
        return None
    return np.linalg.inv(_motion(R, np.zeros(3), 1)) @ _motion(np.eye(3), [P[3] / P[0], P[7] / P[5], 0], 1000)


def _each_its_own(camera: _Camera) -> np.ndarray | None:
    """KITTI's R_01 and T_01, and Anipose's rotation and translation."""
    own = camera.fields.own
    if camera.suffix.startswith("0") and f"t{camera.suffix}" in own:
        return _motion(own.get(f"r{camera.suffix}"), own[f"t{camera.suffix}"], 1000)
    if camera.suffix or not all({"rotation", "translation"} <= each.own.keys() for each in camera.all):
        return None
    longest = max(
        (each.own["translation"] for each in camera.all), key=lambda shift: float(np.abs(any_numbers(shift)).sum())
    )
    return _motion(own["rotation"], own["translation"], _unit_of(longest))


def _depthai(camera: _Camera) -> np.ndarray | None:
    """Each camera leads to the one in another socket, in centimetres."""
    if not isinstance(listing := camera.find("cameradata"), list):
        return None
    links, chain = {socket: entry.get("extrinsics", {}) for socket, entry in listing}, np.eye(4)
    link = camera.fields.own.get("extrinsics", {})
    for _ in links:
        if link.get("toCameraSocket") in links:
            chain = _motion(link["rotationMatrix"], [link["translation"][axis] for axis in "xyz"], 10) @ chain
            link = links[link["toCameraSocket"]]
    return np.linalg.inv(chain)


def _stereo_pair(camera: _Camera) -> np.ndarray | None:
    """OpenCV's R and T, or MATLAB's, whose matrix multiplies rows."""
    turn, shift = (
        camera.find("r", "rotation", "rot", "rotationmatrix", "rotationofcamera2"),
        camera.find("t", "translation", "trans", "translationvector", "translationofcamera2"),
    )
    if len(camera.all) != 2 or turn is None or shift is None:
        return None
    if camera.find("rotationofcamera2") is not None:
        return _motion(numbers("RotationOfCamera2", turn, 9).reshape(3, 3).T, shift, 1) if camera.number else np.eye(4)
    return _motion(turn, shift, _unit_of(shift)) if camera.number else np.eye(4)


_READERS: Sequence[Callable[[_Camera], np.ndarray | None]] = (
    _kalibr,
    _on_a_body,
    _orb_slam,
    _zed,
    _depthai,
    _each_its_own,
    _ros,
    _stereo_pair,
)


def _order(cameras: Sequence[_Camera], topics: Sequence[str | None], first: int) -> Iterator[_Camera]:
    """A topic that the file names decides, and then a camera's number."""
    by_topic = {str(each.fields.own["rostopic"]).strip("/"): each for each in cameras if "rostopic" in each.fields.own}
    wanted = [(topic or "").removesuffix("/compressed").strip("/") for topic in topics]
    if len(set(wanted)) == len(wanted) and set(wanted) <= by_topic.keys():
        yield from (by_topic[topic] for topic in wanted)
        return
    if by_topic and len(set(wanted)) > 1:
        caution(f"the calibration is for the topics {', '.join(by_topic)}, so its cameras are taken in their order")
    if all(re.fullmatch(r"cam\d+", each.fields.name) for each in cameras):
        cameras = sorted(cameras, key=lambda each: int(each.fields.name[3:]))
    for left in (each for each in cameras[first : first + 1] if each.fields.name.startswith("leftcam")):
        cameras, first = (
            [each for each in cameras if each.fields.name in (left.fields.name, "right" + left.fields.name[4:])],
            0,
        )
    yield from cameras[first : first + len(topics)]


def camera_places(path: PathLike, topics: Sequence[str | None], first: int = 0) -> list[Place]:
    """For inputs with these topics, or None where they have none. `first` is the first camera's place in the file."""
    nodes = camera_nodes(read_tree(path), path)
    cameras = [
        _Camera(index, fields, suffix, [each for each, _ in nodes]) for index, (fields, suffix) in enumerate(nodes)
    ]
    if len(chosen := list(_order(cameras, topics, first))) < len(topics):
        raise FormatError(
            f"{path} has {len(chosen)} of the {len(topics)} cameras: `calibrate --each-a-camera` writes them all"
        )
    try:
        for read in _READERS if len(chosen) > 1 else [lambda _: np.eye(4)]:
            if len(motions := [each for each in map(read, chosen) if each is not None]) == len(chosen):
                back = np.linalg.inv(motions[0])
                return [Place(camera.number, Pose(*parts(each @ back))) for camera, each in zip(chosen, motions)]
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        raise FormatError(f"{path}: cannot read the cameras' poses: {error}") from None
    raise FormatError(
        f"{path} does not say where its cameras are, as with T_cn_cnm1: several cameras need a camchain, as "
        "`calibrate --each-a-camera` writes"
    )
