"""The C library, bound from its own header. cffi releases the GIL in every call."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from importlib.resources import as_file, files
from typing import Any

import cffi
import numpy as np

from .errors import ArgumentError, DeviceError, FileError, FormatError, OutOfMemoryError, caution


def _declarations() -> str:
    header = (files("blobboards") / "blobboards.h").read_text(encoding="utf-8")
    return re.sub(r'^(#.*|extern "C" \{|\})$|BB_API', "", header, flags=re.MULTILINE)


ffi: Any = cffi.FFI()
ffi.cdef(_declarations())
with as_file(files("blobboards") / f"libblobboards.{'dll' if sys.platform == 'win32' else 'so'}") as _path:
    # Never unloaded, since objects may be freed late in the interpreter's exit.
    lib: Any = ffi.dlopen(str(_path), ffi.RTLD_NOW | getattr(ffi, "RTLD_NODELETE", 0))

_EXCEPTIONS = {
    lib.BB_ERROR_ARGUMENT: ArgumentError,
    lib.BB_ERROR_LIMIT: ArgumentError,
    lib.BB_ERROR_MEMORY: OutOfMemoryError,
    lib.BB_ERROR_FILE: FileError,
    lib.BB_ERROR_FORMAT: FormatError,
    lib.BB_ERROR_NO_DEVICE: DeviceError,
    lib.BB_ERROR_DEVICE: DeviceError,
}


def text(pointer: Any) -> str:
    return ffi.string(pointer).decode("utf-8", "replace")


VERSION = text(lib.bb_version())


MOST_PIXELS = 500_000_000  # the library's limit, which is checked before an array is allocated


def check(status: int) -> None:
    if status != lib.BB_OK:
        raise _EXCEPTIONS[status](text(lib.bb_last_error()))


_told: dict[int, object] = {}  # the device warnings that have been issued, by index


def tell_of_failed_devices() -> None:
    while warning := lib.bb_device_get_warning(index := len(_told)):
        if _told.setdefault(index, warning) is warning:  # or else another thread has
            caution(text(warning))


def create(kind: str, constructor: Callable[..., int], *arguments: Any) -> Any:
    """Calls a constructor whose last argument receives a bb_<kind>, and frees that with its last reference."""
    slot = ffi.new(f"bb_{kind} **")
    check(constructor(*arguments, slot))
    made = ffi.gc(slot[0], getattr(lib, f"bb_{kind}_free"))
    tell_of_failed_devices()
    return made


def pointer(kind: str, array: np.ndarray) -> Any:
    """A C view of a contiguous array, which it keeps alive."""
    return ffi.from_buffer(f"{kind}[]", array)


def copy_array(source: Any, shape: tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """A NumPy array that owns a copy of C memory."""
    array = np.empty(shape, dtype)
    if array.size:
        ffi.memmove(array, source, array.nbytes)
    return array


def items(getter: Callable[[Any, int], Any], handle: Any) -> list[Any]:
    """All that a getter gives before its first NULL."""
    found: list[Any] = []
    while item := getter(handle, len(found)):
        found.append(item)
    return found
