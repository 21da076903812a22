"""Whole files, for the formats that only Python reads or writes. Every output is opened, kept and closed here."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from .._binding.arguments import PathLike, c_path
from .._binding.errors import Error, FileError, FormatError, caution


def read_start(path: PathLike, size: int = 16) -> bytes:
    name = c_path(path)
    try:
        with open(name, "rb") as stream:
            return stream.read(size)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None


def read_bytes(path: PathLike, most: int) -> bytes:
    if len(data := read_start(path, most + 1)) > most:
        raise FormatError(f"{path} is beyond the limit of {most >> 20} MB")
    return data


def _is_stream(path: Path) -> bool:
    """A pipe or a device cannot be replaced, nor can a file that the shell has opened for us."""
    return (path.exists() and not path.is_file()) or bool(
        re.match(r"/dev/(std|fd/)|/proc/\w+/fd/", os.path.abspath(path))
    )


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except (Error, BrokenPipeError):
        raise
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}") from None


def check_output(path: Path) -> None:
    """Before long work, rather than after it."""
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise FileError(f"cannot write {path}: {'it is a folder' if path.is_dir() else 'its folder does not exist'}")
    if _is_stream(path):
        return
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise FileError(f"cannot write {path}: it is read-only")
    with _naming(path):
        tempfile.TemporaryFile(dir=path.resolve().parent).close()


def _beside(path: Path) -> Path:
    names = (f"{path.stem[:200]}.partial{f'-{copy}' * (copy > 1)}{path.suffix}" for copy in count(1))
    return next(each for each in map(path.with_name, names) if not each.exists())


@contextmanager
def replacing(
    path: PathLike, is_whole: Callable[[], bool] = lambda: True, in_place: bool = False
) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` at the end. Any failure, or a kill, leaves what was there as it was. So
    does content that is not whole, which is then kept beside it. `in_place` is for lines that are read as they come."""
    check_output(given := Path(os.fsdecode(c_path(path))))
    target = given.resolve()
    partial = target.parent / f".{secrets.token_hex(8)}.part"
    with _naming(path):
        if in_place or _is_stream(given):
            with given.open("ab" if _is_stream(given) else "wb") as stream:
                yield stream
            return
        try:
            with partial.open("xb") as stream:
                with suppress(OSError):  # there may be no older file, and some file systems have no modes
                    shutil.copymode(target, partial)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(kept := target if is_whole() or not target.exists() else _beside(target))
            if kept != target:
                caution(f"the run did not finish, so {path} stays as it was. The results so far are in {kept}")
        finally:
            partial.unlink(missing_ok=True)


def write_bytes(path: PathLike, data: bytes) -> None:
    with replacing(path) as stream:
        stream.write(data)
