"""Markdown, printed as it comes and kept in a file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path


class Report:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "report.md").write_text("")

    def say(self, text: str) -> None:
        print(text + "\n", flush=True)
        with (self.folder / "report.md").open("a", encoding="utf-8") as stream:
            stream.write(text + "\n\n")

    def table(self, title: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        cells = [list(map(str, row)) for row in (heading, *rows)]
        widths = [max(map(len, column)) for column in zip(*cells)]
        cells.insert(1, ["-" * width for width in widths])
        self.say(f"## {title}\n\n" + "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells))
