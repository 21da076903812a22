"""Pickles hold public names, which outlive any change to the private modules. Those of earlier releases name some
private ones, which are found again here."""

import copyreg
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from ._binding import errors
from ._solvers import calibration
from ._solvers.calibration import released

sys.modules["blobboards._errors"] = errors
sys.modules["blobboards._calibration"] = calibration
for _package in ("_calibration", "_solvers.calibration"):
    for _module in ("bundle", "lenses", "targets", "views"):
        sys.modules[f"blobboards.{_package}.{_module}"] = released


@dataclass
class _Public:
    """Stands for a public class, or one of its methods, and unpickles as that."""

    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return resolve_name, (f"blobboards:{self.name}",)

    def __call__(self, *arguments: Any) -> Any:
        found, *given = (
            resolve_name(f"blobboards:{each.name}") if isinstance(each, _Public) else each
            for each in (self, *arguments)
        )
        return found(*given)


def _reduced(value: Any) -> Any:
    (make, arguments, *rest), name = value.__reduce_ex__(2), type(value).__name__
    if make is type(value):
        return _Public(name), arguments, *rest
    return _Public(f"{name}.__new__"), (_Public(name), *arguments[1:]), *rest


def use_public_names(public: Mapping[str, Any]) -> None:
    """A class keeps its own module, by which `inspect` and `typing` find its source."""
    for each in public.values():
        if isinstance(each, type) and not issubclass(each, Exception):
            copyreg.pickle(each, _reduced)
        else:
            each.__module__ = "blobboards"
