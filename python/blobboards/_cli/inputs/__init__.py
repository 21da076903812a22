"""The frames of images, folders, videos, bags and live cameras. An unreadable file is reported, and the rest go on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from ..._binding.errors import ArgumentError, Error, FileError
from ..._files.images import opened
from ..console import progress, warn
from .bags import BagChoice, bag_frames, is_bag
from .frame import Frame
from .live import Address, live_frames
from .video import video_frames

REPORT_SUFFIX = ".report.png"  # of the picture that a calibration leaves beside its file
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

    def __init__(
        self, sources: Sequence[Path | Address], bags: BagChoice | None = None, size: tuple[int, int] | None = None
    ) -> None:
        """`size` is asked of a camera device."""
        self.failed, self._bags, self._size = False, bags or BagChoice(), size
        self.live = next((source for source in sources if isinstance(source, Address)), None)
        if self.live and len(sources) > 1:
            raise ArgumentError(f"{self.live} never ends, so it must be the only input")
        paths = [source for source in sources if isinstance(source, Path)]
        self.files = [
            file for path in paths for file in (self._files_in(path) if path.is_dir() and not is_bag(path) else [path])
        ]

    def _files_in(self, folder: Path) -> list[Path]:
        try:
            files = sorted(
                path
                for path in folder.iterdir()
                if path.suffix.lower() in _IMAGES | _VIDEOS
                and not path.name.startswith(".")
                and not path.name.endswith(REPORT_SUFFIX)
            )
            if not (files := files or sorted(filter(is_bag, folder.iterdir()))):
                raise FileError(f"{folder} holds no image, video or bag")
        except OSError as error:
            self.report(error)
            return []
        return files

    def report(self, error: Exception | str) -> None:
        warn(f"skipped: {error}")
        self.failed = True

    def __iter__(self) -> Iterator[Frame]:
        if self.live:
            yield from live_frames(self.live, self._size)
        for path in progress(self.files, "files") if len(self.files) > 1 else self.files:
            try:
                if is_bag(path):
                    yield from bag_frames(path, self._bags, self.report)
                else:
                    yield from (video_frames if path.suffix.lower() in _VIDEOS else _image_frames)(path)
            except (Error, OSError) as error:
                self.report(error)
