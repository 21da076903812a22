"""Which usual mistake in the carrier's poses explains a bad fit. Each is a way to undo it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ..._binding.errors import ArgumentError
from ..._geometry.motions import (
    EULER_ORDERS,
    from_euler,
    from_quaternion,
    from_roll_pitch_yaw,
    motion,
    parts,
    quaternion,
    roll_pitch_yaw,
    rotation,
    rotation_vector,
)
from .closed_form import Sightings, solve, solve_trimmed

_LEVER = 2  # mm that a degree counts for
_BETTER = 3  # times; a mistake must explain this much
_MOST_SIGHTINGS, _SHORTLIST = 45, 12

Cure = Callable[[np.ndarray], np.ndarray]


def _shifts(factor: object) -> Cure:
    return lambda A: motion(parts(A)[0], parts(A)[1] * np.asarray(factor))


def _turns(change: Cure) -> Cure:
    return lambda A: motion(change(parts(A)[0]), parts(A)[1])


def _from_long_vector(R: np.ndarray) -> np.ndarray:
    """Three angles may make a vector longer than pi, which its rotation does not remember."""
    short = rotation_vector(R)
    long = short * (1 - 2 * np.pi / (np.linalg.norm(short, axis=1, keepdims=True) + 1e-12))
    return from_roll_pitch_yaw(np.where((np.abs(long) <= [np.pi, np.pi / 2, np.pi]).all(1, keepdims=True), long, short))


def _in_order(order: str, R: np.ndarray) -> np.ndarray:
    return from_euler(order, roll_pitch_yaw(R))


_UNITS = {
    f"are in {unit}, and not millimetres": _shifts(mm)
    for unit, mm in (("metres", 1000), ("centimetres", 10), ("inches", 25.4), ("micrometres", 0.001))
}
_INVERTED: dict[str, Cure] = {
    "are inverted (as they are if the camera is on the hand and taken to be fixed, or the reverse)": np.linalg.inv
}
_OTHERS: dict[str, Cure] = {
    "have quaternions that were w, x, y, z but were read as x, y, z, w": _turns(
        lambda R: from_quaternion(np.roll(quaternion(R), -1, -1))
    ),
    "have quaternions that were x, y, z, w but were read as w, x, y, z": _turns(
        lambda R: from_quaternion(np.roll(quaternion(R), 1, -1))
    ),
    "are in a left-handed frame": _shifts(
        -1
    ),  # a mirror is a half turn and a change of sign, and X and Y take the turn
    **{
        f"are partly left-handed: {axis} has the wrong sign in the position or the rotation": _shifts(
            sign * (1 - 2 * unit)
        )
        for axis, unit, sign in [
            *zip("xyz", np.eye(3), [1] * 3),
            *zip(("y and z", "x and z", "x and y"), np.eye(3), [-1] * 3),
        ]
    },
    "have transposed rotations": _turns(lambda R: R.swapaxes(1, 2)),
    "have roll, pitch and yaw that were read as a rotation vector": _turns(
        lambda R: from_roll_pitch_yaw(rotation_vector(R))
    ),
    "have roll, pitch and yaw, near a half turn, that were read as a rotation vector": _turns(_from_long_vector),
    "have rotation vectors that were read as roll, pitch and yaw": _turns(lambda R: rotation(roll_pitch_yaw(R))),
    "have roll and yaw swapped": _turns(lambda R: from_roll_pitch_yaw(roll_pitch_yaw(R)[:, ::-1])),
    "have Euler angles that were composed in the wrong order": _turns(
        lambda R: from_roll_pitch_yaw(-roll_pitch_yaw(R)).swapaxes(1, 2)
    ),
    "have Euler angles that were composed in the reverse order": _turns(
        lambda R: from_roll_pitch_yaw(-roll_pitch_yaw(R.swapaxes(1, 2)))
    ),
    **{
        f"are out of step: an image goes with the pose {abs(lag)} {'after' if lag > 0 else 'before'} its own": partial(
            np.roll, shift=-lag, axis=0
        )
        for lag in (1, -1, 2, -2, 3, -3)
    },
}
_ORDERS = {
    f"have angles in the order {order}, which were read as roll, pitch and yaw": _turns(partial(_in_order, order))
    for order in EULER_ORDERS
}


def _misfit(seen: Sightings, carrier: np.ndarray, robust: bool = False) -> float:
    seen, boards = seen._replace(A=carrier[seen.frame]), seen.board.max() + 1
    try:
        solution = solve_trimmed(seen, boards) if robust else solve(seen, boards)
    except ArgumentError:
        return np.inf
    return float(np.median(solution.errors(seen), axis=0) @ [1, _LEVER])


def likely_mistake(seen: Sightings, carrier: np.ndarray, readings: Mapping[str, np.ndarray]) -> str | None:
    """Tries each mistake, and then each beside a wrong unit or an inversion."""
    seen = seen.only(seen.board == np.bincount(seen.board).argmax())
    seen = seen.only(np.arange(0, len(seen.B), len(seen.B) // _MOST_SIGHTINGS + 1))
    seen = seen._replace(board=0 * seen.board)
    common, inverse = _UNITS | _INVERTED, np.linalg.inv(carrier)
    others = _OTHERS if readings else _OTHERS | _ORDERS
    single = [*readings.items(), *((name, cure(carrier)) for name, cure in (common | others).items())]
    # Poses for a camera on the hand were inverted after they were read, so the mistake lies within the inversion.
    single += [(name, np.linalg.inv(cure(inverse))) for name, cure in others.items()]
    double = [
        (f"{first}, and {second}", cure(poses))
        for first, poses in single
        for second, cure in common.items()
        if first not in _UNITS and first != second
    ]
    best, least = None, _misfit(seen, carrier, True)
    for candidates in (single, double):
        shortlist = np.sort(np.argsort([_misfit(seen, poses) for _, poses in candidates])[:_SHORTLIST])
        scores = np.array([_misfit(seen, candidates[index][1], True) for index in shortlist])
        if scores.min() < least / _BETTER:  # of mistakes that are the same in effect, the first is the plainest
            best, least = candidates[shortlist[np.argmax(scores <= 1.01 * scores.min())]][0], scores.min()
    return best
