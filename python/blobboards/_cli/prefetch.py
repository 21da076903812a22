"""Decodes the next frame while this one is searched."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

T = TypeVar("T")

_PATIENCE = 2  # seconds for which an early end waits for the reader, which may be stuck on a pipe


def _fetch(items: Iterator[T]) -> tuple[Thread, Future[T]]:
    future = Future[T]()

    def work() -> None:
        try:
            future.set_result(next(items))
        except BaseException as error:
            future.set_exception(error)

    # An executor's thread would keep Ctrl-C from ending the process for as long as a read blocks.
    thread = Thread(target=work, daemon=True)
    try:
        thread.start()
    except RuntimeError:  # the process may have no more threads
        work()
    return thread, future


def one_ahead(items: Iterable[T]) -> Iterator[T]:
    """The same items and errors in the same order, each made on another thread while the one before is in use."""
    source = iter(items)
    thread, future = _fetch(source)
    try:
        while not isinstance(future.exception(), StopIteration):
            item = future.result()
            thread, future = _fetch(source)
            yield item
    finally:
        if thread.is_alive():
            thread.join(_PATIENCE)
