"""The topics and messages of a bag's files. No type's definition is read, so only the topics that we use can fail."""

from __future__ import annotations

import re
import shutil
import sqlite3
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from .._binding.errors import FormatError
from .._binding.extras import require
from .order import natural

SUFFIXES = (".bag", ".mcap", ".db3", ".db3.zstd", ".mcap.zstd")
_MCAP_MAGIC, _ZSTD_MAGIC = b"\x89MCAP0\r\n", b"\x28\xb5\x2f\xfd"


class _Channel(NamedTuple):
    topic: str
    kind: str
    total: int
    encoding: str
    read: Callable[[], Iterator[tuple[int, bytes]]]  # each message, with the recorder's time


def _zstd() -> Any:
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def _ros1(path: Path, stack: ExitStack) -> list[_Channel]:
    """One for each topic and type, so that several publishers' messages stay in order."""
    from rosbags.rosbag1 import Reader

    reader, groups = stack.enter_context(Reader(path)), dict[tuple[str, str], list[Any]]()
    for each in reader.connections:
        groups.setdefault((each.topic, each.msgtype), []).append(each)

    def read(connections: list[Any]) -> Iterator[tuple[int, bytes]]:
        return ((time, data) for _, time, data in reader.messages(connections))

    return [
        _Channel(*key, sum(each.msgcount for each in group), "ros1", partial(read, group))
        for key, group in groups.items()
    ]


def _mcap(path: Path, stack: ExitStack) -> list[_Channel]:
    stream = stack.enter_context(path.open("rb"))
    start = stream.read(len(_MCAP_MAGIC))
    stream.seek(max(path.stat().st_size - len(_MCAP_MAGIC), 0))
    if start == _MCAP_MAGIC != stream.read():
        raise FormatError(
            f"{path.name} has no end, as when its recorder is killed. Mend it with the MCAP command-line tool: "
            f"mcap recover {path.name} -o recovered.mcap"
        )
    stream.seek(0)
    reader, totals = (
        require("bags", f"reading {path}", "mcap.reader").make_reader(stream),
        Counter[tuple[str, str, str]](),
    )

    def key_of(schema: Any, channel: Any) -> tuple[str, str, str]:
        return (
            channel.topic,
            re.sub("/(msg/)?", "/msg/", schema.name if schema else "", count=1),
            channel.message_encoding,
        )

    def read(key: tuple[str, str, str]) -> Iterator[tuple[int, bytes]]:
        return ((each.log_time, each.data) for *whose, each in reader.iter_messages([key[0]]) if key_of(*whose) == key)

    if (summary := reader.get_summary()) and summary.statistics and summary.channels:
        for each in summary.channels.values():
            totals[key_of(summary.schemas.get(each.schema_id), each)] += summary.statistics.channel_message_counts.get(
                each.id, 0
            )
    else:
        totals.update(key_of(*whose) for *whose, _ in reader.iter_messages())
    return [_Channel(*key[:2], total, key[2], partial(read, key)) for key, total in totals.items()]


def _sqlite(path: Path, stack: ExitStack) -> list[_Channel]:
    # A killed recorder leaves its last messages in a log beside the file, which an immutable database would ignore.
    mode = "mode=ro" if path.with_name(path.name + "-wal").exists() else "immutable=1"
    address = f"{path.absolute().as_uri()}?{mode}"
    database = stack.enter_context(closing(sqlite3.connect(address, uri=True, check_same_thread=False)))
    totals = dict(database.execute("SELECT topic_id, COUNT(*) FROM messages GROUP BY topic_id"))
    query = "SELECT timestamp, data FROM messages WHERE topic_id = ? ORDER BY timestamp"
    return [
        _Channel(topic, kind, totals.get(key, 0), encoding, partial(database.execute, query, [key]))
        for key, topic, kind, encoding in database.execute("SELECT id, name, type, serialization_format FROM topics")
    ]


def _opened(path: Path, stack: ExitStack) -> list[_Channel]:
    if path.suffix.lower() == ".zstd":
        plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
        with _zstd().open(path) as source, plain.open("wb") as target:
            shutil.copyfileobj(source, target)
        path = plain
    return {".bag": _ros1, ".mcap": _mcap, ".db3": _sqlite}[path.suffix.lower()](path, stack)


def files_of(bag: Path) -> list[Path]:
    """In their order. A folder may hold a file both compressed and not."""
    if not bag.is_dir():
        return [bag]
    files = [path for path in bag.iterdir() if path.name.lower().endswith(SUFFIXES[1:]) and path.is_file()]
    return sorted((path for path in files if path.with_suffix("") not in files), key=natural)


class Bag:
    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._channels = [channel for file in files_of(path) for channel in _opened(file, stack)]

    def topics(self, *kinds: str) -> list[str]:
        """Those with messages of these types, or else all."""
        return sorted({each.topic for each in self._channels if not kinds or (each.kind in kinds and each.total)})

    def total(self, topic: str) -> int:
        return sum(each.total for each in self._channels if each.topic == topic)

    def messages(self, topic: str, *kinds: str) -> Iterator[tuple[int, Any]]:
        """Each with the recorder's time."""
        from rosbags.typesys import Stores, get_typestore

        for channel in (each for each in self._channels if each.topic == topic and each.kind in kinds):
            if channel.encoding not in ("ros1", "cdr"):
                raise FormatError(f"{topic} is serialised as {channel.encoding}, and only ROS's own forms can be read")
            is_first = channel.encoding == "ros1"
            types = get_typestore(Stores.ROS1_NOETIC if is_first else Stores.ROS2_HUMBLE)
            for time, data in channel.read():
                if is_first:
                    yield time, types.deserialize_ros1(data, channel.kind)
                else:
                    plain = _zstd().decompress(data) if data[:4] == _ZSTD_MAGIC else data
                    yield time, types.deserialize_cdr(plain, channel.kind)
