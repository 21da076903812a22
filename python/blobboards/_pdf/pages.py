"""Draws the pages. Here lengths are mm from a page's top-left corner, with y negated as PDF wants."""

from __future__ import annotations

import io
from collections.abc import Sequence

from PIL import Image
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from .._board import MM_PER_INCH, Board
from .layout import MARGIN, RULER, SURROUND, Place, Size
from .text import draw_text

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


def _draw_board(canvas: Canvas, place: Place) -> None:
    board, (width, height) = place.board, place.board.size
    left, bottom = place.x - width / 2, -place.y - height / 2
    right, top = left + width, bottom + height
    if board.polarity == "light":
        canvas.rect(left - 2, bottom - 2, width + 4, height + 4, stroke=0, fill=1)
    if board.profile == "disc":
        _draw_discs(canvas, place)
    else:
        canvas.drawImage(_pattern(board), left, bottom, width, height)
    # Marks in line with the edges, to measure the size by.
    near, far = _CLEARANCE, _CLEARANCE + 1.5
    canvas.lines([(right + near, y, right + far, y) for y in (bottom, top)])
    canvas.lines([(x, bottom - near, x, bottom - far) for x in (left, right)])
    _draw_axes(canvas, left, top, min(14, *board.size))
    draw_text(canvas, left, bottom - SURROUND - 0.8, f"{board.name}   {width:g} x {height:g} mm", width + SURROUND)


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


def draw_pages(size: Size, pages: Sequence[Sequence[Place]]) -> bytes:
    stream = io.BytesIO()
    canvas = Canvas(stream, (size[0] * mm, size[1] * mm), invariant=True)
    canvas.setTitle("BlobBoards")
    canvas.setSubject("Boards at true size, with a ruler on each axis")
    canvas.setViewerPreference("PrintScaling", "None")
    for page in pages:
        canvas.translate(0, size[1] * mm)
        canvas.scale(mm, mm)
        canvas.setLineWidth(0.15)
        for place in page:
            _draw_board(canvas, place)
        _draw_ruler(canvas, size)
        if size[1] >= RULER + 2 * MARGIN:
            _draw_upright_ruler(canvas, size)
        canvas.showPage()
    canvas.save()
    return stream.getvalue()
