"""Galleries."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .._binding import arguments
from .._binding.arguments import PathLike
from .._binding.devices import DeviceChoice, set_compute
from .._binding.errors import ArgumentError, caution
from .._binding.native import check, create, ffi, items, lib, pointer, text
from .board import LAST_ID, Board, Size
from .twins import tell_of_twins

USUAL_IDS = range(1000)
OFFICE_TOLERANCE = 0.002

Sizes = Size | Mapping[int, Size] | None


def standard_boards(size: Sizes, ids: Iterable[int], profile: str) -> list[Board]:
    if isinstance(ids, str) or not isinstance(ids, Iterable):
        raise ArgumentError(f"ids must be a list or range of whole numbers, not {ids!r}")
    if ids is not USUAL_IDS:  # all are checked before the first is made
        ids = [arguments.integer("id", each, most=LAST_ID) for each in ids]
    if not isinstance(size, Mapping):
        sides = None if size is None else arguments.extent("size", size)
        return [Board._standard(each, sides, None, profile) for each in ids]
    sizes = {arguments.integer("an id in size", key, most=LAST_ID): arguments.extent("size", size[key]) for key in size}
    listed = sorted({*ids, *sizes}) if ids is USUAL_IDS else ids
    return [Board._standard(each, sizes.get(each), None, profile) for each in listed]


class Gallery:
    """The boards to look for, with their reference descriptors. It is immutable, and a sequence of its boards
    that can also be indexed by name.

    `weights` is the path of a weights file to use instead of the shipped network. `device` and `kernels` are as a
    Detector's, and hold for every search with this gallery that names no device of its own.

    `print_tolerance` is the standard deviation of a print's stretch, as a share, which also scales its shear and its
    bow. It enters every covariance. The default suits an office printer, and 0 means exact. A file does not keep it.
    """

    def __init__(
        self,
        boards: Iterable[Board],
        *,
        weights: PathLike | None = None,
        device: DeviceChoice = None,
        kernels: str = "auto",
        print_tolerance: float = OFFICE_TOLERANCE,
    ) -> None:
        members = arguments.instances("boards", boards, Board)
        handles = [board._handle for board in members]
        self._open(lib.bb_gallery_create, (handles, len(handles)), weights, device, kernels, print_tolerance)

    @classmethod
    def standard(
        cls,
        size: Sizes = None,
        ids: Iterable[int] = USUAL_IDS,
        *,
        profile: str = "gaussian",
        weights: PathLike | None = None,
        device: DeviceChoice = None,
        kernels: str = "auto",
        print_tolerance: float = OFFICE_TOLERANCE,
    ) -> Gallery:
        """Boards of the standard family. `size` is their side in mm, or maps ids to sides; without `ids`, all that it
        names are searched too. An id with no size gets corners and no pose."""
        boards = standard_boards(size, ids, profile)
        return cls(boards, weights=weights, device=device, kernels=kernels, print_tolerance=print_tolerance)

    @classmethod
    def load(
        cls,
        path: PathLike,
        *,
        weights: PathLike | None = None,
        device: DeviceChoice = None,
        kernels: str = "auto",
        print_tolerance: float = OFFICE_TOLERANCE,
    ) -> Gallery:
        """Opens a saved gallery. One that was made with another network is described anew."""
        gallery = cls.__new__(cls)
        gallery._open(lib.bb_gallery_load, (arguments.c_path(path),), weights, device, kernels, print_tolerance)
        return gallery

    def _open(
        self,
        constructor: Callable[..., int],
        source: tuple[Any, ...],
        weights: PathLike | None,
        device: DeviceChoice,
        kernels: str,
        print_tolerance: float,
    ) -> None:
        options = ffi.new("bb_gallery_options *")
        lib.bb_gallery_options_defaults(options)
        options.print_tolerance = self._print_tolerance = arguments.number("print_tolerance", print_tolerance)
        _device = set_compute(options.compute, device, kernels)
        options.weights = _weights = (
            ffi.NULL if weights is None else ffi.new("char[]", arguments.c_path(weights, "weights"))
        )
        self._handle = handle = create("gallery", constructor, *source, options)
        self._weights = None if weights is None else Path(os.fsdecode(weights)).read_bytes()  # for pickling
        self._portable_device = "cpu" if device == "cpu" else None  # any other may be absent where it is unpickled
        self._detectors: dict[tuple[str, bool], Any] = {}  # what `detect` keeps between calls
        # Each board borrows from the C gallery, which its do-nothing destructor keeps alive.
        self._boards = tuple(
            Board._adopt(ffi.gc(board, lambda _: handle)) for board in items(lib.bb_gallery_get_board, handle)
        )
        tell_of_twins(self._boards)
        for warning in items(lib.bb_gallery_get_warning, handle):
            caution(text(warning))

    def save(self, path: PathLike) -> None:
        check(lib.bb_gallery_save(self._handle, arguments.c_path(path)))

    @property
    def boards(self) -> tuple[Board, ...]:
        return self._boards

    def references(self, board: int | str) -> tuple[np.ndarray, np.ndarray]:
        """The blobs of a board that are matched by descriptor, largest first: (N,) indices and (N, D) unit descriptors.

        `board` is a position or a name.
        """
        index = self._boards.index(self[board])
        count, dimensions = ffi.new("size_t *"), ffi.new("int *")
        check(lib.bb_gallery_get_references(self._handle, index, count, dimensions, ffi.NULL, ffi.NULL))
        blobs, descriptors = np.empty(count[0], np.uint32), np.empty((count[0], dimensions[0]), np.float32)
        arrays = pointer("uint32_t", blobs), pointer("float", descriptors)
        check(lib.bb_gallery_get_references(self._handle, index, count, dimensions, *arrays))
        return blobs, descriptors

    def __len__(self) -> int:
        return len(self._boards)

    def __iter__(self) -> Iterator[Board]:
        return iter(self._boards)

    @cached_property
    def _by_name(self) -> dict[str, Board]:
        return {board.name: board for board in self._boards}

    def __getitem__(self, index: int | str) -> Board:
        """By position, or by name."""
        return self._by_name[index] if isinstance(index, str) else self._boards[index]

    def __contains__(self, board: object) -> bool:
        return board in (self._by_name if isinstance(board, str) else self._boards)

    def __getstate__(self) -> tuple[bytes, bytes | None, str | None, float]:
        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder, "gallery"))
            return Path(folder, "gallery").read_bytes(), self._weights, self._portable_device, self._print_tolerance

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        device, tolerance = state[2] if state[2:] else None, state[3] if state[3:] else OFFICE_TOLERANCE
        with tempfile.TemporaryDirectory() as folder:
            gallery, weights = Path(folder, "gallery"), Path(folder, "weights")
            gallery.write_bytes(state[0])
            weights.write_bytes(state[1] or b"")
            vars(self).update(
                vars(
                    Gallery.load(
                        gallery, weights=weights if state[1] else None, device=device, print_tolerance=tolerance
                    )
                )
            )

    def __repr__(self) -> str:
        return f"<Gallery of {len(self)} boards>"


@lru_cache(4)
def _kept_standard(size: Any) -> Gallery:
    return Gallery.standard(dict(size) if isinstance(size, frozenset) else size)


def gallery_for(gallery: Gallery | None, size: Sizes) -> Gallery:
    """The gallery that was given, or else the standard one, of which the last few sizes are kept."""
    if gallery is not None:
        if size is not None:
            raise ArgumentError(
                "size is for the standard family, with no gallery: a gallery's boards have their own sizes"
            )
        return arguments.instance("gallery", gallery, Gallery)
    if isinstance(size, Mapping):
        return _kept_standard(frozenset((key, arguments.extent("size", size[key])) for key in size))
    return _kept_standard(None if size is None else arguments.extent("size", size))


def check_sized(boards: Iterable[Board], purpose: str) -> None:
    if unsized := [board.id for board in boards if not board._info.sized]:
        raise ArgumentError(
            f"{purpose} needs the boards' size in mm, and id {unsized[0]} has none: give size, or --size"
        )
