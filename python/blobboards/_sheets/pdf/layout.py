"""Where boards go on pages. Lengths are mm from a page's top-left corner."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..._binding import arguments
from ..._binding.errors import ArgumentError
from ..._objects.board import Board

PAPERS = {
    "A5": (148, 210),
    "A4": (210, 297),
    "A3": (297, 420),
    "A2": (420, 594),
    "A1": (594, 841),
    "A0": (841, 1189),
    "Letter": (215.9, 279.4),
    "Legal": (215.9, 355.6),
    "Tabloid": (279.4, 431.8),
}
RULER = 100
MARGIN = 6  # that printers cannot reach
FOOTER = 12
SURROUND = 6  # on each side of a board, for its axes and corner marks
CAPTION = 3  # more below it

Size = tuple[float, float]


class Place(NamedTuple):
    """A board, and its centre."""

    board: Board
    x: float
    y: float


def paper_size(paper: str | Size) -> Size:
    if isinstance(paper, str):
        return arguments.choice("paper", paper.capitalize(), PAPERS)
    size = arguments.extent("paper", paper)
    if max(size) < RULER + 2 * MARGIN:
        raise ArgumentError(f"paper must be at least {RULER + 2 * MARGIN} mm long, for its ruler")
    return size


def _room(paper: Size) -> Size:
    return paper[0] - 2 * MARGIN, paper[1] - 2 * MARGIN - FOOTER


def _cell(board: Board) -> Size:
    return board.size[0] + 2 * SURROUND, board.size[1] + 2 * SURROUND + CAPTION


def fits(board: Board, paper: Size) -> bool:
    return paper[0] >= RULER + 2 * MARGIN and all(need <= room for need, room in zip(_cell(board), _room(paper)))


def _shelved(boards: Sequence[Board], paper: Size) -> list[list[Place]]:
    """In rows, tallest first."""
    (room_x, room_y), x, y, shelf = _room(paper), 0.0, 0.0, 0.0
    pages: list[list[Place]] = [[]]
    for board in sorted(boards, key=lambda board: -board.size[1]):
        width, height = _cell(board)
        if x + width > room_x:
            x, y, shelf = 0, y + shelf, 0
        if y + height > room_y:
            x = y = shelf = 0
            pages.append([])
        pages[-1].append(Place(board, MARGIN + x + width / 2, MARGIN + y + (height - CAPTION) / 2))
        x, shelf = x + width, max(shelf, height)
    return pages


def lay_out(boards: Sequence[Board], paper: Size) -> tuple[Size, list[list[Place]]]:
    """The page's size, turned if only that fits, and each page's boards."""
    for size in (paper, (paper[1], paper[0])):
        if all(fits(board, size) for board in boards):
            return size, _shelved(boards, size)
    board = max(boards, key=lambda board: (not fits(board, paper), max(board.size)))
    most_x, most_y = _room(paper)[0] - 2 * SURROUND, _room(paper)[1] - 2 * SURROUND - CAPTION
    raise ArgumentError(
        f"board {board.name!r} is {board.size[0]:g} x {board.size[1]:g} mm, but this paper holds at most "
        f"{most_x:g} x {most_y:g} mm: choose a larger paper, or tile it over several pages"
    )
