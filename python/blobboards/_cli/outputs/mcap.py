"""Poses as an MCAP file of standard ROS 2 messages."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..._binding.errors import caution
from ..._binding.extras import require
from ..._ros import PoseMessages
from .records import Record, Sink

_BAG_VERSION = 8  # its QoS text is the one that every ROS 2 release since Humble reads
_PLAIN_FRAME = "camera"  # for images that name none


class _Bag:
    def __init__(self, writer: Any, types: Any, boards: Sequence[str], rigs: Sequence[str]) -> None:
        self._writer, self._types, self._count = writer, types, 0
        self._messages = PoseMessages(self._make, boards, rigs)
        self._connections: dict[str, Any] = {}

    def _make(self, kind: str, **fields: Any) -> Any:
        return self._types.types[kind](**fields)

    def _write(self, topic: str, time: int, message: Any) -> None:
        kind = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(topic, kind, typestore=self._types)
        self._writer.write(self._connections[topic], time, self._types.serialize_cdr(message, kind))

    def add(self, record: Record) -> None:
        """Photographs have no time, and are put a second apart."""
        frame, self._count = record.frame, self._count + 1
        if record.camera is None:
            caution("an MCAP file holds poses, and there are none without a camera")
        time, name = frame.header or (max(round(10**9 * (self._count if frame.time is None else frame.time)), 0), "")
        stamp = self._make("builtin_interfaces/msg/Time", sec=time // 10**9, nanosec=time % 10**9)
        header = self._make("std_msgs/msg/Header", stamp=stamp, frame_id=name.lstrip("/") or _PLAIN_FRAME)
        poses, transforms = self._messages.of(
            header, record.detections, record.rigs_in_camera, frame.mount() if frame.mount else None
        )
        for token, pose in poses.items():
            self._write(f"/blobboards/{token}/pose", time, pose)
        if transforms:
            self._write("/tf", time, self._make("tf2_msgs/msg/TFMessage", transforms=transforms))


@contextmanager
def mcap_sink(stream: BinaryIO, boards: Sequence[str], rigs: Sequence[str]) -> Iterator[Sink]:
    require("bags", "writing MCAP")
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    with tempfile.TemporaryDirectory() as folder:  # rosbags writes a folder, whose one file stands alone
        with Writer(Path(folder, "bag"), version=_BAG_VERSION, storage_plugin=StoragePlugin.MCAP) as writer:
            yield _Bag(writer, get_typestore(Stores.ROS2_HUMBLE), boards, rigs).add
        with next(Path(folder, "bag").glob("*.mcap")).open("rb") as written:
            shutil.copyfileobj(written, stream)
