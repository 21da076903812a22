"""The frames of images, folders, videos, bags and live cameras. An unreadable file is reported, and the rest go on."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError, Error, FileError, caution
from .._files.images import opened
from .bags import BagChoice, bag_frames, is_bag
from .frame import Frame
from .live import Address, Mode, live_frames
from .live import source as typed_source
from .observer import Observer
from .video import video_frames

REPORT_SUFFIX = ".report.png"  # of the picture that a calibration or a rig leaves beside its file
_IMAGES = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm", ".heic", ".heif", ".hif"}
_VIDEOS = {
    *(".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".mts", ".m2ts", ".ts", ".wmv", ".flv", ".3gp"),
    *(".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg", ".y4m", ".ogv", ".mxf"),
}


# GoPro's names have the chapter before the recording's number, and DJI's after it.
_CHAPTER = re.compile(r"(?i)G(?:OPR|[HXP](\d\d))(\d{4})|(DJI_\d{4})_(\d{3})")


def _chapter_keys(path: Path) -> tuple[str, str]:
    """Of the chapter before this one, and of this one."""
    if not (match := _CHAPTER.fullmatch(path.stem)):
        return "", ""
    recording, chapter = match[2] or match[3], int(match[1] or match[4] or 0)
    return f"{path.parent}/{recording}/{chapter - 1}", f"{path.parent}/{recording}/{chapter}"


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


def orientation_of(path: Path) -> int | None:
    """EXIF's, of an image or a video. None if the file cannot tell, or could not be read twice."""
    with suppress(Error, OSError):
        if path.is_file() and path.suffix.lower() in _VIDEOS:
            return next(video_frames(path)).picture.orientation
        if path.is_file() and path.suffix.lower() in (".jpg", ".jpeg", ".heic", ".heif", ".hif", ".tif", ".tiff"):
            with opened(path) as file:
                return file.orientation or 1
    return None


class Inputs:
    """Iterates over the frames. `failed` tells afterwards whether anything was skipped."""

    def __init__(
        self,
        sources: Sequence[Path | Address],
        bags: BagChoice | None = None,
        mode: Mode | None = None,
        observer: Observer | None = None,
    ) -> None:
        self.observer, self._ends = observer or Observer(), dict[str, float]()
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
            self.observer.tell(f"skipped: {error}")
        self._reported.add(str(error))

    def _video_frames(self, path: Path) -> Iterator[Frame]:
        """A recording's times go on from one of its chapters to the next."""
        before, own = _chapter_keys(path)
        start = self._ends.get(before, 0) if own else 0
        for frame in video_frames(path):
            assert frame.time is not None and frame.number is not None
            self._ends[own] = start + frame.time * (1 + 1 / max(frame.number, 1))
            yield frame._replace(time=round(start + frame.time, 6))

    def read(self, path: Path) -> Iterator[Frame]:
        if not is_sequence(path):
            yield from _image_frames(path)
            return
        frames = bag_frames(path, self._bags, self.report) if is_bag(path) else self._video_frames(path)
        for first in islice(frames, 1):
            yield from self.observer.progress(chain([first], frames), "frames", first.total or None)

    def frames_of(self, path: Path) -> Iterator[Frame]:
        try:
            yield from self.read(path)
        except (Error, OSError) as error:
            self.report(error)
        except MemoryError:
            self.report(f"{path} needs more memory than there is")

    def __iter__(self) -> Iterator[Frame]:
        if self.live:
            yield from live_frames(self.live, self._mode, self.observer)
        for path in self.observer.progress(self.files, "files") if len(self.files) > 1 else self.files:
            yield from self.frames_of(path)


def frames(source: PathLike | int, *, topic: str | None = None) -> Iterator[Frame]:
    """The pictures of an image, a video, a bag, a folder of those, a camera's index or device, or a stream's URL.

    `topic` picks a bag's images. In a folder, a file that cannot be read is skipped with a Warning. A live source gives
    only its newest frame, and goes on until the iterator is closed.
    """
    if not isinstance(source, str | int | os.PathLike):
        raise ArgumentError(f"source must be a path, a URL or a camera's index, not {type(source).__name__}")
    address = Path(source) if isinstance(source, os.PathLike) else typed_source(str(source))
    inputs = Inputs([address], BagChoice(topic, with_camera=True))
    return inputs.read(address) if inputs.files == [address] and isinstance(address, Path) else iter(inputs)
