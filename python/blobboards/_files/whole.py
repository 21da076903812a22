"""Whole files, for the formats that only Python reads or writes."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .._binding.arguments import PathLike, c_path
from .._binding.errors import Error, FileError, FormatError


def read_start(path: PathLike, count: int = 16) -> bytes:
    name = c_path(path)
    try:
        with open(name, "rb") as stream:
            return stream.read(count)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None


def read_bytes(path: PathLike, most: int) -> bytes:
    if len(data := read_start(path, most + 1)) > most:
        raise FormatError(f"{path} is beyond the limit of {most >> 20} MB")
    return data


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` at the end. Any failure, or a kill, leaves what was there whole."""
    given = Path(os.fsdecode(c_path(path)))
    target = Path(os.path.realpath(given))
    partial = target.parent / f".{secrets.token_hex(8)}.part"
    try:
        if given.exists() and not given.is_file():  # a pipe or a device cannot be replaced
            with given.open("wb") as stream:
                yield stream
            return
        try:
            with partial.open("xb") as stream:
                with suppress(OSError):  # there may be no older file, and some file systems have no modes
                    shutil.copymode(target, partial)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except (Error, BrokenPipeError):
        raise
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}") from None


def write_bytes(path: PathLike, data: bytes) -> None:
    with replacing(path) as stream:
        stream.write(data)
