"""Boards."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding import arguments
from .._binding.arguments import PathLike
from .._binding.errors import ArgumentError
from .._binding.native import MOST_PIXELS, check, copy_array, create, ffi, lib, pointer, text

MM_PER_INCH = 25.4
LAST_ID = 9999
_POLARITIES = {"dark": lib.BB_POLARITY_DARK, "light": lib.BB_POLARITY_LIGHT}
_PROFILES = {"gaussian": lib.BB_PROFILE_GAUSSIAN, "disc": lib.BB_PROFILE_DISC}

Size = float | tuple[float, float]


def _options(c_name: Any, cutoff: float, polarity: str, profile: str) -> Any:
    options = ffi.new("bb_board_options *")
    lib.bb_board_options_defaults(options)
    options.name = c_name
    options.cutoff = arguments.number("cutoff", cutoff)
    options.polarity = arguments.choice("polarity", polarity, _POLARITIES)
    options.profile = arguments.choice("profile", profile, _PROFILES)
    return options


class Board:
    """An immutable pattern of Gaussian blobs or solid discs. Lengths are mm from its centre, x right and y down."""

    _handle: Any
    _info: Any
    _seed: int | None = None  # for its sheet, if it was generated here

    def __init__(self, *_: object, **__: object) -> None:
        raise ArgumentError("make a Board with Board.standard, Board.generate, Board.from_blobs or Board.load")

    @classmethod
    def _adopt(cls, handle: Any) -> Board:
        board = cls.__new__(cls)
        board._handle, board._info = handle, lib.bb_board_get_info(handle)
        return board

    @classmethod
    def standard(cls, id: int, size: Size, *, name: str | None = None, profile: str = "gaussian") -> Board:
        """Board `id`, from 0 to 9999, of the standard family. An id is one pattern, and `size` only scales it.

        The name defaults to the id's digits. `profile="disc"` takes it from the family of solid discs.
        """
        return cls._standard(id, arguments.extent("size", size), name, profile)

    @classmethod
    def _standard(cls, id: int, size: tuple[float, float] | None, name: str | None, profile: str) -> Board:
        c_name = arguments.c_text("name", name)
        options = _options(c_name, 2, "dark", profile)
        return cls._adopt(
            create(
                "board", lib.bb_board_standard, arguments.integer("id", id, most=LAST_ID), *(size or (0, 0)), options
            )
        )

    @classmethod
    def generate(
        cls,
        size: Size,
        seed: int = 0,
        *,
        name: str | None = None,
        min_sigma: float = 0.2,
        max_diameter_fraction: float = 0.5,
        cutoff: float = 2.0,
        alpha: float = 1.6,
        scales_per_octave: int = 3,
        max_trials: int = 5000,
        polarity: str = "dark",
        profile: str = "gaussian",
    ) -> Board:
        """A custom board, packed from coarse to fine. The same arguments give the same pattern in every release.

        `size` is a side or (width, height). Give every board its own `seed`. The name defaults to a content id.
        `profile="disc"` gives another pattern, of solid discs with 5/8 of the radius of a Gaussian blob.
        """
        c_name = arguments.c_text("name", name)
        options = _options(c_name, cutoff, polarity, profile)
        options.min_sigma = arguments.number("min_sigma", min_sigma)
        options.max_diameter_fraction = arguments.number("max_diameter_fraction", max_diameter_fraction)
        options.alpha = arguments.number("alpha", alpha)
        options.scales_per_octave = arguments.integer("scales_per_octave", scales_per_octave)
        options.max_trials = arguments.integer("max_trials", max_trials)
        seed = arguments.integer("seed", seed, most=2**64 - 1)
        board = cls._adopt(create("board", lib.bb_board_generate, *arguments.extent("size", size), seed, options))
        board._seed = seed
        return board

    @classmethod
    def from_blobs(
        cls,
        blobs: ArrayLike,
        size: Size,
        cutoff: float = 2.0,
        *,
        name: str | None = None,
        polarity: str = "dark",
        profile: str = "gaussian",
    ) -> Board:
        """A board of the given blobs: (N, 3) of x, y and sigma, or with `profile="disc"` of x, y and radius."""
        rows, c_name = arguments.array("blobs", blobs, (-1, 3)), arguments.c_text("name", name)
        width, height = arguments.extent("size", size)
        options = _options(c_name, cutoff, polarity, profile)
        return cls._adopt(
            create("board", lib.bb_board_from_blobs, width, height, pointer("bb_blob", rows), len(rows), options)
        )

    @classmethod
    def load(cls, path: PathLike) -> Board:
        """Opens one of our board files, or one of BlobBoards.jl's."""
        return cls._adopt(create("board", lib.bb_board_load, arguments.c_path(path)))

    def save(self, path: PathLike) -> None:
        check(lib.bb_board_save(self._handle, arguments.c_path(path)))

    @property
    def name(self) -> str:
        return text(self._info.name)

    @property
    def id(self) -> int | None:
        """None for a custom board."""
        return self._info.id if self._info.family else None

    @property
    def family(self) -> str | None:
        """The name of its standard family; None for a custom board."""
        return text(self._info.family) if self._info.family else None

    @property
    def size(self) -> tuple[float, float]:
        """(width, height). A standard board that was given no size counts as 100 mm."""
        return self._info.width, self._info.height

    @property
    def blobs(self) -> np.ndarray:
        """A copy: (N, 3) of x, y and sigma, or a disc's radius."""
        return copy_array(self._info.blobs, (self._info.blob_count, 3))

    @property
    def cutoff(self) -> float:
        """A blob's radius, in sigmas; 1 for discs."""
        return self._info.cutoff

    @property
    def polarity(self) -> str:
        """The blobs' colour: "dark" or "light"."""
        return "dark" if self._info.polarity == lib.BB_POLARITY_DARK else "light"

    @property
    def profile(self) -> str:
        """The blobs' kind: "gaussian" or "disc"."""
        return "disc" if self._info.profile == lib.BB_PROFILE_DISC else "gaussian"

    def render(self, dpi: float = 300) -> np.ndarray:
        """The pattern alone, as uint8 linear reflectance. It fills the array exactly, so the true dpi is rounded."""
        density = arguments.positive("dpi", dpi) / MM_PER_INCH
        if density * self.size[0] * density * self.size[1] > MOST_PIXELS or density * max(self.size) > 65535:
            raise ArgumentError(
                f"dpi {dpi:g} goes beyond the limit of {MOST_PIXELS // 10**6} megapixels and 65535 pixels a side"
            )
        columns, rows = (max(1, round(side * density)) for side in self.size)
        pixels = np.empty((rows, columns), np.uint8)
        check(lib.bb_board_render(self._handle, columns, rows, pointer("uint8_t", pixels)))
        return pixels

    def scaled(self, factor: Size, vertical: float | None = None) -> Board:
        """The board that a print is if it came out `factor` times its size. The name stays.

        Two values, or a pair, are for x and y. Blobs stay round, which is near enough for a printer's stretch.
        """
        x, y = arguments.extent("factor", factor if vertical is None else (factor, vertical))
        size = self.size[0] * x, self.size[1] * y
        if self.id is not None:
            return Board._standard(self.id, size if self._info.sized else None, self.name, self.profile)
        return Board.from_blobs(
            self.blobs * [x, y, min(x, y)],
            size,
            self.cutoff,
            name=self.name,
            polarity=self.polarity,
            profile=self.profile,
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Board):
            return NotImplemented
        return self._facts() == other._facts() and np.array_equal(self.blobs, other.blobs)

    def __hash__(self) -> int:
        return hash(self._facts())

    def _facts(self) -> tuple[Any, ...]:
        return self.size, self.cutoff, self.name, self.polarity, self.profile, self.id, bool(self._info.sized)

    def __getstate__(self) -> tuple[Any, ...]:
        return self.blobs, *self._facts()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        blobs, size, cutoff, name, polarity = state[:5]
        profile = state[5] if len(state) > 5 else "gaussian"  # older pickles have none
        if len(state) > 6 and state[6] is not None:
            board = Board._standard(state[6], size if state[7] else None, name, profile)
        else:
            board = Board.from_blobs(blobs, size, cutoff, name=name, polarity=polarity, profile=profile)
        vars(self).update(vars(board))

    def __repr__(self) -> str:
        return f"<Board {self.name!r}, {self.size[0]:g} x {self.size[1]:g} mm, {self._info.blob_count} blobs>"
