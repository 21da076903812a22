"""Turns callers' arguments into what C takes, with errors that name them."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from .errors import ArgumentError
from .native import ffi

T = TypeVar("T")
PathLike = str | os.PathLike[str]


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise ArgumentError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
    return value


def instances(name: str, values: Iterable[T], kind: type[T]) -> list[T]:
    """A list of `kind`; a single one stands for a list of one."""
    if isinstance(values, kind):
        return [values]
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ArgumentError(f"{name} must be a list of {kind.__name__}, not {type(values).__name__}")
    return [instance(f"{name}[{index}]", value, kind) for index, value in enumerate(values)]


def choice(name: str, value: object, options: Mapping[str, T]) -> T:
    if not isinstance(value, str) or value not in options:
        raise ArgumentError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return options[value]


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(float(value)) < np.inf:
        raise ArgumentError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ArgumentError(f"{name} must be positive, not {value!r}")
    return float(value)


def integer(name: str, value: Any, least: int = 0, most: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise ArgumentError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def array(name: str, value: Any, shape: tuple[int, ...] | None = None, dtype: Any = np.float64) -> np.ndarray:
    """A contiguous copy. In `shape`, -1 is any length."""
    try:
        copy = np.array(value, dtype, order="C")
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"{name} must be an array of numbers: {error}") from None
    if shape and (copy.ndim != len(shape) or any(want not in (-1, have) for want, have in zip(shape, copy.shape))):
        raise ArgumentError(f"{name} must have shape {str(shape).replace('-1', 'N')}, not {copy.shape}")
    return copy


def extent(name: str, value: Any) -> tuple[float, float]:
    """A side, or (width, height)."""
    sides = tuple(value) if isinstance(value, tuple | list) or np.ndim(value) == 1 else (value, value)
    if len(sides) != 2:
        raise ArgumentError(f"{name} must be one side or (width, height), not {value!r}")
    return positive(name, sides[0]), positive(name, sides[1])


def name_of(board: Any) -> Any:
    """An id stands for the name that is its digits."""
    return str(board) if isinstance(board, numbers.Integral) and not isinstance(board, bool) else board


def c_text(name: str, value: str | None) -> Any:
    """A C string, or NULL for None. The caller keeps it alive."""
    if value is None:
        return ffi.NULL
    if "\0" in instance(name, value, str):
        raise ArgumentError(f"{name} holds a NUL character")
    return ffi.new("char[]", value.encode("utf-8", "surrogatepass"))


def c_path(value: PathLike, name: str = "path") -> bytes:
    if not isinstance(value, str | bytes | os.PathLike):
        raise ArgumentError(f"{name} must be a file name, not {type(value).__name__}")
    encoded = os.fsencode(value)
    if b"\0" in encoded:
        raise ArgumentError(f"{name} holds a NUL character")
    return encoded
