"""A board that is larger than the paper, over several pages. Lengths are mm from a page's top-left corner."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._binding.errors import ArgumentError
from ..._objects.board import Board
from .layout import FOOTER, MARGIN, SURROUND, Place, Size

OVERLAP = 10  # that neighbouring pages both show
BORDER = 4  # of paper around the pattern
_MOST_PAGES = 500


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


def tiles_of(board: Board, paper: Size) -> list[Tile]:
    left, top, *shown = window(paper)
    steps = [side - OVERLAP for side in shown]
    columns, rows = (
        max(math.ceil((side + 2 * BORDER - OVERLAP) / max(step, 1e-3)), 1) for side, step in zip(board.size, steps)
    )
    if rows * columns > _MOST_PAGES:
        raise ArgumentError(f"board {board.name!r} would take more than {_MOST_PAGES} pages: choose a larger paper")
    x, y = left + BORDER + board.size[0] / 2, top + BORDER + board.size[1] / 2
    return [
        Tile(Place(board, x - column * steps[0], y - row * steps[1]), row, column, rows, columns)
        for row in range(rows)
        for column in range(columns)
    ]
