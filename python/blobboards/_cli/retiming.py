"""Brings the videos of a calibration into step. Each camera's own rough lens gives the boards' poses over time, and
their motion then carries the measured centres to the first camera's moments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from .._objects.detection import Detection
from .._objects.gallery import Gallery
from .._objects.rig import Rig
from .._search.detector import Tracker
from .._solvers.calibration import rough_lens
from .._solvers.recording import Recording
from .._sources import Inputs
from .._sources.synchronised import paired_files
from .clocks import Clocks, Find, recording_of
from .shots import Shots

_AROUND = 1.0  # seconds of a track, on each side of a moment


class Retiming:
    def __init__(
        self, cameras: Mapping[str, Inputs], gallery: Gallery, model: str, rig: Rig | None, device: str | None
    ) -> None:
        inputs, names = list(cameras.values()), list(cameras)
        self._lens = cache(
            lambda index: rough_lens(partial(Shots([inputs[index]]).of, 0), gallery, model, names[index], device)
        )
        self._clocks: list[Clocks] = []
        for files in paired_files(inputs):
            self._clocks.append(clocks := Clocks(inputs, files, [rig] if rig else []))
            clocks.measure(self._finder(gallery, device), to_the_end=True)
        self.shots = Shots(inputs, {place: clocks.offsets for place, clocks in enumerate(self._clocks)})

    def _finder(self, gallery: Gallery, device: str | None) -> Find:
        tracker = cache(lambda index: Tracker(gallery, self._lens(index), device=device))
        return lambda index, frame: tracker(index).update(frame.picture, time=frame.time)

    def _moved(self, index: int, found: Detection, recording: Recording, times: Sequence[float]) -> Detection | None:
        poses = [between[0] for between in map(recording.at, times) if between]
        if len(poses) < 2 or not found._measurement:
            return None

        def shift(points: np.ndarray) -> np.ndarray:
            before, after = (self._lens(index).project(points[:, :2] @ each.R[:, :2].T + each.t) for each in poses)
            return (after - before).astype(np.float32)

        measured = found._measurement.copy()
        measured["centres"] = centres = measured["centres"].copy()
        centres["pixel"] += shift(found.board.blobs[centres["blob"]])
        moved = replace(found, image_points=found.image_points + shift(found.object_points), _measurement=measured)
        return moved if np.isfinite(moved.image_points).all() else None

    def __call__(self, index: int, shot: int, found: Sequence[Detection]) -> Sequence[Detection]:
        place, times = self.shots.times[shot]
        own, wanted, clocks = (
            times[index],
            next((each for each in times if each is not None), None),
            self._clocks[place],
        )
        if own is None or wanted is None or own == wanted or not clocks.tracks[index]:
            return found
        moments, moved = [own - clocks.offsets[index], wanted - clocks.offsets[index]], []
        for each in found:
            near = {
                time: pose
                for time, pose in clocks.tracks[index].get(each.name, {}).items()
                if abs(time - moments[0]) < _AROUND
            }
            moved.append(self._moved(index, each, recording_of(near), moments))
        return [each for each in moved if each]
