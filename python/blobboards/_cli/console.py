"""Exit codes, messages and progress. Results go to standard output, and all else to standard error."""

from __future__ import annotations

import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, TypeVar, cast

from tqdm import tqdm

from .._binding.errors import Warning
from .._sources.live import without_secrets
from .._sources.observer import Observer

T = TypeVar("T")

tqdm.monitor_interval = 0  # its own thread serves nothing here


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    NOTHING_FOUND = 3
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def printable(text: str) -> str:
    """With control characters escaped, so that a file's name cannot steer the terminal, and with no password."""
    text = re.sub(r"(?i)\b(?:rtsps?|https?):/\S+", lambda match: without_secrets(match[0]), text)
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)


def warn(message: str) -> None:
    tqdm.write(printable(f"blobboards: {message}"), sys.stderr)


def progress(items: Iterable[T], unit: str, total: int | None = None) -> Iterable[T]:
    """A bar on a terminal, once the work has taken a second."""
    return tqdm(items, total=total, unit=f" {unit}", delay=1, leave=False, disable=None)


class Console(Observer):
    """Tells of the reading of frames on standard error."""

    def tell(self, message: str) -> None:
        warn(message)

    def progress(self, items: Iterable[T], unit: str, total: int | None = None) -> Iterable[T]:
        return progress(items, unit, total)

    @contextmanager
    def live(self, ending: threading.Event) -> Iterator[None]:
        """Ctrl-C is the usual end of a live run, so it waits for the frame in hand. A second one does not."""

        def end(*_: object) -> None:
            if ending.is_set():
                raise KeyboardInterrupt
            ending.set()

        kinds = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        before = {kind: signal.signal(kind, end) for kind in kinds}
        try:
            yield
        finally:
            for kind, handler in before.items():
                signal.signal(kind, handler)


@contextmanager
def working(task: str, share_done: Callable[[], float]) -> Iterator[None]:
    """A bar on a terminal, for one long call."""
    done, layout = threading.Event(), "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"

    def tick() -> None:
        with tqdm(desc=task, total=1.0, bar_format=layout, delay=1, leave=False, disable=None, miniters=0) as bar:
            while not done.wait(0.2):
                bar.update(share_done() - bar.n)

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield
    finally:
        done.set()
        clock.join()


@contextmanager
def interruptible() -> Iterator[None]:
    """A request to end does what Ctrl-C does, so that files are closed and temporary ones removed."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    kinds = [kind for kind in signal.Signals if kind.name in names and signal.getsignal(kind) == signal.SIG_DFL]
    for kind in kinds:
        signal.signal(kind, signal.default_int_handler)
    try:
        yield
    finally:
        for kind in kinds:
            signal.signal(kind, signal.SIG_DFL)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """The library's go to standard error as our own messages, each once."""
    shown, others = set[str](), warnings.showwarning

    def show(message: Any, category: Any, *place: Any) -> None:
        if category is not Warning:
            others(message, category, *place)
        elif str(message) not in shown:
            shown.add(str(message))
            warn(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", Warning)
        warnings.showwarning = cast(Any, show)
        yield
