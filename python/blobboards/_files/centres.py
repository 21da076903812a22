"""A table of boards' surveyed centres. docs/rigs.md gives its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._binding.arguments import PathLike
from .._binding.errors import FormatError
from .tables import UNITS, Row, heading, number_in, rows_in, table_text, values_in

SUFFIXES = (".csv", ".tsv", ".txt")
_HEADINGS = (
    ("id", "name", "board", "label", "point", "pointid", "pt", "tag", "marker", "gcp"),
    ("x", "e", "east", "easting", "lon", "long", "longitude"),
    ("y", "n", "north", "northing", "lat", "latitude"),
    ("z", "h", "height", "elevation", "elev", "alt", "altitude", "up"),
    ("sd", "deviation", "sigma", "accuracy", "tolerance"),
)
_LEAST_SPAN = 300  # with no unit, centres that mostly lie within this are in metres, and otherwise in mm


class CentreTable(NamedTuple):
    rows: dict[str, np.ndarray]  # x, y, z and perhaps a deviation, as they are written
    units: Sequence[str | None]  # of those columns

    def in_mm(self) -> dict[str, np.ndarray]:
        places = np.array([row[:3] for row in self.rows.values()])
        span = 2 * np.median(np.linalg.norm(places - np.median(places, axis=0), axis=1))
        usual = next(filter(None, self.units[:3]), "m" if span < _LEAST_SPAN else "mm")
        return {name: row * [UNITS[unit or usual] for unit in self.units] for name, row in self.rows.items()}


def _columns(cells: Sequence[str]) -> list[int] | None:
    """If this is the header."""
    names = [heading(cell)[0] for cell in cells]
    found = [next((names.index(word) for word in words if word in names), None) for words in _HEADINGS]
    found[0] = 0 if found[0] is None and 0 not in found else found[0]
    return None if None in found[:4] else [column for column in found if column is not None]


def _name(row: Row, column: int) -> str:
    """A spreadsheet may have made 7.0 or 007 of an id."""
    if not (text := "".join(row[1][column : column + 1]).lstrip("'")):
        raise FormatError(f"line {row[0]} has no id")
    return str(int(whole[1])) if (whole := re.fullmatch(r"([0-9]{1,9})([.,]0*)?", text)) else text


def _parse(text: str) -> CentreTable:
    rows = rows_in(text, 4, _columns)
    start = next(
        (at for at, (_, cells) in enumerate(rows) if sum(number_in(cell) is not None for cell in cells) >= 3), None
    )
    if start is None:
        raise FormatError("it has no row of an id, x, y and z")
    header = next((cells for _, cells in reversed(rows[:start]) if _columns(cells)), None)
    if header is None and any(len(list(filter(None, cells))) >= 4 for _, cells in rows[:start]):
        raise FormatError("its header must name the columns id, x, y and z, or id, easting, northing and height")
    name, *columns = (header and _columns(header)) or range(4)
    units = [heading(header[column])[1] if header else None for column in columns]
    if set(units) - {None, *UNITS}:
        units = [None] * len(units)  # longitudes and latitudes, which only a ground-control list can use
    table: dict[str, np.ndarray] = {}
    for row in (row for row in rows[start:] if not _columns(row[1])):
        if any(row[1][len(header) :]) if header else any(number_in(cell) is not None for cell in row[1][4:]):
            raise FormatError(f"line {row[0]} has more numbers than columns: is a decimal comma unquoted?")
        if (board := _name(row, name)) in table:
            raise FormatError(f"line {row[0]} gives {board} a second time")
        table[board] = np.array(values_in(row, columns))
    return CentreTable(table, units)


def read_centres(path: PathLike) -> CentreTable:
    with table_text(path) as text:
        return _parse(text)
