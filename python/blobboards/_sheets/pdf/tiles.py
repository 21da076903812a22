"""A board that is larger than the paper, over several pages. Lengths are mm from a page's top-left corner."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._binding.errors import ArgumentError
from ..._objects.board import Board
from .layout import FOOTER, MARGIN, SURROUND, Place, Size

OVERLAP = 10  # that neighbouring pages both show
BORDER = 4  # of paper around the pattern
MOST_PAGES = 500


class Tile(NamedTuple):
    """One page's part of a board. Neighbours meet in the middle of their overlap."""

    place: Place
    row: int
    column: int
    rows: int
    columns: int


def window(paper: Size) -> tuple[float, float, float, float]:
    """The left, top, width and height of what a page shows. The marks and captions lie around it."""
    edge = MARGIN + SURROUND
    return edge, edge, paper[0] - 2 * edge, paper[1] - 2 * edge - FOOTER - SURROUND


def pages_for(sides: Size, paper: Size) -> tuple[int, int]:
    """The columns and the rows."""
    columns, rows = (
        max(math.ceil((side + 2 * BORDER - OVERLAP) / max(shown - OVERLAP, 1e-3)), 1)
        for side, shown in zip(sides, window(paper)[2:])
    )
    if rows * columns > MOST_PAGES:
        raise ArgumentError(
            "a board of {:g} x {:g} mm is beyond the limit of {} pages: choose a larger paper".format(
                *sides, MOST_PAGES
            )
        )
    return columns, rows


def tiles_of(board: Board, paper: Size) -> list[Tile]:
    (left, top, *shown), (columns, rows) = window(paper), pages_for(board.size, paper)
    steps = [side - OVERLAP for side in shown]
    x, y = left + BORDER + board.size[0] / 2, top + BORDER + board.size[1] / 2
    return [
        Tile(Place(board, x - column * steps[0], y - row * steps[1]), row, column, rows, columns)
        for row in range(rows)
        for column in range(columns)
    ]
