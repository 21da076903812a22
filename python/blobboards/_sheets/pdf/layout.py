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
LABEL_MARGIN, _LABEL_TEXT = 2, 14

Size = tuple[float, float]


class Place(NamedTuple):
    """A board, and its centre."""

    board: Board
    x: float
    y: float


def paper_size(paper: str | Size) -> Size:
    if isinstance(paper, str):
        return arguments.choice("paper", paper.capitalize(), PAPERS)
    return arguments.extent("paper", paper)


def is_label(paper: Size) -> bool:
    """It has no room for a ruler, and takes one board with its caption beside it or below."""
    return max(paper) < RULER + 2 * MARGIN


def _on_label(board: Board, paper: Size) -> Place:
    (width, height), (x, y) = board.size, (side - 2 * LABEL_MARGIN for side in paper)
    is_beside = x - width >= _LABEL_TEXT
    if width > x or height > y - CAPTION * (not is_beside):
        raise ArgumentError(
            f"board {board.name!r} is {width:g} x {height:g} mm, but this label holds at most {x:g} x {y:g} mm, less "
            f"{_LABEL_TEXT} beside the board or {CAPTION} below it for its id: choose a smaller --size"
        )
    if is_beside:
        return Place(board, LABEL_MARGIN + width / 2, paper[1] / 2)
    return Place(board, paper[0] / 2, LABEL_MARGIN + height / 2)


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
    if is_label(paper):
        return paper, [[_on_label(board, paper)] for board in boards]
    for size in (paper, (paper[1], paper[0])):
        if all(fits(board, size) for board in boards):
            return size, _shelved(boards, size)
    board = max(boards, key=lambda board: (not fits(board, paper), max(board.size)))
    most_x, most_y = _room(paper)[0] - 2 * SURROUND, _room(paper)[1] - 2 * SURROUND - CAPTION
    raise ArgumentError(
        f"board {board.name!r} is {board.size[0]:g} x {board.size[1]:g} mm, but this paper holds at most "
        f"{most_x:g} x {most_y:g} mm: choose a larger paper, or tile it over several pages"
    )
