"""ROS 1 bags, ROS 2 bags and MCAP files, through rosbags."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ... import _ros
from ..._binding.errors import ArgumentError, Error, FileError, FormatError, caution
from ..._binding.extras import require
from ..._objects.camera import Camera
from ..console import progress
from .frame import Frame

_IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
_MOST_REPORTS = 3  # of bad frames in one bag


class BagChoice(NamedTuple):
    topic: str | None = None
    with_camera: bool = False
    rectified: bool = False
    model: str | None = None
    readout: float | None = None


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "metadata.yaml").is_file() and any(map(is_bag, filter(Path.is_file, path.iterdir())))
    return path.suffix.lower() in (".bag", ".mcap", ".db3") or path.name.endswith((".db3.zstd", ".mcap.zstd"))


def _image_topic(reader: Any, path: Path, wanted: str | None) -> str:
    topics = sorted(name for name, topic in reader.topics.items() if topic.msgtype in _IMAGE_TYPES and topic.msgcount)
    if not topics:
        raise FormatError(f"{path} holds no images; its topics are {', '.join(reader.topics) or 'none'}")
    chosen = [name for name in topics if wanted is None or name.strip("/") == wanted.strip("/")]
    if len(chosen) != 1:
        raise ArgumentError(f"choose one of the image topics of {path} with --topic: {', '.join(topics)}")
    return chosen[0]


def _info_topic(reader: Any, images: str) -> str | None:
    """By convention it lies beside the images, or above a transport's suffix. Another camera's must never be taken."""
    infos = [name for name, topic in reader.topics.items() if topic.msgtype == _INFO_TYPE and topic.msgcount]
    base = images.removesuffix("/compressed")
    for parent in (base, base.rpartition("/")[0]):
        beside = [name for name in infos if name.rpartition("/")[0] == parent]
        if len(beside) > 1:
            beside = [name for name in beside if name.endswith("/camera_info")]
        if len(beside) == 1:
            return beside[0]
    alone = sum(topic.msgtype in _IMAGE_TYPES for topic in reader.topics.values()) == 1
    return infos[0] if alone and len(infos) == 1 else None


def _messages(reader: Any, topic: str) -> Iterator[tuple[int, Any]]:
    """Each with its header's time, or the recorder's if the header has none."""
    for connection, recorded, data in reader.messages(reader.topics[topic].connections):
        message = reader.deserialize(data, connection.msgtype)
        yield _ros.nanoseconds_of(message.header) or recorded, message


def _cameras(reader: Any, path: Path, images: str, choice: BagChoice) -> list[tuple[int, Camera | None]]:
    """Each from its time on. They are read first, since one may be recorded just after its image."""
    if (topic := _info_topic(reader, images)) is None:
        caution(f"{path} has no CameraInfo for {images}, so there are no poses without --camera")
        return [(0, None)]
    infos = _ros.CameraInfos(topic, choice.rectified or _ros.is_rectified(images), choice.model, choice.readout)
    changes: list[tuple[int, Camera | None]] = []
    for time, message in _messages(reader, topic):
        camera = infos.camera(message)
        if not changes or camera is not changes[-1][1]:
            changes.append((time, camera))
    return sorted(changes, key=lambda change: change[0])


def _frames(reader: Any, path: Path, choice: BagChoice, report: Callable[[str], None]) -> Iterator[Frame]:
    topic, bad = _image_topic(reader, path, choice.topic), 0
    cameras = _cameras(reader, path, topic, choice) if choice.with_camera else [(0, None)]
    total = reader.topics[topic].msgcount
    for number, (time, message) in enumerate(progress(_messages(reader, topic), "frames", total)):
        try:
            picture = _ros.picture_of(message)
        except Error as error:
            if (bad := bad + 1) <= _MOST_REPORTS:
                report(f"{path}, frame {number}: {error}")
            continue
        camera = cameras[max(bisect_right(cameras, time, key=lambda change: change[0]) - 1, 0)][1]
        yield Frame(path, number, picture, time / 10**9, total, camera, (time, message.header.frame_id))
    if bad > _MOST_REPORTS:
        report(f"{bad} frames of {path} in all")


def bag_frames(path: Path, choice: BagChoice, report: Callable[[str], None]) -> Iterator[Frame]:
    require("bags", f"reading {path}")
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    if not path.exists():
        raise FileError(f"cannot read {path}: there is no such file")
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:  # older bags carry no types
            yield from _frames(reader, path, choice, report)
    except (Error, MemoryError):
        raise
    except Exception as error:  # damage surfaces as many kinds, from rosbags, SQLite and the decompressors
        raise FormatError(f"cannot read {path} as a bag: {error}") from None
