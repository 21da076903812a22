"""The frames of images, folders and videos. An unreadable file is reported, and the rest go on."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._errors import Error, FileError, FormatError
from .._images import read_image
from .console import optional_module, progress, warn

_IMAGES = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm"}
_VIDEOS = {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".mts", ".wmv"}
_MISSING_FRAMES_SHARE = 0.1  # containers only estimate their length


class Frame(NamedTuple):
    path: Path
    number: int | None  # within a video, from 0
    image: np.ndarray

    @property
    def size(self) -> tuple[int, int]:
        return self.image.shape[1], self.image.shape[0]


def _decoded(video: Any) -> Iterator[np.ndarray]:
    while (image := video.read()[1]) is not None:
        yield image


def _video_frames(path: Path) -> Iterator[Frame]:
    # Our own message replaces the decoders'.
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    cv2 = optional_module("cv2", "opencv", f"reading {path}")
    with path.open("rb") as stream:  # OpenCV would take some names for addresses or patterns, and crashes on others
        video = cv2.VideoCapture(f"/dev/fd/{stream.fileno()}", cv2.CAP_FFMPEG)
        try:
            declared, decoded = max(int(video.get(cv2.CAP_PROP_FRAME_COUNT)), 0), 0
            for image in progress(_decoded(video), "frames", declared or None):
                yield Frame(path, decoded, cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))
                decoded += 1
        finally:
            video.release()
    if decoded == 0:
        raise FormatError(f"cannot decode {path} as a video")
    if decoded < (1 - _MISSING_FRAMES_SHARE) * declared - 1:
        raise FormatError(f"{path} is truncated: it ends after {decoded} of its {declared} frames")


class Inputs:
    """Iterates over the frames. `failed` tells afterwards whether anything was skipped."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.failed = False
        self.files = [file for path in paths for file in (self._files_in(path) if path.is_dir() else [path])]

    def _files_in(self, folder: Path) -> list[Path]:
        try:
            files = sorted(
                path
                for path in folder.iterdir()
                if path.suffix.lower() in _IMAGES | _VIDEOS and not path.name.startswith(".")
            )
            if not files:
                raise FileError(f"{folder} holds no image or video")
        except OSError as error:
            self.report(error)
            return []
        return files

    def report(self, error: Exception | str) -> None:
        warn(f"skipped: {error}")
        self.failed = True

    def __iter__(self) -> Iterator[Frame]:
        for path in progress(self.files, "files") if len(self.files) > 1 else self.files:
            try:
                if path.suffix.lower() in _VIDEOS:
                    yield from _video_frames(path)
                else:
                    yield Frame(path, None, read_image(path))
            except (Error, OSError) as error:
                self.report(error)
