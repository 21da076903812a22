"""The package's exceptions and its warning. Each is also the built-in one that a caller would think of catching."""

import inspect
import warnings


class Error(Exception):
    """The base of all blobboards exceptions."""


class ArgumentError(Error, ValueError, TypeError):
    """An argument is wrong, or beyond a stated limit."""


class FileError(Error, OSError):
    """A file could not be read or written."""


class FormatError(Error, ValueError):
    """A file is damaged, too new, or of another kind."""


class DeviceError(Error, RuntimeError):
    """There is no working device, or it failed."""


class OutOfMemoryError(Error, MemoryError):
    """The host ran out of memory."""


class Warning(UserWarning):
    """The call went on, but its input looks mistaken or a device failed. The message names the likely cause."""


def caution(message: str) -> None:
    """Issues a Warning in the name of the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "blobboards":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, Warning, level)
