"""The C library's adjustment of lenses, cameras' poses, targets' poses and prints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._binding.errors import ArgumentError, Error
from ..._binding.native import check, copy_array, create, ffi, lib, pointer
from ..._geometry.motions import parts
from ..._geometry.pose import Pose, pose_of
from ..._objects.adjustment import camera_of
from ..._objects.camera import Camera
from ..._objects.measurement import fill_measurement
from ..._objects.rig import Rig
from ..._objects.sightings import c_pose
from .observations import Station, Target, View

ffi.cdef("""
typedef struct {
    const bb_camera *start; int coefficients; bb_pose mount; bb_intrinsics fitted; double pupil;
} bb_calibrated_camera;
typedef struct { bb_pose place; double mm, radians; int is_kept; double stretch; } bb_calibrated_print;
typedef struct {
    size_t camera, station, print; const bb_measurement *measurement; int turns;
    bb_pose pose; double drift[6]; double *rows; size_t count;
} bb_calibrated_view;
typedef struct {
    bb_calibrated_camera *cameras; bb_calibrated_print *prints; bb_pose *stations; bb_calibrated_view *views;
    size_t camera_count, print_count, station_count, view_count;
} bb_calibration;
bb_status bb_private_calibrate(bb_calibration *calibration, bb_rig **rig);
""")


class State(NamedTuple):
    cameras: dict[int, Camera]
    mounts: dict[int, np.ndarray]  # from the first camera to each
    stations: dict[Station, np.ndarray]  # from a target to the first camera


class FittedView(NamedTuple):
    view: View
    rotations: np.ndarray  # of its boards
    drift: np.ndarray  # the step of its target since the first camera's shot
    points: np.ndarray  # in the camera's frame
    pixels: np.ndarray
    errors: np.ndarray  # from the model to those
    deviations: np.ndarray


class Fit(NamedTuple):
    state: State
    views: list[FittedView]
    pupils: list[float]  # mm by which each lens's rays miss one centre, as behind a port; 0 unless that matters
    stretch: float
    rig: Rig | None


def _c_motion(matrix: np.ndarray) -> dict[str, list[float]]:
    return c_pose(Pose(*parts(matrix)))


def _fitted_view(view: View, boards: Sequence[Any]) -> FittedView:
    rows = np.concatenate([copy_array(each.rows, (each.count, 8)) for each in boards])
    rotations = np.array([pose_of(each.pose).R for each in boards])
    return FittedView(
        view, rotations, copy_array(boards[0].drift, (6,)), rows[:, :3], rows[:, 3:5], rows[:, 5:7], rows[:, 7]
    )


def _most_seen(views: Sequence[View]) -> tuple[Target, str]:
    totals: dict[tuple[Target, str], int] = {}
    for view in views:
        for found in view.detections:
            totals[view.target, found.name] = totals.get((view.target, found.name), 0) + len(found.image_points)
    return max(totals, key=totals.__getitem__)


def _run(problem: Any, is_final: bool) -> Rig | None:
    try:
        if is_final:
            return Rig._adopt(create("rig", lib.bb_private_calibrate, problem))
        check(lib.bb_private_calibrate(problem, ffi.NULL))
    except ArgumentError:
        raise Error("the model does not fit these views: try another, or closer and more tilted views") from None
    return None


def adjust(views: Sequence[View], start: State, is_final: bool) -> Fit:
    """Only a final fit surveys the prints."""
    cameras, (sheet, largest) = sorted({view.camera for view in views}), _most_seen(views)
    stations = {station: index for index, station in enumerate(dict.fromkeys(view.station for view in views))}
    views = sorted(views, key=lambda view: (stations[view.station], view.camera))
    boards = [(view, found) for view in views for found in view.detections]
    targets = {found.name: view.target for view, found in boards}
    prints = {name: index for index, name in enumerate(targets)}

    lenses = [(start.cameras[i]._handle, len(start.cameras[i].dist), _c_motion(start.mounts[i])) for i in cameras]
    places = [(c_pose(each.poses[name]), *each.deviations[name], each is sheet) for name, each in targets.items()]
    c_cameras, c_prints = ffi.new("bb_calibrated_camera[]", lenses), ffi.new("bb_calibrated_print[]", places)
    c_stations = ffi.new("bb_pose[]", [_c_motion(start.stations[station]) for station in stations])
    c_views, measurements = ffi.new("bb_calibrated_view[]", len(boards)), ffi.new("bb_measurement[]", len(boards))
    rows = [np.empty((len(found.image_points), 8)) for _, found in boards]
    for index, (view, found) in enumerate(boards):
        assert found._measurement
        fill_measurement(measurements + index, found.board, found._measurement)
        ends = cameras.index(view.camera), stations[view.station], prints[found.name]
        c_views[index] = *ends, measurements + index, view.turns
        c_views[index].rows = pointer("double", rows[index])

    arrays = c_cameras, c_prints, c_stations, c_views
    rig = _run(ffi.new("bb_calibration *", (*arrays, *map(len, arrays))), is_final)
    state = State(
        {index: camera_of(each.fitted, start.cameras[index]) for index, each in zip(cameras, c_cameras)},
        {index: pose_of(each.mount).matrix for index, each in zip(cameras, c_cameras)},
        {station: pose_of(pose).matrix for station, pose in zip(stations, c_stations)},
    )
    described = iter(c_views)
    fitted = [_fitted_view(view, [next(described) for _ in view.detections]) for view in views]
    return Fit(state, fitted, [each.pupil for each in c_cameras], c_prints[prints[largest]].stretch, rig)
