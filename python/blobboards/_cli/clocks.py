"""Cameras that are not in step: the offset of each one's clock, from the motion that they all see."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

from .._binding.errors import ArgumentError
from .._geometry.pose import Estimated, Pose
from .._objects.detection import Detection
from .._objects.rig import Rig
from .._solvers.recording import Recording, moved_to
from .._sources import Inputs, is_sequence
from .._sources.frame import Frame
from .._sources.synchronised import Files, merged
from .console import warn

_ENOUGH = 450  # moments, after which the offsets are tried
_SIGNIFICANT, _LEAST = 4, 5e-4  # standard deviations and seconds; a smaller offset is none

Find = Callable[[int, Frame], Sequence[Detection]]  # by a camera's index


def singles(found: Sequence[Detection]) -> dict[str, Detection]:
    """By name, those that have a pose and are there once."""
    copies = Counter(each.name for each in found)
    return {each.name: each for each in found if each.R is not None and copies[each.name] == 1}


def between_frames(frames: Sequence[tuple[float, Sequence[Detection]]], time: float) -> list[Detection]:
    """One camera's boards at a time between those of its frames."""
    by_time, found = {at: singles(detections) for at, detections in frames}, []
    for name in dict.fromkeys(name for boards in by_time.values() for name in boards):
        times = sorted(at for at, boards in by_time.items() if name in boards)
        if between := Recording([by_time[at][name] for at in times], times).at(time):
            found.append(moved_to(by_time[times[between[1]]][name], between[0]))
    return found


class Clocks:
    """Of the videos that were taken together. `mounts` lead from the first camera to each, if they are known."""

    def __init__(
        self, cameras: Sequence[Inputs], files: Files, rigs: Sequence[Rig], mounts: Sequence[Pose] = ()
    ) -> None:
        self._files, self._rigs, self._mounts = files, rigs, mounts
        self._moments = merged(cameras, files)
        self.tracks: list[dict[str | int, dict[float, Estimated]]] = [{} for _ in cameras]  # of boards and rigs
        self.offsets = [0.0] * len(cameras)

    def _record(self, index: int, time: float, found: Sequence[Detection]) -> None:
        posed = [each for each in found if each.R is not None]
        poses: dict[str | int, Estimated | None] = dict(enumerate(rig.locate(posed) for rig in self._rigs))
        for key, pose in (poses | dict(singles(found))).items():
            if pose:
                self.tracks[index].setdefault(key, {})[time] = pose._plain()

    def _offset(self, first: int, index: int) -> tuple[float, float]:
        """By the body that both cameras see most."""
        own, other = self.tracks[first], self.tracks[index]
        if (
            key := max(
                (key for key in own if key in other), key=lambda key: min(len(own[key]), len(other[key])), default=None
            )
        ) is None:
            return 0, float("inf")
        mount = self._mounts[index] @ self._mounts[first].inverse() if self._mounts else None
        return recording_of(own[key]).offset_of(recording_of(other[key]), mount)

    def _offsets(self) -> Iterator[tuple[int, float, float]]:
        """Each camera is timed against the first that has been, and that shares its view."""
        timed = {min(self._files): 0.0}
        for first in (order := list(timed)):
            for index in sorted(self._files.keys() - timed.keys()):
                seconds, deviation = self._offset(first, index)
                if deviation < float("inf"):
                    timed[index] = timed[first] + seconds
                    order.append(index)
                    yield index, timed[index], deviation

    def measure(self, find: Find, to_the_end: bool = False) -> None:
        """It reads on until the motion has told every offset."""
        if len(self._files) < 2 or not all(map(is_sequence, self._files.values())):
            return
        most, count, found = None if to_the_end else _ENOUGH, 1, list[tuple[int, float, float]]()
        while count and len(found) < len(self._files) - 1:
            count = 0
            for moment in islice(self._moments, most):
                count += 1
                for index, frame in enumerate(moment):
                    with suppress(ArgumentError):  # the search proper tells of it
                        if frame and frame.time is not None:
                            self._record(index, frame.time, find(index, frame))
            found, most = list(self._offsets()) if count else found, most and 2 * most
        for index, seconds, deviation in found:
            if abs(seconds) > max(_SIGNIFICANT * deviation, _LEAST):
                self.offsets[index] = seconds
                warn(
                    f"camera {index} ({self._files[index]}) has a time offset of {seconds:+.4f} s "
                    f"(sd {deviation:.4f}), which is added to its times"
                )


def recording_of(track: Mapping[float, Estimated]) -> Recording:
    return Recording([track[time] for time in sorted(track)], sorted(track))
