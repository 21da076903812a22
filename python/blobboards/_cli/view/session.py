"""What the page shows, as plain data, and what its buttons do."""

from __future__ import annotations

import argparse
import base64
import io
import time
import warnings
from collections import deque
from typing import Any

import numpy as np

from ..._binding.errors import Warning
from ..._objects.detection import Detection
from ..._search.diagnosis import diagnose, flaws
from ..._search.drawing import canvas_of, lines_of
from ..._search.framing import framed
from ..console import printable
from ..outputs.records import Record
from ..search import Search
from .player import Player
from .tools import Calibrating, Job, Mapping

VIEWS = ("detect", "calibrate", "map")
_LARGEST_PICTURE = (1280, 1280)
_HINTS_EVERY, _WARNINGS_LAST = 1, 8  # seconds
_PATIENCE = 2  # seconds for which the end waits for the search


def _picture(record: Record) -> str:
    image, stream = canvas_of(record.frame.picture), io.BytesIO()
    image.thumbnail(_LARGEST_PICTURE)
    image.convert("L").save(stream, "JPEG", quality=85)
    return "data:image/jpeg;base64," + base64.b64encode(stream.getvalue()).decode()


def _pose(name: str, pose: Any) -> dict[str, Any]:
    if pose.t is None:
        return {"name": name}
    mm, radians = np.sqrt(pose.covariance.diagonal().reshape(2, 3).sum(1))
    return {
        "name": name,
        "distance": np.linalg.norm(pose.t),
        "mm": mm,
        "degrees": np.degrees(radians),
        "ambiguous": pose.ambiguous,
    }


class Session:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._search, self._view = options, Search(options, is_watched=True), VIEWS[0]
        self._hints, self._warnings = Job[list[str]](), deque[tuple[float, str]](maxlen=50)
        self._calibrating, self._mapping = self._new_calibrating(), Mapping()
        self.player = Player(self._search, self._collect)

    def __enter__(self) -> Session:
        self._show_warning = show = warnings.showwarning

        def keep(message: Any, category: Any, *place: Any) -> None:
            if category is Warning:
                self._warnings.append((time.monotonic(), printable(str(message))))
            show(message, category, *place)

        warnings.showwarning = keep  # type: ignore[assignment]
        self.player.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.player.control(False, is_ending=True)
        self.player.join(_PATIENCE)
        self._hints.wait()  # OpenCV aborts a process that ends under it
        warnings.showwarning = self._show_warning

    def _new_calibrating(self) -> Calibrating:
        model = self._options.camera_model or "opencv"
        return Calibrating(self._search.gallery, model, self._options.device, self._search.use_camera)

    def _collect(self, record: Record) -> None:
        if self._view != "detect":
            (self._mapping if self._view == "map" else self._calibrating).add(record)

    def act(self, action: str) -> bool:
        """Whether there is such an action."""
        if action in VIEWS:
            self._view = action
        elif action in ("pause", "play", "step"):
            self.player.control(action != "play", steps=action == "step")
        elif action == "restart" and self._view == "map":
            self._mapping = Mapping()
        elif action == "restart":
            self._calibrating = self._new_calibrating()
        else:
            return False
        return True

    def file(self, name: str) -> bytes | None:
        tools: dict[str, Calibrating | Mapping] = {"camera.yaml": self._calibrating, "map.rig.json": self._mapping}
        return tools[name].file() if name in tools else None

    def _find_hints(self, record: Record) -> list[str]:
        hints = list(flaws(record.frame.image, record.detections))
        if record.detections:
            return hints
        words = diagnose(record.frame.picture, self._search.gallery, record.camera, device=self._options.device)
        cause = words.rpartition("Likely cause: ")[2].rstrip(".")
        return [f"nothing is found: {cause}", *(hint for hint in hints if hint not in cause)]

    def _frame(self, record: Record, seconds: float) -> dict[str, Any]:
        camera = framed(record.frame.picture, record.camera).camera

        def board(found: Detection) -> dict[str, Any]:
            return _pose(found.name, found) | {"lines": lines_of(found, camera)[: 3 + (found.R is not None)]}

        return {
            "title": printable(record.frame.title),
            "size": record.frame.size,
            "picture": _picture(record),
            "ms": 1000 * seconds,
            "has_camera": camera is not None,
            "boards": list(map(board, record.detections)),
            "rigs": [_pose(*each) for each in record.rigs.items()],
        }

    def state(self, seen: str) -> dict[str, Any]:
        """The frame is left out if its number is the one that the page has seen."""
        shown, now = self.player.shown, time.monotonic()
        state: dict[str, Any] = {"view": self._view, "live": self._search.is_live, "paused": self.player.is_paused}
        if shown:
            version = now // _HINTS_EVERY if not self.player.is_paused else -shown.number
            self._hints.refresh(version, lambda: self._find_hints(shown.record))
            state |= {"number": shown.number} | (
                {} if seen == str(shown.number) else {"frame": self._frame(shown.record, shown.seconds)}
            )
        if self._view == "calibrate":
            state["calibrate"] = self._calibrating.state()
        elif self._view == "map":
            state["map"] = self._mapping.state(shown.record if shown else None)
        recent = dict.fromkeys(text for told, text in list(self._warnings) if now - told < _WARNINGS_LAST)
        return state | {"hints": [*(self._hints.result or ()), *list(recent)[-3:]]}
