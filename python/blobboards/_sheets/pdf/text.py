"""Text in any script, with the fonts that are at hand."""

from __future__ import annotations

import math
from functools import cache
from itertools import groupby

from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas

_HEIGHT = 2.5  # mm
_ASIAN_FONTS = {"gbk": "STSong-Light", "euc_kr": "HYSMyeongJo-Medium"}  # every PDF viewer supplies these


@cache
def _embedded_characters() -> frozenset[int]:
    try:
        font = TTFont("DejaVuSans", "DejaVuSans.ttf")
    except TTFError:
        return frozenset()
    registerFont(font)
    return frozenset(code for code in font.face.charToGlyph if code <= 0xFFFF)


def _font_for(character: str) -> str | None:
    if character.encode("cp1252", "ignore"):
        return "Helvetica"
    if ord(character) in _embedded_characters():
        return "DejaVuSans"
    for encoding, font in _ASIAN_FONTS.items():
        if character.encode(encoding, "ignore"):
            registerFont(UnicodeCIDFont(font))
            return font
    return None


def draw_text(canvas: Canvas, x: float, y: float, text: str, room: float = math.inf) -> None:
    """Shrunk to fit `room`. A character that no font has is written as its code point."""
    runs = [
        (font or "Helvetica", "".join(run if font else (f"<U+{ord(character):04X}>" for character in run)))
        for font, run in groupby(text, _font_for)
    ]
    height = min(_HEIGHT, room / sum(stringWidth(run, font, 1) for font, run in runs))
    line = canvas.beginText(x, y)
    for font, run in runs:
        line.setFont(font, height)
        line.textOut(run)
    canvas.drawText(line)
