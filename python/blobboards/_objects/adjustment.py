"""The C library's adjustment, which estimates a rig from detections and distances."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._binding import arguments
from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError, caution
from .._binding.native import check, copy_array, create, ffi, items, lib, text
from .._files.centres import read_centres
from .camera import Camera
from .detection import Detection
from .sightings import Sighting, c_sightings

_MOST_TOLD = 5  # moving boards that get a warning each
CENTRE_DEVIATION = 10.0  # mm, unless one is given

Distances = Mapping[tuple[Any, Any], tuple[float, float]]  # the keys are names or ids
Centres = Mapping[Any, Sequence[float] | np.ndarray]


def camera_of(fitted: Any, like: Camera) -> Camera:
    """From a bb_intrinsics."""
    dist, covariance = (
        copy_array(fitted.distortion, (fitted.count,)),
        copy_array(fitted.covariance, (4 + fitted.count,) * 2),
    )
    return like._with(K=copy_array(fitted.K, (3, 3)), dist=dist, covariance=covariance)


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
    for each in reasons.get(lib.BB_LEFT_OUT_DOUBLED, []):
        caution(
            f'"{text(each.board)}" is left out of the rig: it is seen in two places, {each.mm:.0f} mm apart, one '
            f'of them beside "{text(each.other)}". It is printed twice, or it moves between the photographs'
        )
    for boards, why in (
        (moving[_MOST_TOLD:], "they move too"),
        (reasons.get(lib.BB_LEFT_OUT_UNLINKED), 'no chain of photographs links them to "{}". Take one that shows both'),
        (reasons.get(lib.BB_LEFT_OUT_AMBIGUOUS), "every view leaves their mirror poses open. Add a closer one"),
    ):
        if boards:
            names = sorted(text(each.board) for each in boards)
            caution(f"{names} are left out of the rig: {why.format(text(boards[0].other))}")


class Adjustment:
    """`known` is a rig's handle."""

    def __init__(self, origin: str | int | None, known: Any = None, fit_lens: bool = False) -> None:
        options = ffi.new("bb_layout_options *")
        options.origin = _origin = arguments.c_text("origin", arguments.name_of(origin))
        options.known, options.fit_lens = known or ffi.NULL, fit_lens
        self._handle = create("adjustment", lib.bb_adjustment_create, options)

    def add_photographs(self, photographs: Iterable[Iterable[Detection]]) -> None:
        for moment, detections in enumerate(photographs):
            sightings, _kept = c_sightings([Sighting(found, moment) for found in detections])
            for index in range(len(sightings)):
                check(lib.bb_adjustment_add_sighting(self._handle, sightings + index))

    def add_distances(self, distances: Distances) -> None:
        if not isinstance(distances, Mapping):
            raise ArgumentError(
                f"distances must map pairs of boards to (mm, deviation), not be a {type(distances).__name__}"
            )
        for pair, measured in distances.items():
            if not (isinstance(pair, tuple) and len(pair) == 2 and np.shape(measured) == (2,)):
                raise ArgumentError(
                    f"distances must map pairs of boards to (mm, deviation), not {pair!r} to {measured!r}"
                )
            names = [arguments.c_text("a distance's board", arguments.name_of(board)) for board in pair]
            numbers = [arguments.positive(f"each number of distances[{pair!r}]", value) for value in measured]
            check(lib.bb_adjustment_add_distance(self._handle, *names, *numbers))

    def add_centres(self, centres: Centres | PathLike, deviation: float = CENTRE_DEVIATION) -> None:
        if isinstance(centres, str | os.PathLike):
            centres = read_centres(centres).in_mm()
        if not isinstance(centres, Mapping):
            raise ArgumentError(
                f"centres must map boards to (x, y, z), or be a table's path, not a {type(centres).__name__}"
            )
        for board, given in centres.items():
            if (numbers := arguments.array(f"centres[{board!r}]", given)).shape not in ((3,), (4,)):
                raise ArgumentError(f"centres[{board!r}] must be (x, y, z) or (x, y, z, deviation), not {given!r}")
            name = arguments.c_text("a centre's board", arguments.name_of(board))
            check(lib.bb_adjustment_add_centre(self._handle, name, numbers[:3].tolist(), [*numbers, deviation][3]))

    def solve(self) -> Any:
        """A rig's handle."""
        rig = create("rig", lib.bb_adjustment_solve, self._handle)
        for warning in items(lib.bb_adjustment_get_warning, self._handle):
            caution(text(warning))
        _tell_of_left_out(rig)
        return rig

    def progress(self) -> float:
        """From 0 to 1, for another thread."""
        return lib.bb_adjustment_get_progress(self._handle)

    def fitted(self, first: Camera) -> Camera:
        """The lens that has taken the place of this one, if any has."""
        fitted = lib.bb_adjustment_get_lens(self._handle)
        return camera_of(fitted, first) if fitted else first
