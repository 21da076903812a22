"""What was found, drawn on each frame: a folder of pictures, or one video."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

from PIL import Image

from ..._binding.errors import FileError
from ..._binding.extras import require
from ..._files.whole import replacing, write_bytes
from ..._search.drawing import draw
from .records import Record, Sink

_CONTAINERS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska", ".avi": "avi"}
_TICKS = 1000  # a second
_STILL, _LONGEST_GAP = 0.5, 10  # seconds: for which a photograph is shown, and beyond which a pause is cut


@contextmanager
def _folder(folder: Path, inputs: Iterable[Path]) -> Iterator[Sink]:
    taken = {path.resolve() for path in inputs}

    def add(record: Record) -> None:
        frame, picture = record.frame, io.BytesIO()
        stem = frame.path.stem if isinstance(frame.path, Path) else re.sub(r"\W+", "-", frame.path).strip("-")
        stem = stem[:60] + ("" if frame.number is None else f"-{frame.number:06d}")
        path, copy = folder / f"{stem}.overlay.jpg", 1
        while path.resolve() in taken:
            copy += 1
            path = folder / f"{stem}-{copy}.overlay.jpg"
        taken.add(path.resolve())
        Image.fromarray(draw(frame.picture, record.detections, record.camera)).save(picture, "JPEG", quality=92)
        write_bytes(path, picture.getvalue())

    folder.mkdir(parents=True, exist_ok=True)
    yield add


class _Video:
    """It takes the first frame's size, and keeps the frames' own pace."""

    def __init__(self, av: Any, container: Any) -> None:
        self._av, self._container, self._ticks = av, container, 0.0
        self._stream: Any = None
        self._last: float | None = None

    def add(self, record: Record) -> None:
        time = record.frame.time
        if self._stream is None:
            self._stream = self._container.add_stream(
                "libx264", 30, {"preset": "veryfast", "bf": "0"}, time_base=Fraction(1, _TICKS)
            )
            self._stream.width, self._stream.height = (side + side % 2 for side in record.frame.size)
        else:
            gap = _STILL if time is None or self._last is None else time - self._last
            self._ticks += max(_TICKS * (gap if 0 < gap < _LONGEST_GAP else _STILL), 1)
        frame = self._av.VideoFrame.from_ndarray(draw(record.frame.picture, record.detections, record.camera), "rgb24")
        frame.pts, frame.time_base, self._last = round(self._ticks), Fraction(1, _TICKS), time
        self._container.mux(self._stream.encode(frame))

    def finish(self) -> None:
        if self._stream is not None:
            self._container.mux(self._stream.encode())


@contextmanager
def _video(path: Path) -> Iterator[Sink]:
    av = require("video", f"writing {path}")
    try:
        with replacing(path) as stream, av.open(stream, "w", _CONTAINERS[path.suffix.lower()]) as container:
            video = _Video(av, container)
            yield video.add
            video.finish()
    except av.FFmpegError as error:
        raise FileError(f"cannot write {path}: {error.strerror}") from None


def overlay_sink(path: Path, inputs: Iterable[Path]) -> AbstractContextManager[Sink]:
    """No picture takes the name of one of `inputs`."""
    return _video(path) if path.suffix.lower() in _CONTAINERS and not path.is_dir() else _folder(path, inputs)
