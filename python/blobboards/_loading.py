"""Galleries and rigs from the paths that a user lists, for the command line and the ROS node."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from ._board import Board
from ._errors import ArgumentError, FormatError, caution
from ._gallery import Gallery
from ._rig import Rig
from ._rig_checks import check_names

RIG_SUFFIX = ".rig.json"


def _boards_in(folder: Path) -> Iterator[Board]:
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() == ".json" and not path.name.startswith("."):
            try:
                yield Board.load(path)
            except FormatError as error:
                if "not a blobboards-board file" not in str(error):  # a rig or a calibration may lie beside the boards
                    raise


def load_gallery(paths: Sequence[Path], weights: Path | None, device: str | None) -> Gallery:
    boards: list[Board] = []
    for path in paths:
        if path.is_dir():
            boards += _boards_in(path)
        elif path.suffix.lower() == ".bbg":
            saved = Gallery.load(path, weights=weights, device=device)
            if len(paths) == 1:
                return saved
            boards += saved
        elif not path.name.endswith(RIG_SUFFIX):  # as a shell's *.json brings
            boards.append(Board.load(path))
    if not boards:
        raise ArgumentError(
            f"there is no board file in {', '.join(map(str, paths))}: make some with `blobboards generate`"
        )
    return Gallery(boards, weights=weights, device=device)


def load_rigs(paths: Sequence[Path], gallery: Gallery) -> dict[str, Rig]:
    """By their files' names."""
    rigs, known = (
        {path.name.removesuffix(RIG_SUFFIX): Rig.load(path) for path in paths},
        {board.name for board in gallery},
    )
    for name, rig in rigs.items():
        check_names(rig.members, known)
        if not known & rig.members.keys():
            caution(f"none of the boards of the rig {name} is in the gallery: it has {list(rig.members)[:5]}")
    return rigs
