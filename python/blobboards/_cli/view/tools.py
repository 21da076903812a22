"""Calibrating and mapping from the records as they come. Each collects views, and solves on another thread."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._binding.errors import Error
from ..._files.calibration.writing import camera_text
from ..._objects.camera import Camera
from ..._objects.detection import Detection
from ..._objects.gallery import Gallery
from ..._objects.rig import Rig
from ..._solvers.calibration import Calibration, calibrate_from
from ..capture import PLACE_EDGES, Capture
from ..outputs.plan import Plan
from ..outputs.records import Record
from ..outputs.scene import scene_of_rig
from ..outputs.survey import advice, describe_lens, review, wanting_views

T = TypeVar("T")

_STILL = 0.005  # of the image's width, from one frame to the next
_ENOUGH = 8  # views, from which a calibration is tried
_NEW, _MOST_PHOTOGRAPHS = 0.04, 1500  # of the image's width, by which a board must move for another photograph


class Job(Generic[T]):
    """Keeps the last result while it works on the next."""

    def __init__(self) -> None:
        self._thread, self._version = threading.Thread(), None
        self.result: T | None = None
        self.error = ""

    @property
    def is_busy(self) -> bool:
        return self._thread.is_alive()

    def wait(self) -> None:
        if self.is_busy:
            self._thread.join()

    def refresh(self, version: Any, work: Callable[[], T]) -> None:
        def run() -> None:
            try:
                self.result, self.error = work(), ""
            except Error as error:
                self.error = str(error)

        if not self.is_busy and version != self._version:
            self._thread, self._version = threading.Thread(target=run, daemon=True), version
            self._thread.start()


class Calibrating:
    def __init__(self, gallery: Gallery, model: str, device: str | None, on_camera: Callable[[Camera], None]) -> None:
        self._capture, self._job = Capture(_STILL), Job[Calibration]()
        self._settings, self._on_camera = (gallery, model, None, device), on_camera

    def add(self, record: Record) -> None:
        self._capture.offer(record.frame, record.detections)

    def _solve(self) -> Calibration:
        pictures = [(index, f"picture {index + 1}", frame.picture) for index, frame in enumerate(self._capture.frames)]
        result = calibrate_from({"the camera": lambda: pictures}, *self._settings)
        self._on_camera(result.camera)
        return result

    def state(self) -> dict[str, Any]:
        if (count := len(self._capture.frames)) >= _ENOUGH:
            self._job.refresh(count, self._solve)
        result = self._job.result
        return {
            "pictures": count,
            "edges": PLACE_EDGES,
            "covered": self._capture.covered,
            "needs": self._capture.needs,
            "busy": self._job.is_busy,
            "error": self._job.error,
            "lens": result and f"{result.rms:.3f} pixels RMS\n{describe_lens(result.camera)}",
            "residuals": list({view.moment + 1: view.rms for view in result._views}.items()) if result else [],
            "left_out": list(result.left_out) if result else [],
        }

    def file(self) -> bytes | None:
        return camera_text(result.camera).encode() if (result := self._job.result) else None


class _Map(NamedTuple):
    rig: Rig
    plan: Plan
    advice: list[str]
    wanted: set[str]


class Mapping:
    def __init__(self) -> None:
        self._photographs: list[Sequence[Detection]] = []
        self._corners: dict[str, list[np.ndarray]] = {}  # of each board, in those
        self._job = Job[_Map]()

    def _is_new(self, found: Detection, width: int) -> bool:
        gaps = np.abs(np.reshape(self._corners.get(found.name, []), (-1, 4, 2)) - found.corners).max((1, 2))
        return not (gaps < _NEW * width).any()

    def add(self, record: Record) -> None:
        found = [each for each in record.detections if each.R is not None]
        is_new = [self._is_new(each, record.frame.size[0]) for each in found]
        is_wanted = 2 * sum(is_new) > len(found) or any(each.name not in self._corners for each in found)
        if is_wanted and len(self._photographs) < _MOST_PHOTOGRAPHS:
            self._photographs.append(found)
            for each in found:
                self._corners.setdefault(each.name, []).append(each.corners)

    def _solve(self) -> _Map:
        rig = Rig.estimate(photographs := self._photographs[:])
        residuals, cameras = review(rig, photographs)
        wanted = {name for names in wanting_views(rig, residuals) for name in names}
        return _Map(rig, Plan(scene_of_rig(rig, photographs), cameras), list(advice(rig, residuals)), wanted)

    def state(self, record: Record | None) -> dict[str, Any]:
        if count := len(self._photographs):
            self._job.refresh(count, self._solve)
        state = {"pictures": count, "busy": self._job.is_busy, "error": self._job.error}
        if not (result := self._job.result):
            return state
        rig, plan = result.rig, result.plan
        seen = rig.locate([each for each in record.detections if each.R is not None]) if record else None
        camera = seen and seen.inverse()
        boards = [
            {
                "name": name,
                "outline": plan.outlines[name],
                "ellipse": plan.ellipses[name],
                "wanted": name in result.wanted,
                "mm": np.sqrt(covariance[:3, :3].trace()),
            }
            for name, covariance in rig.covariances.items()
        ]
        return state | {
            "plan": {"size": plan.size, "cameras": plan.cameras, "bar": plan.bar, "legend": plan.legend},
            "boards": boards,
            "camera": camera and plan.on_page(np.array([camera.t, camera.t + camera.R[:, 2]])),
            "advice": result.advice,
            "left_out": sorted(self._corners.keys() - rig.members.keys()),
        }

    def file(self) -> bytes | None:
        return result.rig._text() if (result := self._job.result) else None
