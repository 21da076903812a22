"""Galleries and rigs from the paths that a user lists, for the command line and the ROS node."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._binding.errors import ArgumentError, FormatError, caution
from .._objects.board import LAST_ID, Board
from .._objects.gallery import OFFICE_TOLERANCE, USUAL_IDS, Gallery, check_sized, standard_boards
from .._objects.rig import Rig
from .._objects.rig_checks import check_names
from .ids import ids_in, sizes_in

RIG_SUFFIX = ".rig.json"


def boards_in(folder: Path) -> dict[Path, Board]:
    boards = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() == ".json" and not path.name.startswith("."):
            try:
                boards[path] = Board.load(path)
            except FormatError as error:
                if "not a blobboards-board file" not in str(error):  # a rig or a calibration may lie beside the boards
                    raise
    return boards


def _with_sizes_of(rigs: Iterable[Rig], sizes: Sequence[str], typed: dict[int, Any]) -> dict[int, Any]:
    """A size for all boards gives way to a layout that has that size among others. Any other is of boards that were
    printed to differ from its tags."""
    named, sides = sizes_in(list(sizes), []), dict(typed)
    for own in ({id: (size, size) for id, size in rig.sizes.items() if id <= LAST_ID} for rig in rigs):
        differing = [id for id in own if typed.get(id, own[id]) != own[id]]
        kept = [id for id in differing if id in named or typed[id] not in own.values()]
        sides |= {id: size for id, size in own.items() if id not in kept}
        for id in differing[:1]:
            caution(
                f"the layout gives id {id} a size of {own[id][0]:g} mm, and --size gives it {typed[id][0]:g}: "
                f"it is taken to be {sides[id][0]:g}"
                + f", and likewise for {len(differing) - 1} more"
                * (len(differing) > 1)
            )
    return sides


def typed_family(ids: str | None, sizes: Sequence[str], profile: str, rigs: Iterable[Rig] = ()) -> list[Board]:
    """The standard boards that are named by ids and sizes as users type them, or that the rigs give sizes."""
    listed = ids_in(ids) if ids else list(USUAL_IDS)
    return standard_boards(
        _with_sizes_of(rigs, sizes, sizes_in(list(sizes), listed)), listed if ids else USUAL_IDS, profile
    )


def load_gallery(
    paths: Sequence[Path],
    weights: Path | None,
    device: str | None,
    ids: str | None = None,
    sizes: Sequence[str] = (),
    profile: str | None = None,
    print_tolerance: float = OFFICE_TOLERANCE,
    rigs: Iterable[Rig] = (),
) -> Gallery:
    """With the standard family if there are no paths, or if anything is said of it."""
    standard = typed_family(ids, sizes, profile or "gaussian", rigs) if ids or sizes or profile or not paths else []
    boards: list[Board] = []
    for path in paths:
        if path.is_dir():
            boards += boards_in(path).values()
        elif path.suffix.lower() == ".bbg":
            saved = Gallery.load(path, weights=weights, device=device, print_tolerance=print_tolerance)
            if len(paths) == 1 and not standard:
                return saved
            boards += saved
        elif not path.name.endswith(RIG_SUFFIX):  # as a shell's *.json brings
            boards.append(Board.load(path))
    if paths and not boards:
        raise ArgumentError(
            f"there is no board file in {', '.join(map(str, paths))}: make some with `blobboards generate`"
        )
    named = {board.name for board in boards}
    boards += [board for board in standard if board.name not in named]
    return Gallery(boards, weights=weights, device=device, print_tolerance=print_tolerance)


def rig_source(path: Path) -> tuple[Path, str | None]:
    """The file, and the bundle that FILE:NAME picks from it."""
    text = str(path)
    for at in (at for at, character in enumerate(text) if character == ":" and not path.exists()):
        if Path(text[:at]).is_file():
            return Path(text[:at]), text[at + 1 :].replace(os.sep, "/")
    return path, None


def load_rig(path: Path, tolerance: tuple[float, float] | None = None) -> Rig:
    file, bundle = rig_source(path)
    return Rig.load(file, bundle=bundle, tolerance=tolerance)


def load_rigs(paths: Sequence[Path], tolerance: tuple[float, float] | None = None) -> dict[str, Rig]:
    """By their bundles' names, or else their files'."""
    named: dict[str, Path] = {}
    for path in paths:
        name = rig_source(path)[1] or path.name.removesuffix(RIG_SUFFIX)
        if named.setdefault(name, path).resolve() != path.resolve():
            raise ArgumentError(f'the rigs {named[name]} and {path} would both be called "{name}": rename one')
    return {name: load_rig(path, tolerance) for name, path in named.items()}


def check_rigs(rigs: Mapping[str, Rig], gallery: Gallery) -> None:
    known = {board.name for board in gallery}
    for name, rig in rigs.items():
        check_names(rig.members, known)
        check_sized([board for board in gallery if board.name in rig.members], f"the rig {name}")
        if not known & rig.members.keys():
            caution(f"none of the boards of the rig {name} is in the gallery: it has {list(rig.members)[:5]}")
