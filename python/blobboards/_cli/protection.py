"""The one check, for every command, that each output can be written, and replaces no input or other output."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from pathlib import Path

from .._binding.errors import Error
from .._files.whole import check_output
from .._objects.board import Board
from .._settings.loading import rig_source
from .._sources import REPORT_SUFFIX, files_in, is_bag

_OUTPUTS = ("output", "overlays", "rerun")


def _is_board(path: Path) -> bool:
    with suppress(Error):
        return bool(Board.load(path))
    return False


def _is_read_from(folder: Path, flag: str, file: Path) -> bool:
    """Results may lie beside the inputs, so only what the folder is read for counts."""
    if flag == "boards":
        return any(each.samefile(file) for each in folder.glob("*") if each.is_file()) and _is_board(file)
    entries = folder.iterdir() if is_bag(folder) else files_in(folder)
    return any(_is_read(entry, flag, file) for entry in entries)


def _is_read(given: Path, flag: str, file: Path) -> bool:
    with suppress(OSError):  # the command itself tells of an input that cannot be read
        return _is_read_from(given, flag, file) if given.is_dir() else rig_source(given)[0].samefile(file)
    return False


def _inputs(options: argparse.Namespace) -> Iterator[tuple[str, Path]]:
    """Every path among the options that is not an output."""
    for flag, value in vars(options).items():
        values = value if isinstance(value, list) else [value]
        yield from ((flag, each) for each in values if isinstance(each, Path) and flag not in _OUTPUTS)


def _outputs(options: argparse.Namespace) -> Iterator[tuple[str, Path]]:
    for flag in _OUTPUTS:
        if value := getattr(options, flag, None):
            yield flag, Path(value)
    if getattr(options, "writes_report", False):
        yield "output", Path(f"{options.output}{REPORT_SUFFIX}")
    yield from (("output", path) for path in getattr(options, "further_outputs", lambda _: [])(options))


def protect_inputs(options: argparse.Namespace) -> None:
    outputs = list(_outputs(options))
    for flag, written in outputs:
        if written.is_file() and any(_is_read(path, name, written) for name, path in _inputs(options)):
            options.usage_error(f"--{flag} would replace the input {written}")
    for (first, path), (second, other) in combinations(outputs, 2):
        if path.resolve() == other.resolve() and (path.is_file() or not path.exists()):
            options.usage_error(f"--{first} and --{second} would both write {path}")
    for flag, written in outputs:
        if (
            flag == "output"
            and not getattr(options, "writes_folder", False)
            and not written.name.endswith(REPORT_SUFFIX)
        ):
            check_output(written)
