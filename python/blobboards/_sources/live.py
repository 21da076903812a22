"""Cameras and streams. A thread decodes every frame and keeps only the newest, so that none waits in a queue."""

from __future__ import annotations

import math
import re
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .._binding.errors import ArgumentError, FileError, caution
from .._binding.extras import require
from .._files.images import Picture
from .frame import Frame
from .observer import Observer
from .video import decoded, picture_of

_PATIENCE = 5.0  # seconds of silence after which a stream counts as dropped
_RETRY = 0.5  # seconds between attempts to reconnect
_CLOCK_DRIFT = 1e-3  # by this share a camera's clock may run slow
_MAC_RATE = 30  # its built-in cameras refuse FFmpeg's default of 29.97
_POLL = 0.002  # seconds between reads of a device that has no frame yet
_STREAM_OPTIONS = {
    "rtsp_transport": "tcp",  # UDP loses packets, and a damaged frame is a wrong one
    "analyzeduration": "100000",
    "fpsprobesize": "0",
    "protocol_whitelist": "rtsp,rtsps,rtp,udp,tcp,tls,http,https,httpproxy,crypto",
}


def without_secrets(url: str) -> str:
    """Cameras take a password before the host, in the query, or even in the path."""
    url = re.sub(r"(?s)(:/+).*@", r"\1", url, count=1)
    return re.sub(r"(?i)(pass\w*|pwd|pw|[?&]p|token|key|auth\w*|secret|sig\w*)=[^&]*", r"\1=***", url)


@dataclass(frozen=True)
class Address:
    """It prints without its password."""

    target: str = field(repr=False)
    driver: str | None = None  # FFmpeg's, for a device

    def __str__(self) -> str:
        return without_secrets(self.target)


class Mode(NamedTuple):
    """What is asked of a camera device."""

    size: tuple[int, int] | None = None
    rate: float | None = None  # frames a second
    mjpeg: bool = False

    def options(self, driver: str | None) -> dict[str, str]:
        """As FFmpeg's drivers name them."""
        options = {"video_size": "{}x{}".format(*self.size)} if self.size else {}
        if rate := self.rate or (_MAC_RATE if driver == "avfoundation" else None):
            options["framerate"] = f"{rate:g}"
        if self.mjpeg and driver == "dshow":
            caution("--mjpeg has no effect on Windows, where FFmpeg takes the first format that has the size and rate")
        elif self.mjpeg and driver != "v4l2":
            raise ArgumentError("--mjpeg is for camera devices on Linux")
        elif self.mjpeg:
            options["input_format"] = "mjpeg"
        return options


def source(text: str) -> Path | Address:
    if re.match(r"(?i)(rtsps?|https?)://", text):
        return Address(text)
    if text.isdecimal() and not Path(text).exists():
        return Address(text, "avfoundation") if sys.platform == "darwin" else Address(f"/dev/video{text}", "v4l2")
    if text.startswith("video=") and sys.platform == "win32":
        return Address(text, "dshow")
    return Address(text, "v4l2") if re.match(r"/dev/(video|v4l/)", text) or _is_camera_link(text) else Path(text)


def _is_camera_link(text: str) -> bool:
    return text.startswith("/dev/") and Path(text).resolve().name.startswith("video")


class _Clock:
    """Seconds since 1970. A source's own times are even, and the least delayed frame ties them to ours."""

    def __init__(self) -> None:
        self._offset, self._last = math.inf, 0.0

    def stamp(self, own: float | None) -> float:
        now = time.time()
        if own is not None:
            drifted = self._offset + _CLOCK_DRIFT * (now - self._last)
            self._offset = min(drifted, now - own) if now - own < drifted + _PATIENCE else now - own
        self._last = max(now if own is None else own + self._offset, self._last + 1e-6)
        return self._last


class _Reader(threading.Thread):
    def __init__(self, address: Address, mode: Mode, observer: Observer) -> None:
        super().__init__(daemon=True)  # it may be blocked in a read when the process ends
        self._av, self._address, self._count = require("video", f"reading {address}"), address, 0
        self._options = mode.options(address.driver) if address.driver else _STREAM_OPTIONS
        self.newest: list[tuple[int, float, Picture]] = []
        self.news, self.ending, self.failure = threading.Event(), threading.Event(), ""
        self._tell = observer.tell

    def _frames(self, container: Any, stream: Any) -> Iterator[Any]:
        """A Mac's camera answers EAGAIN while it has no frame."""
        latest = time.monotonic()
        while not self.ending.is_set():
            try:
                for frame in decoded(self._av, container, stream):
                    latest = time.monotonic()
                    yield frame
                return
            except BlockingIOError:
                if time.monotonic() > latest + _PATIENCE:
                    raise
                time.sleep(_POLL)

    def _read(self) -> bool:
        """Whether the source has an end, as a file on a server does."""
        with self._av.open(
            self._address.target,
            format=self._address.driver,
            options=dict(self._options),
            timeout=_PATIENCE,
            metadata_errors="ignore",
        ) as container:
            stream, clock = container.streams.best("video"), _Clock()
            timed = "jpeg" not in container.format.name  # MJPEG carries no times, and FFmpeg invents them
            for frame in self._frames(container, stream) if stream else ():
                stamp = clock.stamp(frame.time if timed else None)
                if self.failure:
                    self._tell(f"{self._address} is back")
                # The pixels are copied here, since closing a device unmaps the buffers that its frames point into.
                self.newest[:], self.failure = [(self._count, stamp, picture_of(frame, stream))], ""
                self._count += 1
                self.news.set()
                if self.ending.is_set():
                    break
            return bool(container.duration)

    def run(self) -> None:
        while not self.ending.is_set():
            try:
                if self._read():
                    break
                cause = "it ended" if self._count else "it gave no picture"
            except (self._av.FFmpegError, OSError) as error:  # the error's own text would hold the password
                cause = "it does not answer" if isinstance(error, self._av.ExitError) else error.strerror or "it failed"
            if self._count and not self.failure and not self.ending.is_set():
                self._tell(f"{self._address} dropped ({cause}); reconnecting")
            self.failure = cause
            if not self._count:  # a wrong address or password will not mend itself
                break
            time.sleep(_RETRY)
        self.news.set()

    def check(self) -> None:
        if not self._count:
            raise FileError(f"cannot read {self._address}: {self.failure or 'it gave no picture'}")


def live_frames(address: Address, mode: Mode, observer: Observer) -> Iterator[Frame]:
    """The frames' numbers count those that were dropped too."""
    reader = _Reader(address, mode, observer)
    reader.start()
    try:
        with observer.live(reader.ending):
            while not reader.ending.is_set():
                reader.news.wait(0.1)
                reader.news.clear()
                alive = reader.is_alive()
                if reader.newest:
                    number, stamp, picture = reader.newest.pop()
                    yield Frame(str(address), number, picture, round(stamp, 6))
                elif not alive:
                    return reader.check()
    finally:
        reader.ending.set()
        reader.join(_RETRY)
