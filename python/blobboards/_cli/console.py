"""Exit codes, messages and progress. Results go to standard output, and all else to standard error."""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Iterable
from enum import IntEnum
from typing import Any, TypeVar

from tqdm import tqdm

from .._errors import Error

T = TypeVar("T")


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    NOTHING_FOUND = 3
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def printable(text: str) -> str:
    """With control characters escaped, so that a file's name cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)


def warn(message: str) -> None:
    tqdm.write(printable(f"blobboards: {message}"), sys.stderr)


def progress(items: Iterable[T], unit: str, total: int | None = None) -> Iterable[T]:
    """A bar on a terminal, once the work has taken a second."""
    return tqdm(items, total=total, unit=f" {unit}", delay=1, leave=False, disable=None)


def optional_module(name: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise Error(f"{purpose} needs the '{extra}' extra: pip install 'blobboards[{extra}]' ({error})") from None
