"""Hand-eye calibration: the paper's closed form, then outliers, a covariance and a diagnosis."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._binding import arguments
from ..._binding.errors import ArgumentError, caution
from ..._geometry.motions import is_isometry, motion, nearest_rotation, parts, rotation_vector, step_between
from ..._geometry.pose import Estimated, Pose, as_pose
from ..._objects.detection import Detection
from .closed_form import Sightings, solve_trimmed
from .mistakes import likely_mistake
from .refine import Fit, fit, refine
from .scale import with_scale

_SUSPECT = (1, 0.5)  # median mm and degrees, above which the usual mistakes are tried
_BAD = (0.02, 2)  # a share of the boards' distance, and degrees
_LEAST_TURN = 2  # degrees RMS about the second axis
_USUAL_SIDE = 100  # mm, of a board whose pose alone is given
_LOOSE = 0.02  # the camera's deviation, as a share of the boards' distance

Frame = Iterable[Detection] | Mapping[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class HandEye:
    """In every frame, board-to-camera = world_to_camera @ carrier-to-world @ mounts[name]."""

    world_to_camera: Pose
    mounts: dict[str, Pose]
    """Board to carrier, for each board."""
    residual_mm: float
    """The median over all sightings, as is `residual_degrees`."""
    residual_degrees: float
    covariance: np.ndarray | None = field(default=None, repr=False)
    """Of `world_to_camera`, as a Detection's."""
    outliers: tuple[int, ...] = ()
    """The frames in which a sighting was left out."""
    scale: float = 1.0
    """True distances over those that the camera measures, going by the carrier's poses. Where it is clearly not 1, a
    Warning names the cause, and `covariance` allows for it."""


def _rigid(name: str, frame: int, value: Any) -> np.ndarray:
    R, t = as_pose(name, value)
    if not is_isometry(R, t):  # a mirror passes, so that it can be named as a mistake
        raise ArgumentError(f"frame {frame} has a pose that is not a rotation matrix and a finite translation")
    return motion(R if np.linalg.det(R) < 0 else nearest_rotation(R), t)


def _board_poses(index: int, frame: Frame) -> dict[str, tuple[np.ndarray, Any]]:
    """Each with what was measured, if anything was."""
    name = f"detections[{index}]"
    if isinstance(frame, Mapping):
        given = [(board, f"{name}[{board!r}]", pose) for board, pose in frame.items() if pose is not None]
    else:
        given = [(found.name, name, found) for found in arguments.instances(name, frame, Detection)]
        if any(found.R is None for _, _, found in given):
            raise ArgumentError(f"{name} has no poses: detect with a camera")
    return {
        board: (_rigid(label, index, pose), pose if isinstance(pose, Estimated) else None)
        for board, label, pose in given
        if not getattr(pose, "ambiguous", False)
    }


def _errors_of(measured: Sequence[Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three columns of Sightings. The errors of the first calibration are shared, and the printer's."""
    lenses = [each and each._lens_errors for each in measured]
    first = next(filter(None, lenses), None)
    shared = np.zeros((len(measured), 6, len(first.steps) if first else 0))
    for row, lens in zip(shared, lenses):
        if first and lens and lens.calibration == first.calibration:
            row[:] = lens.steps.T
    printed = [None if each is None else each._printer_errors for each in measured]
    steps = np.array([np.zeros((6, 3)) if each is None else each.T for each in printed])
    shared = np.concatenate([shared, steps], axis=2) if steps.any() else shared
    whole = np.array(
        [np.zeros((6, 6)) if each is None or each.covariance is None else each.covariance for each in measured]
    )
    sides = np.array([max(each.board.size) if isinstance(each, Detection) else _USUAL_SIDE for each in measured])
    return whole - shared @ shared.swapaxes(1, 2), sides, shared


def _gather(carrier_poses: Sequence[Any], detections: Sequence[Frame]) -> tuple[np.ndarray, Sightings, list[str]]:
    if len(carrier_poses) != len(detections):
        raise ArgumentError(f"carrier_poses has {len(carrier_poses)} frames but detections has {len(detections)}")
    names: dict[str, int] = {}
    carrier, rows = np.tile(np.eye(4), (len(detections), 1, 1)), []
    for index, (pose, frame) in enumerate(zip(carrier_poses, detections)):
        poses, given = _board_poses(index, frame), as_pose(f"carrier_poses[{index}]", pose)
        if poses or is_isometry(*given):
            carrier[index] = _rigid(f"carrier_poses[{index}]", index, given)
        rows += [(index, names.setdefault(name, len(names)), carrier[index], *seen) for name, seen in poses.items()]
    if not rows:
        raise ArgumentError("no frame has an unambiguous pose of a board")
    *columns, measured = zip(*rows)
    return carrier, Sightings(*map(np.array, columns), *_errors_of(measured)), list(names)  # type: ignore[call-arg]


def _doubt(seen: Sightings, carrier: np.ndarray, best: Fit, readings: Mapping[str, np.ndarray]) -> str | None:
    """Why the result is not to be trusted."""
    misfit, seen = np.median(best.solution.errors(seen), axis=0), seen.only(best.kept)
    distance = np.median(np.linalg.norm(seen.B[:, :3, 3], axis=1))
    words = "the fit is bad ({:.1f} mm, {:.2f} degrees)".format(*misfit)
    if (np.linalg.det(seen.A) < 0).any():
        return "the carrier's poses are left-handed: their rotations are mirrors"
    turns = rotation_vector(seen.A[:, :3, :3] @ seen.A[0, :3, :3].T)
    second = np.degrees(np.linalg.svd(turns - turns.mean(0), compute_uv=False)[1]) / len(turns) ** 0.5
    advice = "take more poses, turned by 20 degrees or more about each axis"
    if second < _LEAST_TURN:
        return (
            f"the carrier turns by only {second:.2f} degrees about its second axis, which leaves the camera's "
            f"position unknown: {advice}"
        )
    if (misfit > _SUSPECT).any() and (mistake := likely_mistake(seen, carrier, readings)):
        return f"{words}. It looks as if the carrier's poses {mistake}"
    if (misfit > np.multiply(_BAD, [distance, 1])).any():
        return (
            f"{words}, and no usual mistake explains it: check that the poses are these images', that their angles are "
            "in the right unit, that the board and the camera are firm, and the camera's calibration"
        )
    if (deviation := np.sqrt(np.trace(best.covariance[:3, :3]))) > _LOOSE * distance:
        return f"these poses fix the camera's position only to {deviation:.0f} mm: {advice}"
    return None


def estimate(
    carrier_poses: Sequence[Any], detections: Sequence[Frame], readings: Mapping[str, np.ndarray] | None = None
) -> tuple[HandEye, str | None, str | None]:
    """With the reason, if there is one, not to trust it, and what there is to say of the scale.

    `readings` are the carrier's poses as they would be if the file that they came from meant something else.
    """
    carrier, seen, names = _gather(carrier_poses, detections)
    explained, best, scale, finding = with_scale(seen, refine(seen, solve_trimmed(seen, len(names))))
    # The best fit has corrected the lens and the scale. Later detections will not have, and the result must suit them.
    plain = seen._replace(shared=seen.shared[..., :0]).only(best.kept)
    solution = fit(plain, solve_trimmed(plain, len(names)))[0] if explained.shared.size else best.solution
    gap = step_between(solution.X, best.solution.X)
    mm, degrees = np.median(solution.errors(seen), axis=0).tolist()
    result = HandEye(
        world_to_camera=Pose(*parts(solution.X)),
        mounts={name: Pose(*parts(mount)) for name, mount in zip(names, solution.Y)},
        residual_mm=mm,
        residual_degrees=degrees,
        covariance=best.covariance[:6, :6] + np.outer(gap, gap),
        outliers=tuple(np.unique(seen.frame[~best.kept]).tolist()),
        scale=scale,
    )
    return result, _doubt(explained, carrier, best, readings or {}), finding


def hand_eye(carrier_poses: Sequence[Any], detections: Sequence[Frame]) -> HandEye:
    """Where a fixed camera is in the world, and where each board is on a moving carrier.

    Each frame has the carrier's pose in the world, as (R, t) in mm or a 4x4 matrix, and its detections or a mapping
    from names to poses. Ambiguous detections are skipped. For a camera on a moving hand and fixed boards, give the
    inverse poses (base to hand): the results are then hand to camera, and board to base.

    A Warning tells of outliers, of too little turning, of a scale that is not 1, and of a bad fit with the
    mistake that explains it.
    """
    result, doubt, finding = estimate(carrier_poses, detections)
    if finding and not doubt:
        caution(finding)
    if doubt:
        caution(doubt)
    elif result.outliers:
        caution(
            f"outliers are left out, in frames {list(result.outliers)}: was the pose stale, or the carrier still "
            "moving?"
        )
    return result
