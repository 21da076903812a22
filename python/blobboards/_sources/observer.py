"""Who is told how the reading of frames goes. A library's user gets warnings, and the commands show more."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from threading import Event
from typing import TypeVar

from .._binding.errors import caution

T = TypeVar("T")


class Observer:
    def tell(self, message: str) -> None:
        caution(message)

    def progress(self, items: Iterable[T], unit: str, total: int | None = None) -> Iterable[T]:
        return items

    def live(self, ending: Event) -> AbstractContextManager[None]:
        """Lasts as long as a live source is read. Setting the event ends that."""
        return nullcontext()
