"""Tables as spreadsheets and scripts save them."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from .._binding.arguments import PathLike
from .._binding.errors import FormatError
from .text import decoded
from .whole import read_bytes

UNITS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_MOST_BYTES = 64 << 20
_SPELT_UNITS = {
    **{"millimetres": "mm", "millimeters": "mm", "metres": "m", "meters": "m", "inch": "in", "inches": "in"},
    **{"deg": "deg", "degree": "deg", "degrees": "deg", "°": "deg", "rad": "rad", "radians": "rad"},
    **{unit: unit for unit in UNITS},
}
_COMMENT = re.compile(r"^#(?![A-Z/0]{3,}[!?]|N/[AV]\b|NV\b)")  # but not a spreadsheet's error, such as #DIV/0!
_FILLER = ("tcp", "tool", "pose", "robot", "field", "transform")

Row = tuple[int, list[str]]  # with its line's number


def number_in(cell: str) -> float | None:
    """With either decimal mark. Brackets make it negative, as an accounting format has it."""
    text = re.sub(r"^\((.*)\)$", r"-\1", cell).strip("'[]° ").replace(" ", "")
    if "," in text and "." in text:  # the later mark is the decimal one
        text = text.replace("," if text.index(",") < text.index(".") else ".", "")
    text = text.replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text) else None


def rows_in(text: str, columns: int, is_header: Callable[[list[str]], object]) -> list[Row]:
    """Of a table that has at least so many columns."""
    lines = [(number, _COMMENT.sub("", line)) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    for delimiter in ";\t|, ":
        if sum(line.count(delimiter) >= columns - 1 for _, line in lines) * 2 >= len(lines):
            break
    comments = {number for number, line in enumerate(text.splitlines(), 1) if _COMMENT.match(line)}
    rows = []
    for number, line in lines:
        cells = next(
            csv.reader([line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True), []
        )
        cells = [cell.strip() for cell in cells]
        if any(cells) and (number not in comments or is_header(cells)):  # numpy.savetxt writes its header as a comment
            rows.append((number, cells))
    return rows


def heading(cell: str) -> tuple[str, str | None]:
    """Its plain name, and its unit."""
    words = [word for word in re.findall(r"[a-z\d]+|°", cell.lower()) if word not in _FILLER]
    unit = _SPELT_UNITS.get(words[-1]) if len(words) > 1 else None
    return "".join(words[:-1] if unit else words), unit


def values_in(row: Row, columns: Sequence[int]) -> list[float]:
    number, cells = row
    values = [number_in(cells[column]) if column < len(cells) else None for column in columns]
    if None in values:
        column = columns[values.index(None)]
        raise FormatError(
            f"line {number}, column {column + 1} must be a number, not {''.join(cells[column : column + 1])!r}"
        )
    return [value for value in values if value is not None]


@contextmanager
def table_text(path: PathLike) -> Iterator[str]:
    """Any fault in it is then told with the file's name."""
    data = read_bytes(path, _MOST_BYTES)
    try:
        if data.startswith((b"PK\3\4", b"\xd0\xcf")):
            raise FormatError("it is a workbook: save it as CSV")
        yield decoded(data)
    except (FormatError, csv.Error) as error:
        raise FormatError(f"{path}: {error}") from None
