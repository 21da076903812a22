"""Galleries."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from . import _arguments as arguments
from ._arguments import PathLike
from ._board import Board
from ._devices import DeviceChoice, set_compute
from ._native import check, create, ffi, items, lib
from ._twins import tell_of_twins


class Gallery:
    """The boards to look for, with their reference descriptors. It is immutable, and a sequence of its boards.

    `weights` is the path of a weights file to use instead of the shipped network. `device` and `kernels` are as a
    Detector's, and hold for every search with this gallery that names no device of its own.
    """

    def __init__(
        self,
        boards: Iterable[Board],
        *,
        weights: PathLike | None = None,
        device: DeviceChoice = None,
        kernels: str = "auto",
    ) -> None:
        members = arguments.instances("boards", boards, Board)
        handles = [board._handle for board in members]
        self._open(lib.bb_gallery_create, (handles, len(handles)), weights, device, kernels)

    @classmethod
    def load(
        cls, path: PathLike, *, weights: PathLike | None = None, device: DeviceChoice = None, kernels: str = "auto"
    ) -> Gallery:
        """Opens a saved gallery. One that was made with another network is described anew."""
        gallery = cls.__new__(cls)
        gallery._open(lib.bb_gallery_load, (arguments.c_path(path),), weights, device, kernels)
        return gallery

    def _open(
        self,
        constructor: Callable[..., int],
        source: tuple[Any, ...],
        weights: PathLike | None,
        device: DeviceChoice,
        kernels: str,
    ) -> None:
        options = ffi.new("bb_gallery_options *")
        lib.bb_gallery_options_defaults(options)
        _device = set_compute(options.compute, device, kernels)
        options.weights = _weights = (
            ffi.NULL if weights is None else ffi.new("char[]", arguments.c_path(weights, "weights"))
        )
        self._handle = handle = create("gallery", constructor, *source, options)
        self._weights = None if weights is None else Path(os.fsdecode(weights)).read_bytes()  # for pickling
        self._portable_device = "cpu" if device == "cpu" else None  # any other may be absent where it is unpickled
        self._detectors: dict[str, Any] = {}  # what `detect` keeps between calls, by preset
        # Each board borrows from the C gallery, which its do-nothing destructor keeps alive.
        self._boards = tuple(
            Board._adopt(ffi.gc(board, lambda _: handle)) for board in items(lib.bb_gallery_get_board, handle)
        )
        tell_of_twins(self._boards)

    def save(self, path: PathLike) -> None:
        check(lib.bb_gallery_save(self._handle, arguments.c_path(path)))

    @property
    def boards(self) -> tuple[Board, ...]:
        return self._boards

    def __len__(self) -> int:
        return len(self._boards)

    def __iter__(self) -> Iterator[Board]:
        return iter(self._boards)

    def __getitem__(self, index: int) -> Board:
        return self._boards[index]

    def __getstate__(self) -> tuple[bytes, bytes | None, str | None]:
        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder, "gallery"))
            return Path(folder, "gallery").read_bytes(), self._weights, self._portable_device

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        device = state[2] if len(state) > 2 else None
        with tempfile.TemporaryDirectory() as folder:
            gallery, weights = Path(folder, "gallery"), Path(folder, "weights")
            gallery.write_bytes(state[0])
            weights.write_bytes(state[1] or b"")
            vars(self).update(vars(Gallery.load(gallery, weights=weights if state[1] else None, device=device)))

    def __repr__(self) -> str:
        return f"<Gallery of {len(self)} boards>"
