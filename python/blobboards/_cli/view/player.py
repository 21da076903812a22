"""Searches the source on a thread of its own, and keeps only the newest record. Nothing here waits for a browser."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from ..._binding.errors import Error
from ..console import warn
from ..outputs.records import Record
from ..search import Search

_STILL, _LONGEST_GAP = 1.0, 2.0  # seconds: for which a photograph is shown, and beyond which a pause is cut


class Shown(NamedTuple):
    number: int  # rises with each record
    record: Record
    seconds: float  # that its search took


class Player(threading.Thread):
    def __init__(self, search: Search, on_record: Callable[[Record], None]) -> None:
        super().__init__(daemon=True)  # it may be blocked in a read when the process ends
        self._search, self._on_record, self._changed = search, on_record, threading.Condition()
        self._steps, self._is_ending = 0, False
        self.is_paused = self.has_failed = False
        self.shown: Shown | None = None

    def control(self, is_paused: bool, steps: int = 0, is_ending: bool = False) -> None:
        with self._changed:
            self.is_paused, self._steps, self._is_ending = is_paused, self._steps * is_paused + steps, is_ending
            self._changed.notify()

    def _wait(self, until: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._is_ending or self._steps, until - time.monotonic())
            self._changed.wait_for(lambda: self._is_ending or self._steps or not self.is_paused)
            self._steps = max(self._steps - 1, 0)

    def _gap_before(self, record: Record) -> float:
        """A recording keeps its own pace."""
        if self._search.is_live or not self.shown:
            return 0
        now, before = record.frame.time, self.shown.record.frame.time
        return _STILL if now is None or before is None else min(max(now - before, 0), _LONGEST_GAP)

    def _play(self) -> bool:
        """Once through. Returns whether there was any frame."""
        before, start = self.shown, time.monotonic()
        for record in (each for each in self._search.records() if not each.mount):
            seconds = time.monotonic() - start
            self._wait(start + self._gap_before(record))
            if self._is_ending:
                return False
            self.shown = Shown(self.shown.number + 1 if self.shown else 1, record, seconds)
            self._on_record(record)
            start = time.monotonic()
        return self.shown is not before

    def run(self) -> None:
        try:
            while self._play():
                pass
        except (Error, OSError) as error:
            warn(f"error: {error}")
        finally:
            self.has_failed = not self._is_ending
