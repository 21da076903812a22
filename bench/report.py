"""Markdown, printed as it comes and kept in a file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from blobboards._solvers.evaluation import as_markdown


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
        self.say(as_markdown(title, heading, list(rows)))
