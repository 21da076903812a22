"""The frames of images, folders, videos, bags and live cameras. An unreadable file is reported, and the rest go on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from .._binding.errors import ArgumentError, Error, FileError, caution
from .._cli.console import progress, warn
from .._files.images import opened
from .bags import BagChoice, bag_frames, is_bag
from .frame import Frame
from .live import Address, Mode, live_frames
from .video import video_frames

REPORT_SUFFIX = ".report.png"  # of the picture that a calibration or a rig leaves beside its file
_IMAGES = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm", ".heic", ".heif", ".hif"}
_VIDEOS = {
    *(".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".mts", ".m2ts", ".ts", ".wmv", ".flv", ".3gp"),
    *(".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg", ".y4m", ".ogv", ".mxf"),
}


def _image_frames(path: Path) -> Iterator[Frame]:
    with opened(path) as file:
        for number, page in enumerate(file.pages):
            yield Frame(path, number if len(file.pages) > 1 else None, file.read(page))


def is_sequence(path: Path) -> bool:
    return is_bag(path) or path.suffix.lower() in _VIDEOS


def files_in(folder: Path) -> list[Path]:
    """Its images and videos, or else its bags."""
    files = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in _IMAGES | _VIDEOS
        and not path.name.startswith(".")
        and not path.name.endswith(REPORT_SUFFIX)
    ]
    return sorted(files or filter(is_bag, folder.iterdir()))


class Inputs:
    """Iterates over the frames. `failed` tells afterwards whether anything was skipped."""

    def __init__(
        self, sources: Sequence[Path | Address], bags: BagChoice | None = None, mode: Mode | None = None
    ) -> None:
        self._reported, self._bags, self._mode = set[str](), bags or BagChoice(), mode or Mode()
        self.live = next((source for source in sources if isinstance(source, Address)), None)
        if self.live and len(sources) > 1:
            raise ArgumentError(f"{self.live} never ends, so it must be the only input")
        if (self._mode.rate or self._mode.mjpeg) and not (self.live and self.live.driver):
            caution("--fps and --mjpeg are for camera devices, and mean nothing for a file or a stream")
        self.files = [file for path in sources if isinstance(path, Path) for file in self._listed(path)]

    def _listed(self, path: Path) -> list[Path]:
        try:
            if not (files := files_in(path) if path.is_dir() and not is_bag(path) else [path]):
                raise FileError(f"{path} holds no image, video or bag")
        except OSError as error:
            self.report(error)
            return []
        return files

    @property
    def topic(self) -> str | None:
        return self._bags.topic

    @property
    def failed(self) -> bool:
        return bool(self._reported)

    def report(self, error: Exception | str) -> None:
        """Once, however often the input is read."""
        if str(error) not in self._reported:
            warn(f"skipped: {error}")
        self._reported.add(str(error))

    def frames_of(self, path: Path) -> Iterator[Frame]:
        try:
            if is_bag(path):
                yield from bag_frames(path, self._bags, self.report)
            else:
                yield from (video_frames if is_sequence(path) else _image_frames)(path)
        except (Error, OSError) as error:
            self.report(error)

    def __iter__(self) -> Iterator[Frame]:
        if self.live:
            yield from live_frames(self.live, self._mode)
        for path in progress(self.files, "files") if len(self.files) > 1 else self.files:
            yield from self.frames_of(path)
