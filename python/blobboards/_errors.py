"""The package's exceptions. Each is also the built-in one that a caller would think of catching."""


class Error(Exception):
    """The base of all blobboards exceptions."""


class ArgumentError(Error, ValueError, TypeError):
    """An argument is wrong, or beyond a stated limit."""


class FileError(Error, OSError):
    """A file could not be read or written."""


class FormatError(Error, ValueError):
    """A file is damaged, too new, or of another kind."""


class DeviceError(Error, RuntimeError):
    """There is no working OpenCL device, or it failed."""


class OutOfMemoryError(Error, MemoryError):
    """The host ran out of memory."""
