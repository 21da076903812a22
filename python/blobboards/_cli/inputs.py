"""The frames of images, folders and videos. An unreadable file is reported, and the rest go on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from .._errors import Error, FileError
from .._image_files import opened
from .console import progress, warn
from .frame import Frame
from .video import video_frames

_IMAGES = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm", ".heic", ".heif", ".hif"}
_VIDEOS = {
    *(".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".mts", ".m2ts", ".ts", ".wmv", ".flv", ".3gp"),
    *(".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg", ".y4m", ".ogv", ".mxf"),
}


def _image_frames(path: Path) -> Iterator[Frame]:
    with opened(path) as file:
        for number, page in enumerate(file.pages):
            yield Frame(path, number if len(file.pages) > 1 else None, file.read(page))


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
                if path.suffix.lower() in _IMAGES | _VIDEOS
                and not path.name.startswith(".")
                and not path.name.endswith(".report.png")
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
                yield from (video_frames if path.suffix.lower() in _VIDEOS else _image_frames)(path)
            except (Error, OSError) as error:
                self.report(error)
