"""The frames of ROS 1 bags, ROS 2 bags and MCAP files, each with its camera."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .. import _ros
from .._binding.errors import ArgumentError, Error, FileError, FormatError, caution
from .._binding.extras import require
from .._objects.camera import Camera
from .._ros.cameras import matrix_of
from .bag_files import SUFFIXES, Bag, files_of
from .frame import Frame

_IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
_OTHER_TRANSPORTS = ("/compressedDepth", "/zstd")  # these send CompressedImages that hold no picture file
_MOST_REPORTS = 3  # of bad frames in one bag


class BagChoice(NamedTuple):
    topic: str | None = None
    with_camera: bool = False
    rectified: bool = False
    model: str | None = None
    readout: float | None = None


class _Info(NamedTuple):
    time: int  # from which it holds
    camera: Camera | None = None
    message: Any = None


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "metadata.yaml").is_file() and bool(files_of(path))
    return path.name.lower().endswith(SUFFIXES)


def _image_topics(bag: Bag) -> list[str]:
    return [topic for topic in bag.topics(*_IMAGE_TYPES) if not topic.endswith(_OTHER_TRANSPORTS)]


def _image_topic(bag: Bag, path: Path, wanted: str | None) -> str:
    if not (topics := _image_topics(bag)):
        raise FormatError(f"{path} holds no images; its topics are {', '.join(bag.topics()) or 'none'}")
    chosen = [name for name in topics if wanted is None or name.strip("/") == wanted.strip("/")]
    if len(chosen) != 1:
        raise ArgumentError(f"choose one of the image topics of {path} with --topic: {', '.join(topics)}")
    return chosen[0]


def _info_topic(bag: Bag, images: str) -> str | None:
    """By convention it lies beside the images, or above a transport's suffix. Another camera's must never be taken."""
    infos, base = bag.topics(_INFO_TYPE), images.removesuffix("/compressed")
    for parent in (base, base.rpartition("/")[0]):
        beside = [name for name in infos if name.rpartition("/")[0] == parent]
        if len(beside) > 1:
            beside = [name for name in beside if name.endswith("/camera_info")]
        if len(beside) == 1:
            return beside[0]
    return infos[0] if len(bag.topics(*_IMAGE_TYPES)) == len(infos) == 1 else None


def _infos(bag: Bag, path: Path, images: str, choice: BagChoice) -> list[_Info]:
    """Each change. They are read first, since one may be recorded just after its image."""
    if (topic := _info_topic(bag, images)) is None:
        if choice.with_camera:
            caution(f"{path} has no CameraInfo for {images}, so there are no poses without --camera")
        return [_Info(0)]
    cameras, changes = _ros.CameraInfos(topic, choice.rectified, choice.model, choice.readout), list[_Info]()
    for recorded, message in bag.messages(topic, _INFO_TYPE):
        camera = cameras.camera(message) if choice.with_camera else None
        if not changes or camera is not changes[-1].camera:
            changes.append(_Info(_ros.nanoseconds_of(message.header) or recorded, camera, message))
    return sorted(changes, key=lambda change: change.time)


def _first_frames(bag: Bag) -> set[str]:
    """The frames that cameras with no baseline name."""
    firsts = (next(bag.messages(topic, _INFO_TYPE))[1] for topic in bag.topics(_INFO_TYPE))
    return {info.header.frame_id for info in firsts if not matrix_of(info, "p")[[3, 7]].any()}


def _frames(bag: Bag, path: Path, choice: BagChoice, report: Callable[[str], None]) -> Iterator[Frame]:
    topic, bad = _image_topic(bag, path, choice.topic), 0
    choice = choice._replace(rectified=choice.rectified or _ros.is_rectified(topic))
    infos, total = _infos(bag, path, topic, choice), bag.total(topic)
    is_second = any(info.message and matrix_of(info.message, "p")[[3, 7]].any() for info in infos)
    first_frames = _first_frames(bag) if is_second else set()
    for number, (recorded, message) in enumerate(bag.messages(topic, *_IMAGE_TYPES)):
        try:
            picture = _ros.picture_of(message)
        except Error as error:
            if (bad := bad + 1) <= _MOST_REPORTS:
                report(f"{path}, frame {number}: {error}")
            continue
        time, name = _ros.nanoseconds_of(message.header) or recorded, message.header.frame_id
        info = infos[max(bisect_right(infos, time, key=lambda change: change.time) - 1, 0)]
        mount = partial(_ros.camera_in_frame, info.message, name, choice.rectified, first_frames) if is_second else None
        yield Frame(path, number, picture, time / 10**9, total, info.camera, (time, name), mount)
    if bad > _MOST_REPORTS:
        report(f"{bad} frames of {path} in all")


@contextmanager
def _reading(path: Path) -> Iterator[Bag]:
    require("bags", f"reading {path}")
    if not path.exists():
        raise FileError(f"cannot read {path}: there is no such file")
    try:
        with ExitStack() as stack:
            yield Bag(path, stack)
    except (Error, MemoryError):
        raise
    except Exception as error:  # damage surfaces as many kinds, from rosbags, SQLite and the decompressors
        raise FormatError(f"cannot read {path} as a bag: {error}") from None


def image_topics(path: Path) -> list[str]:
    with _reading(path) as bag:
        return _image_topics(bag)


def bag_frames(path: Path, choice: BagChoice, report: Callable[[str], None]) -> Iterator[Frame]:
    with _reading(path) as bag:
        yield from _frames(bag, path, choice, report)
