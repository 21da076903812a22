"""Make boards to print.

  blobboards generate --id 0-11 --size 60 -o sheets
  blobboards generate --id 0 --profile disc --format svg -o sheets
  blobboards generate --size 600 --tile -o boards
  blobboards generate --camera camera.yaml --distance 500 3000 -o boards

Boards with an --id are the standard family's, and need no files. Without one they are custom boards: keep their files,
since detection needs them. Print at 100 %. If the sheet's rulers do not measure 100 mm, repeat the command with
--ruler. Each page with several boards also gets a rig file.
"""

from __future__ import annotations

import argparse
import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image

from .._binding.errors import ArgumentError, Error, FileError, caution
from .._files.whole import write_bytes
from .._objects.board import MM_PER_INCH, Board
from .._objects.rig import Rig
from .._objects.twins import same_pattern, tell_of_twins
from .._settings.loading import RIG_SUFFIX
from .._sheets.pdf import write_pdf
from .._sheets.pdf.layout import PAPERS, RULER, paper_size
from .._sheets.pdf.tiles import MOST_PAGES, pages_for
from .._sheets.svg import svg_of
from . import options as shared
from .console import Exit, printable, progress, warn
from .sizing import suggest

_USUAL_SIZE, _USUAL_MIN_SIGMA = 60.0, 0.2
_MOST_RESCALING = 0.3
_MOST_BOARDS = 20_000


def _paper(text: str) -> str | tuple[float, float]:
    if text[:1].isalpha() and text.capitalize() not in PAPERS:
        raise argparse.ArgumentTypeError(f"must be one of {', '.join(PAPERS)}, or WIDTHxHEIGHT in mm, not {text!r}")
    return text if text[:1].isalpha() else shared.sides(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(writes_folder=True)
    parser.add_argument("-o", "--output", type=Path, default=Path("boards"), metavar="FOLDER", help="default: boards")
    parser.add_argument(
        "--size", type=shared.sides, nargs="+", metavar="MM", help="sides, or WIDTHxHEIGHT; default: 60"
    )
    parser.add_argument("--id", type=shared.ids, metavar="IDS", help="standard boards, from 0 to 9999, as in 0-11,40")
    parser.add_argument(
        "--count", type=shared.count, default=1, metavar="N", help="different custom boards of each size"
    )
    parser.add_argument(
        "--seed", type=int, help="of a custom pattern, which --name does not decide; later boards count up; default: 0"
    )
    parser.add_argument("--name", help="of a single board, or the start of several names; default: board-SEED")
    parser.add_argument(
        "--format",
        choices=("pdf", "png", "svg"),
        default="pdf",
        help="pdf: sheets; png, and for discs svg: each pattern alone",
    )
    parser.add_argument("--paper", type=_paper, default="A4", help=f"{', '.join(PAPERS)}, or WIDTHxHEIGHT; default: A4")
    parser.add_argument("--tile", action="store_true", help="print a board that no page holds over several")
    parser.add_argument("--dpi", type=shared.positive, default=600, help="of the printer, and of a PNG; default: 600")
    parser.add_argument(
        "--ruler",
        type=shared.positive,
        nargs="+",
        metavar="MM",
        help="what the printed 100 mm rulers measure, the level one and then the upright one; corrects the board and "
        "rig files",
    )
    parser.add_argument("--force", action="store_true", help="replace files that differ")
    pattern = parser.add_argument_group("pattern")
    pattern.add_argument("--polarity", choices=("dark", "light"), default="dark", help="the blobs' colour")
    pattern.add_argument(
        "--profile", choices=("gaussian", "disc"), default="gaussian", help="disc: solid, where there is no grey"
    )
    pattern.add_argument("--min-sigma", type=shared.positive, metavar="MM", help="of the smallest blobs; default: 0.2")
    sizing = parser.add_argument_group("suggested sizes")
    sizing.add_argument(
        "--distance",
        type=shared.positive,
        nargs="+",
        metavar="MM",
        help="the working distance, or the nearest and the farthest",
    )
    sizing.add_argument(
        "--focal", type=shared.positive, metavar="PIXELS", help="the focal length, if there is no --camera"
    )
    shared.add_camera(parser)
    sizing.add_argument("--suggest", action="store_true", help="only print the suggestion")


def _apply_suggestion(options: argparse.Namespace) -> None:
    camera = shared.load_camera(options)
    if not options.distance or not (camera or options.focal):
        options.usage_error("a suggestion needs --distance, and --camera or --focal")
    size = min(map(min, options.size)) if options.size else None
    found = suggest(
        camera.K[0, 0] if camera else options.focal, min(options.distance), max(options.distance), options.dpi, size
    )
    print(found.explanation)
    options.size = options.size or [(found.size, found.size)]
    options.min_sigma = options.min_sigma or (None if options.id else found.min_sigma)


def _boards(options: argparse.Namespace) -> list[Board]:
    sizes = options.size or [(_USUAL_SIZE, _USUAL_SIZE)]
    if options.tile:  # before the patterns, which take long to make
        pages = sum(math.prod(pages_for(size, paper_size(options.paper))) for size in sizes)
        if pages > len(sizes) and pages * len(options.id or range(options.count)) > MOST_PAGES:
            raise ArgumentError(f"these boards are beyond the limit of {MOST_PAGES} pages for tiles")
    if options.id:
        return [Board.standard(each, sizes[0], profile=options.profile) for each in options.id]
    if len(sizes) * options.count > _MOST_BOARDS:
        options.usage_error(f"--count goes beyond the limit of {_MOST_BOARDS} boards")
    sizes = [size for size in sizes for _ in range(options.count)]
    boards = []
    for seed, size in enumerate(progress(sizes, "boards"), options.seed):
        name = options.name if options.name and len(sizes) == 1 else f"{options.name or 'board'}-{seed}"
        boards.append(
            Board.generate(
                size,
                seed,
                name=name,
                min_sigma=options.min_sigma or _USUAL_MIN_SIGMA,
                polarity=options.polarity,
                profile=options.profile,
            )
        )
    return boards


def _sheet_name(first: Board, options: argparse.Namespace) -> str:
    if not options.id:
        return f"sheet-{options.seed}"
    ids = "-".join(map(str, dict.fromkeys([options.id[0], options.id[-1]])))
    return f"{first.family}-{ids}-{first.size[0]:g}mm"


def _write_all(boards: Sequence[Board], options: argparse.Namespace, folder: Path) -> None:
    scale = np.resize(options.ruler or RULER, 2) / RULER
    for board in progress(boards, "boards"):
        stem = shared.file_stem(board.name)
        if board.id is None:
            board.scaled(*scale).save(folder / f"{stem}.json")
        if options.format == "png":
            pixels = board.render(options.dpi)
            dpi = np.divide(pixels.shape[::-1], board.size) * MM_PER_INCH
            Image.fromarray(pixels).save(folder / f"{stem}.png", dpi=tuple(dpi))
        if options.format == "svg":
            (folder / f"{stem}.svg").write_bytes(svg_of(board))
    if options.format == "pdf":
        sheet = _sheet_name(boards[0], options)
        rigs = write_pdf(boards, folder / f"{sheet}.pdf", options.paper, tile=options.tile)
        for page, rig in enumerate(rigs, 1):
            if len(rig.members) > 1:
                stem = sheet + f"-page-{page}" * (len(rigs) > 1)
                Rig({name: (R, t * [*scale, 1]) for name, (R, t) in rig.members.items()}).save(
                    folder / (stem + RIG_SUFFIX)
                )


def _boards_already_in(folder: Path) -> Iterator[Board]:
    for path in sorted(folder.glob("*.json")):
        with suppress(Error):
            yield Board.load(path)


def _is_older_sheet(path: Path) -> bool:
    """From a release whose captions differed, so that the same command gives other bytes."""
    from .._sheets.pdf.pages import SUBJECT

    data = path.read_bytes()
    return b"/Title (BlobBoards)" in data and f"/Subject ({SUBJECT})".encode() not in data


def _check_nothing_is_lost(staged: Sequence[Path], options: argparse.Namespace) -> None:
    """A board file may be all that describes something already printed."""
    same_boards = all((options.output / new.name).exists() for new in staged if new.suffix == ".json")
    for new in staged:
        old = options.output / new.name
        if (
            not old.exists()
            or old.read_bytes() == new.read_bytes()
            or (new.suffix == ".pdf" and same_boards and _is_older_sheet(old))
        ):
            continue
        if (
            options.ruler
            and new.suffix == ".json"
            and (new.name.endswith(RIG_SUFFIX) or same_pattern(Board.load(old), Board.load(new)))
        ):
            continue
        raise FileError(
            f"{old} exists and differs, so nothing was written: choose another --output or --seed, or give --force"
        )


def _check_usage(options: argparse.Namespace) -> None:
    custom = options.seed is not None or options.name or options.min_sigma or options.count != 1
    if options.id and (custom or options.polarity != "dark"):
        options.usage_error(
            "an --id decides the pattern and the name, and takes no --seed, --count, --name, --min-sigma or --polarity"
        )
    if options.id and len(options.size or ()) > 1:
        options.usage_error("--id takes one --size")
    if options.tile and options.format != "pdf":
        options.usage_error("--tile needs --format pdf")
    lengths = " and ".join(f"{length:g}" for length in options.ruler or ())
    if lengths and (len(options.ruler) > 2 or np.abs(np.divide(options.ruler, RULER) - 1).max() > _MOST_RESCALING):
        options.usage_error(
            f"--ruler is the measured length in mm of one or both {RULER} mm rulers, and cannot be {lengths}"
        )
    if options.format == "svg" and options.profile != "disc":
        options.usage_error("--format svg needs --profile disc: Gaussian blobs are grey, and are written as pixels")


def _tell_of_ruler(first: Board, options: argparse.Namespace) -> None:
    width, height = np.resize(options.ruler, 2) * first.size / RULER
    if options.id:
        print(f"detect these with --size {width:.5g}" + f"x{height:.5g}" * bool(width != height))
    else:
        lengths = " and ".join(f"{length:g}" for length in options.ruler)
        warn(f"the board files now describe the print whose rulers measure {lengths} mm")


def run(options: argparse.Namespace) -> Exit:
    _check_usage(options)
    if options.name and options.seed is None:
        caution("with no --seed the pattern is seed 0's, whatever its --name: give each board its own seed")
    options.seed = options.seed or 0
    if options.suggest or options.distance or options.focal or options.camera:
        _apply_suggestion(options)
    if options.suggest:
        return Exit.DONE
    with tempfile.TemporaryDirectory() as folder:
        _write_all(boards := _boards(options), options, Path(folder))
        staged = sorted(Path(folder).iterdir())
        if not options.force:
            _check_nothing_is_lost(staged, options)
        options.output.mkdir(parents=True, exist_ok=True)
        for file in staged:
            write_bytes(options.output / file.name, file.read_bytes())
            print(printable(str(options.output / file.name)))
    tell_of_twins(_boards_already_in(options.output))
    if options.ruler:
        _tell_of_ruler(boards[0], options)
    return Exit.DONE
