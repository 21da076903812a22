"""Video files, through PyAV."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._binding.errors import FormatError
from .._binding.extras import require
from .._files.images import Picture
from .frame import Frame

_MISSING_SHARE = 0.1  # containers only estimate their length
_USUAL_RATE = 25  # frames a second, for a raw stream that does not say
_AS_EXIF = {0: 1, 1: 8, 2: 3, 3: 6}  # by quarter turns to the left
_MOST_REORDERED = 16  # frames, in H.264 and H.265
_BLOCK = 16  # pixels
_BOTTOM_FIRST = (3, 5)  # of FFmpeg's field orders


def _is_combed(grey: np.ndarray) -> bool:
    """Where two fields show different moments, a row is more like those two away than like its neighbours."""
    rows = grey.astype(np.float32)
    height, width = ((len(rows) - 4) // _BLOCK * _BLOCK, rows.shape[1] // _BLOCK * _BLOCK)
    near, far = (
        np.abs(2 * rows[2:-2] - rows[2 - step : -2 - step] - rows[2 + step :][: len(rows) - 4])[:height, :width]
        .reshape(-1, _BLOCK, width // _BLOCK, _BLOCK)
        .mean((1, 3))
        for step in (1, 2)
    )
    return bool((near > 1.3 * far + 0.02 * rows.max()).any())


def _first_field(grey: np.ndarray, is_bottom: bool) -> np.ndarray:
    """With the other field's rows interpolated, so that the picture keeps its pixels and its camera."""
    rows = np.pad(grey.astype(np.float32), [(4, 4), (0, 0)], "reflect")
    between = (9 * (rows[3:-5] + rows[5:-3]) - rows[1:-7] - rows[7:-1]) / 16
    whole = grey.copy()
    whole[1 - is_bottom :: 2] = np.rint(between[1 - is_bottom :: 2]).clip(0, np.iinfo(grey.dtype).max)
    return whole


def picture_of(frame: Any, stream: Any = None) -> Picture:
    """Grey, turned as a player shows it, and in memory of its own: a raw frame's may be a camera driver's."""
    deep, turns = frame.format.components[0].bits > 8 and not frame.format.has_palette, round(frame.rotation / 90) % 4
    grey = frame.to_ndarray(format="gray16le" if deep else "gray")
    if frame.interlaced_frame and min(grey.shape) > 2 * _BLOCK and _is_combed(grey):
        grey = _first_field(grey, bool(stream) and stream.codec_context.field_order in _BOTTOM_FIRST)
    aspect = float((stream and stream.sample_aspect_ratio) or 1) ** (-1) ** turns
    return Picture(np.array(np.rot90(grey, turns), order="C"), _AS_EXIF[turns], pixel_aspect=aspect)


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
    for frame in decoded(av, container, stream):
        time = time + period if frame.time is None else frame.time - start
        yield Frame(path, count, picture_of(frame, stream), round(time, 6), stream.frames)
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
