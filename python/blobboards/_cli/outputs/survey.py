"""What a survey has found of the lens, the boards and their prints, and which further views would help."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from ..._geometry.motions import rotation_vector
from ..._geometry.pose import Pose
from ..._objects.adjustment import Centres
from ..._objects.camera import Camera
from ..._objects.detection import Detection
from ..._objects.measurement import misprint_step
from ..._objects.rig import Rig, SurveyedPrint
from ..console import printable

TURNED_VIEWS = "some views with the camera turned on its side, to tell a print's stretch from the lens's"

_ROUGH = 4e-4  # a deviation of the stretch or the shear that still tilts a pose by about 0.05 degrees
_ROUGH_SCALE = 5e-4
_LEAST_SIGHTINGS, _MOST_NAMED = 3, 12
_OUTLINE = np.array([[1, 0], [0, 1], [1, 1], [1, -1]]) / 2


def review(rig: Rig, photographs: Iterable[Sequence[Detection]]) -> tuple[dict[str, list[float]], np.ndarray]:
    """How far in mm each board's sightings are from where the rig puts it, and where the camera was."""
    members, prints, cameras = rig.members, rig._prints(), []
    errors: dict[str, list[float]] = {name: [] for name in members}
    for detections in photographs:
        if pose := rig.locate(detections):
            cameras.append(-pose.R.T @ pose.t)
            for found in (each for each in detections if each.name in members):
                miss = pose.R @ members[found.name].t + pose.t - found.t
                searched, turn = found._as_searched()
                if found.name in prints and searched._measured:
                    miss += (turn.R if turn else np.eye(3)) @ misprint_step(
                        searched._measured, prints[found.name].terms
                    )[:3]
                errors[found.name].append(float(np.linalg.norm(miss)))
    return errors, np.reshape(cameras, (-1, 3))


def describe_lens(camera: Camera) -> str:
    values, deviations = camera.K[[0, 1, 0, 1], [0, 1, 2, 2]], np.sqrt(np.diag(np.asarray(camera.covariance)))
    matrix = "  ".join(map("{} {:.2f} (sd {:.2f})".format, ("fx", "fy", "cx", "cy"), values, deviations))
    return f"{matrix}\ndistortion {np.round(camera.dist, 5).tolist()}"


def _describe_print(surveyed: SurveyedPrint, size: Sequence[float]) -> str:
    """The bow is the furthest that an edge or a corner is from the plane that touches the centre."""
    (scale, aspect, shear, *bow), reach = surveyed.terms, max(size) / 2
    u, v = (_OUTLINE * size / reach).T
    depth = reach * np.abs(bow[0] * u * u + bow[1] * u * v + bow[2] * v * v).max()
    text = (
        f"stretch {scale - aspect:+.2%} in x and {scale + aspect:+.2%} in y, shear {2 * shear:+.2%}, bow {depth:.2f} mm"
    )
    return text + f", finer shape {surveyed.finer_mm:.2f} mm RMS" * (surveyed.finer_mm > 0)


def print_boards(rig: Rig, sizes: Mapping[str, Sequence[float]], residuals: Mapping[str, Sequence[float]]) -> None:
    prints = rig._prints()
    for (name, pose), covariance in zip(rig.members.items(), rig.covariances.values()):
        mm, radians = np.sqrt(covariance.diagonal().reshape(2, 3).sum(1))
        line = printable(f"{name:<16}") + "{:9.1f} {:8.1f} {:8.1f} mm".format(*pose.t)
        line += f"   sd {mm:.2f} mm, {np.degrees(radians):.3f} degrees   seen in {len(errors := residuals[name])}"
        print(line + (f", residual {np.median(errors):.2f} mm, at most {max(errors):.2f}" if errors else ""))
        if name in prints and name in sizes:
            print(" " * 16 + _describe_print(prints[name], sizes[name]))


def print_offsets(rig: Rig, known: Mapping[str, Pose], centres: Centres, seen: Collection[str]) -> None:
    """From where each board was said to be, along the rig's axes."""
    for name, pose in rig.members.items():
        if name in seen and (name in known or name in centres):
            offset = pose.t - (known[name].t if name in known else centres[name][:3])
            line = printable(f"offset of {name:<6}") + "{:+9.1f}{:+9.1f}{:+9.1f} mm".format(*offset)
            if name in known:
                line += f", {np.degrees(np.linalg.norm(rotation_vector(pose.R @ known[name].R.T))):.2f} degrees"
            print(line)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)


def wanting_views(rig: Rig, residuals: Mapping[str, Sequence[float]]) -> tuple[list[str], list[str]]:
    """The boards that are seldom seen, and those whose prints are still rough."""
    rare = [name for name, errors in residuals.items() if 0 < len(errors) < _LEAST_SIGHTINGS]
    return rare, [name for name, each in rig._prints().items() if each.deviations[1:3].max() > _ROUGH]


def advice(rig: Rig, residuals: Mapping[str, Sequence[float]]) -> Iterator[str]:
    prints, members, (rare, rough) = rig._prints(), rig.members, wanting_views(rig, residuals)
    if rare:
        yield f"more views that show these beside other boards: {_listed(rare)}"
    if rough:
        yield f"closer views of these, tilted by 30 degrees or more and from several sides: {_listed(rough)}"
    scale = min((each.deviations[0] for each in prints.values()), default=0)
    if scale > _ROUGH_SCALE and len(members) > 1:
        a, b = max(combinations(members, 2), key=lambda pair: np.linalg.norm(members[pair[0]].t - members[pair[1]].t))
        yield f"a long taped distance, such as --distance {a} {b} MM, since the scale is uncertain by {scale:.2%}"


def print_advice(items: Sequence[str]) -> None:
    for item in items:
        print(printable(f"would help: {item}"))
