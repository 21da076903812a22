"""Video files, through PyAV."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._binding.errors import FormatError
from .._binding.extras import require
from .._cli.console import progress
from .._files.images import Picture
from .frame import Frame

_MISSING_SHARE = 0.1  # containers only estimate their length
_USUAL_RATE = 25  # frames a second, for a raw stream that does not say
_AS_EXIF = {0: 1, 1: 8, 2: 3, 3: 6}  # by quarter turns to the left
_MOST_REORDERED = 16  # frames, in H.264 and H.265


def picture_of(frame: Any) -> Picture:
    """Grey, turned as a player shows it, and in memory of its own: a raw frame's may be a camera driver's."""
    deep, turns = frame.format.components[0].bits > 8 and not frame.format.has_palette, round(frame.rotation / 90) % 4
    grey = frame.to_ndarray(format="gray16le" if deep else "gray")
    return Picture(np.array(np.rot90(grey, turns), order="C"), _AS_EXIF[turns])


def decoded(av: Any, container: Any, stream: Any) -> Iterator[Any]:
    """A damaged packet costs only its own frames."""
    # AVI has only the times of decoding. Frames come out in the order of showing, and take those times in turn.
    stamps: deque[int] = deque(maxlen=_MOST_REORDERED + 1)
    for packet in container.demux(stream):
        if container.format.name == "avi" and packet.dts is not None and packet.size:
            stamps.append(packet.dts)
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            frames = []
            if stamps:
                stamps.pop()
        for frame in frames:
            if stamps:
                frame.pts = stamps.popleft()
            yield frame


def _frames(av: Any, container: Any, path: Path) -> Iterator[Frame]:
    stream = container.streams.best("video")
    if stream is None:
        raise FormatError(f"{path} holds no video")
    period = 1 / float(stream.codec_context.framerate or stream.guessed_rate or _USUAL_RATE)
    start, time, count = (container.start_time or 0) / av.time_base, -period, 0
    for frame in progress(decoded(av, container, stream), "frames", stream.frames or None):
        time = time + period if frame.time is None else frame.time - start
        yield Frame(path, count, picture_of(frame), round(time, 6), stream.frames)
        count += 1
    if count == 0:
        raise FormatError(f"cannot decode {path} as a video")
    length = float(stream.duration * stream.time_base) if stream.duration else (container.duration or 0) / av.time_base
    promised = (
        stream.frames * period if container.format.name == "avi" else length
    )  # a cut AVI's length is re-estimated
    is_whole = count >= stream.frames > 0 or (not stream.duration and len(container.streams) > 1)
    if not is_whole and time + 2 * period < (1 - _MISSING_SHARE) * promised:
        raise FormatError(f"{path} is truncated: it ends after {time + period:.2f} of its {promised:.2f} seconds")


def video_frames(path: Path) -> Iterator[Frame]:
    av = require("video", f"reading {path}")
    try:
        # FFmpeg would take some names for addresses or patterns, and a playlist could lead it to other files.
        with (
            path.open("rb") as stream,
            av.open(stream, options={"protocol_whitelist": "none"}, metadata_errors="ignore") as container,
        ):
            yield from _frames(av, container, path)
    except av.FFmpegError as error:
        raise FormatError(f"cannot decode {path} as a video: {error.strerror}") from None
