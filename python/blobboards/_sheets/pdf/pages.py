"""Draws the pages. Here lengths are mm from a page's top-left corner, with y negated as PDF wants."""

from __future__ import annotations

import io
from collections.abc import Sequence

from PIL import Image
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from ..._objects.board import MM_PER_INCH, Board
from .layout import LABEL_MARGIN, MARGIN, RULER, SURROUND, Place, Size, is_label
from .text import draw_text
from .tiles import OVERLAP, Tile, window

SUBJECT = "Boards at true size, each with its id or seed"

_PIXELS_PER_SIGMA = 4.7  # of the smallest blob: 600 dpi for the default one
_MOST_PIXELS_A_SIDE = 12_000
_CLEARANCE = 2.5  # between a pattern and any other mark


def _pattern(board: Board) -> ImageReader:
    density = min(
        max(_PIXELS_PER_SIGMA / board.blobs[:, 2].min(), 1200 / max(board.size)), _MOST_PIXELS_A_SIDE / max(board.size)
    )
    return ImageReader(Image.fromarray(board.render(density * MM_PER_INCH)))


def _draw_discs(canvas: Canvas, place: Place) -> None:
    canvas.saveState()
    canvas.setFillGray(int(place.board.polarity == "light"))
    for x, y, radius in place.board.blobs.tolist():
        canvas.circle(place.x + x, -place.y - y, radius, stroke=0, fill=1)
    canvas.restoreState()


def _draw_axes(canvas: Canvas, left: float, top: float, length: float) -> None:
    """Arrows along the top and left edges."""
    x, y = left - _CLEARANCE - 1, top + _CLEARANCE + 1
    right, down = x + length, y - length
    canvas.lines([(x, y, right, y), (right, y, right - 1.4, y + 0.6), (right, y, right - 1.4, y - 0.6)])
    canvas.lines([(x, y, x, down), (x, down, x + 0.6, down + 1.4), (x, down, x - 0.6, down + 1.4)])
    draw_text(canvas, right + 0.8, y - 0.6, "x")
    draw_text(canvas, x - 0.7, down - 2.4, "y")


def _caption(board: Board) -> str:
    size = "{:g} x {:g} mm".format(*board.size)
    if board.family:
        return "   ".join([board.name] * (board.name != str(board.id)) + [f"id {board.id}", size, board.family])
    return f"{board.name}   {size}" + ("" if board._seed is None else f"   seed {board._seed}")


def _draw_pattern(canvas: Canvas, place: Place) -> None:
    board, (width, height) = place.board, place.board.size
    left, bottom = place.x - width / 2, -place.y - height / 2
    if board.polarity == "light":
        canvas.rect(left - 2, bottom - 2, width + 4, height + 4, stroke=0, fill=1)
    if board.profile == "disc":
        _draw_discs(canvas, place)
    else:
        canvas.drawImage(_pattern(board), left, bottom, width, height)


def _draw_board(canvas: Canvas, place: Place) -> None:
    board, (width, height) = place.board, place.board.size
    left, bottom = place.x - width / 2, -place.y - height / 2
    right, top = left + width, bottom + height
    _draw_pattern(canvas, place)
    # Marks in line with the edges, to measure the size by.
    near, far = _CLEARANCE, _CLEARANCE + 1.5
    canvas.lines([(right + near, y, right + far, y) for y in (bottom, top)])
    canvas.lines([(x, bottom - near, x, bottom - far) for x in (left, right)])
    _draw_axes(canvas, left, top, min(14, *board.size))
    draw_text(canvas, left, bottom - SURROUND - 0.8, _caption(board), width + SURROUND)


def _draw_label(canvas: Canvas, place: Place, size: Size) -> None:
    _draw_pattern(canvas, place)
    (width, height), lines = place.board.size, _caption(place.board).split("   ")
    if place.x < size[0] / 2:
        left = place.x + width / 2 + _CLEARANCE
        for row, line in enumerate(lines):
            draw_text(canvas, left, height / 2 - place.y - 3 * (row + 1), line, size[0] - left - LABEL_MARGIN)
    else:
        draw_text(canvas, LABEL_MARGIN, -place.y - height / 2 - 3.5, "   ".join(lines), size[0] - 2 * LABEL_MARGIN)


def _draw_tile(canvas: Canvas, tile: Tile, size: Size, form: str) -> None:
    """Each seam has a mark at both ends, outside the pattern."""
    left, top, width, height = window(size)
    canvas.saveState()
    outline = canvas.beginPath()
    outline.rect(left, -top - height, width, height)
    canvas.clipPath(outline, stroke=0)
    canvas.translate(tile.place.x, -tile.place.y)
    canvas.doForm(form)
    canvas.restoreState()
    xs = [left + OVERLAP / 2] * (tile.column > 0) + [left + width - OVERLAP / 2] * (tile.column < tile.columns - 1)
    ys = [top + OVERLAP / 2] * (tile.row > 0) + [top + height - OVERLAP / 2] * (tile.row < tile.rows - 1)
    canvas.lines([(x, -y, x, -y - 3) for x in xs for y in (top - 3.5, top + height + 0.5)])
    canvas.lines([(x, -y, x + 3, -y) for y in ys for x in (left - 3.5, left + width + 0.5)])
    where = f"row {tile.row + 1} of {tile.rows}, column {tile.column + 1} of {tile.columns}"
    draw_text(canvas, left, -top - height - 6.5, f"{_caption(tile.place.board)}   {where}", width)
    advice = "Cut along the top and left marks, and lay the cut edges on the marks of the pages above and to the left."
    draw_text(canvas, left, -top - height - 9.5, advice, width)


def _draw_ruler(canvas: Canvas, size: Size) -> None:
    left, y = (size[0] - RULER) / 2, MARGIN + 5 - size[1]
    canvas.line(left, y, left + RULER, y)
    canvas.lines([(left + at, y, left + at, y + (1 if at % 5 else 1.8 if at % 10 else 2.6)) for at in range(RULER + 1)])
    for at in range(0, RULER + 1, 10):
        draw_text(canvas, left + at - 0.7 * len(str(at)), y + 3.4, str(at))
    draw_text(canvas, left, y - 3.6, f'Print at 100 %, not "fit to page". Each ruler must measure {RULER} mm.')


def _draw_upright_ruler(canvas: Canvas, size: Size) -> None:
    """At the right, clear of the boards' corner marks."""
    x, top = size[0] - MARGIN + 0.5, (RULER - size[1]) / 2
    canvas.line(x, top, x, top - RULER)
    canvas.lines([(x, top - at, x - (0.7 if at % 5 else 1.2 if at % 10 else 1.9), top - at) for at in range(RULER + 1)])


def draw_pages(size: Size, pages: Sequence[Sequence[Place]], tiles: Sequence[Tile]) -> bytes:
    stream = io.BytesIO()
    canvas = Canvas(stream, (size[0] * mm, size[1] * mm), invariant=True)
    canvas.setTitle("BlobBoards")
    canvas.setSubject(SUBJECT)
    canvas.setViewerPreference("PrintScaling", "None")
    forms = {board: f"board{index}" for index, board in enumerate(dict.fromkeys(tile.place.board for tile in tiles))}
    for board, form in forms.items():  # so that the file holds its pattern once
        canvas.beginForm(form, -board.size[0], -board.size[1], *board.size)
        _draw_pattern(canvas, Place(board, 0, 0))
        canvas.endForm()
    every: list[Sequence[Place] | Tile] = [*pages, *tiles]
    for page in every:
        canvas.translate(0, size[1] * mm)
        canvas.scale(mm, mm)
        canvas.setLineWidth(0.15)
        if isinstance(page, Tile):
            _draw_tile(canvas, page, size, forms[page.place.board])
        elif is_label(size):
            _draw_label(canvas, page[0], size)
        else:
            for place in page:
                _draw_board(canvas, place)
        if not is_label(size):
            _draw_ruler(canvas, size)
        if size[1] >= RULER + 2 * MARGIN:
            _draw_upright_ruler(canvas, size)
        canvas.showPage()
    canvas.save()
    return stream.getvalue()
