"""Whole files, for the formats that only Python reads or writes."""

from __future__ import annotations

import os
import secrets
from pathlib import Path

from ._arguments import PathLike, c_path
from ._errors import FileError, FormatError


def read_bytes(path: PathLike, most: int) -> bytes:
    name = c_path(path)
    try:
        with open(name, "rb") as stream:
            data = stream.read(most + 1)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most:
        raise FormatError(f"{path} is beyond the limit of {most >> 20} MB")
    return data


def write_bytes(path: PathLike, data: bytes) -> None:
    """Any failure, or a kill, leaves what was at `path` whole."""
    target = Path(os.path.realpath(os.fsdecode(c_path(path))))
    partial = target.parent / f".{secrets.token_hex(8)}.part"
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device cannot be replaced
            Path(path).write_bytes(data)
            return
        try:
            with partial.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}") from None
