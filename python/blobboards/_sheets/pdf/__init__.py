"""True-size sheets for printing."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..._binding import arguments
from ..._binding.arguments import PathLike
from ..._binding.errors import ArgumentError
from ..._files.whole import write_bytes
from ..._geometry.pose import Pose
from ..._objects.board import Board
from ..._objects.rig import Rig
from ..._objects.twins import tell_of_twins
from .layout import fits, is_label, lay_out, paper_size
from .tiles import MOST_PAGES, tiles_of


def write_pdf(
    boards: Iterable[Board], path: PathLike, paper: str | tuple[float, float] = "A4", *, tile: bool = False
) -> list[Rig]:
    """Packs the boards onto pages at true size, each with its id or name, size and axes, and a ruler on every page.

    `paper` is "A5" to "A0", "Letter", "Legal", "Tabloid", or (width, height) in mm. Returns each page's rig, whose
    origin is the page's centre. Further copies of a board on one page are left out of its rig. With `tile`, a
    board that no page holds follows the others on several, which overlap and have marks to align them by.
    """
    from .pages import draw_pages  # ReportLab takes longer to import than all the rest

    members = arguments.instances("boards", boards, Board)
    if not members:
        raise ArgumentError("boards is empty")
    tell_of_twins(members)
    size = paper_size(paper)
    if tile and is_label(size):
        raise ArgumentError("a label is too small to tile on")
    large = [board for board in members if tile and not (fits(board, size) or fits(board, (size[1], size[0])))]
    small = [board for board in members if board not in large]
    size, pages = lay_out(small, size) if small else (size, [])
    tiles = [each for board in large for each in tiles_of(board, size)]
    if len(tiles) > MOST_PAGES:
        raise ArgumentError(f"the boards would take {len(tiles)} pages, beyond the limit of {MOST_PAGES} for tiles")
    write_bytes(path, draw_pages(size, pages, tiles))
    rigs = []
    for page in pages + [[each.place] for each in tiles]:
        poses: dict[str, Pose] = {}
        for board, x, y in page:
            poses.setdefault(board.name, Pose(np.eye(3), np.array([x - size[0] / 2, y - size[1] / 2, 0])))
        rigs.append(Rig(poses))
    return rigs
