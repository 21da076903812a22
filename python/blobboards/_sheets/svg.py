"""A disc board as vectors at true size, for cutters and engravers."""

from __future__ import annotations

import re
from xml.etree import ElementTree

import numpy as np

from .._objects.board import Board

_NOT_XML = re.compile(r"[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def _number(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def svg_of(board: Board) -> bytes:
    """The pattern alone. A cutter follows every shape, so only light discs get a ground."""
    width, height = map(_number, board.size)
    root = ElementTree.Element(
        "svg",
        xmlns="http://www.w3.org/2000/svg",
        width=f"{width}mm",
        height=f"{height}mm",
        viewBox=f"0 0 {width} {height}",
    )
    ElementTree.SubElement(root, "title").text = _NOT_XML.sub("\ufffd", board.name)
    if board.polarity == "light":
        ElementTree.SubElement(root, "rect", width=width, height=height, fill="black")
    discs = ElementTree.SubElement(root, "g", fill="white" if board.polarity == "light" else "black")
    for x, y, radius in board.blobs + np.append(board.size, 0) / 2:
        ElementTree.SubElement(discs, "circle", cx=_number(x), cy=_number(y), r=_number(radius))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"
