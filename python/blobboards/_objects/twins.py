"""Boards of different names with one pattern, which no image can tell apart."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._binding.errors import caution
from .board import Board


def same_pattern(first: Board, second: Board) -> bool:
    """At any scale of either axis."""
    a, b = (board.blobs[:, :2] / board.size for board in (first, second))
    return a.shape == b.shape and np.allclose(a, b, atol=1e-6)


def twins(boards: Iterable[Board]) -> Iterator[tuple[Board, Board]]:
    firsts: dict[tuple[object, ...], list[Board]] = {}
    for board in boards:
        info = board._info
        key = (
            info.blob_count,
            info.polarity,
            round(info.blobs[0].x / info.width, 3),
            round(info.blobs[0].y / info.height, 3),
        )
        alike = firsts.setdefault(key, [])
        if (first := next((other for other in alike if same_pattern(other, board)), None)) is None:
            alike.append(board)
        elif first.name != board.name:
            yield first, board


def tell_of_twins(boards: Iterable[Board]) -> None:
    if pairs := list(twins(boards)):
        more = f" (as do {len(pairs) - 1} more pairs)" * (len(pairs) > 1)
        caution(
            f'"{pairs[0][0].name}" and "{pairs[0][1].name}" have the same pattern{more}, so either may be reported as '
            "the other. The pattern comes from the seed and not the name: give each board its own seed (--seed)"
        )
