"""Flags that several commands share, and what they load."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._board import Board
from .._camera import MODELS, Camera
from .._errors import ArgumentError, FileError, FormatError
from .._gallery import Gallery

RIG_SUFFIX = ".rig.json"


def positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a positive number, not {text!r}")


def count(text: str) -> int:
    if not positive(text).is_integer():
        raise argparse.ArgumentTypeError(f"must be a whole number, not {text!r}")
    return int(float(text))


def sides(text: str) -> tuple[float, float]:
    """From "60" or "60x40"."""
    width, cross, height = text.lower().partition("x")
    return positive(width), positive(height if cross else width)


def file_stem(name: str) -> str:
    """A user's text as one harmless file name. Different texts stay different."""
    return re.sub(r'^[.-]|[\\/:*?"<>|%]|\.(?=rig$)', lambda match: f"%{ord(match[0]):02X}", name)


def check_output(path: Path) -> None:
    """Before long work, rather than after it."""
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise FileError(f"cannot write {path}: {'it is a folder' if path.is_dir() else 'its folder does not exist'}")


def protect_inputs(options: argparse.Namespace, others: Sequence[Path]) -> None:
    read = [*others, *options.boards, getattr(options, "camera", None), options.weights]
    if any(path and path.resolve() == options.output.resolve() for path in read):
        options.usage_error(f"--output would replace the input {options.output}")


def add_search(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="images, videos, or folders of them")
    parser.add_argument(
        "-b",
        "--boards",
        nargs="+",
        action="extend",
        type=Path,
        required=True,
        metavar="PATH",
        help="board files, folders of them, or a saved gallery (.bbg)",
    )
    parser.add_argument("--weights", type=Path, metavar="FILE", help="a network to use instead of the shipped one")
    parser.add_argument("--device", help='an index from `blobboards doctor`, "cpu", "gpu", or part of a name')


def add_camera(parser: argparse.ArgumentParser, required: bool = False) -> None:
    parser.add_argument(
        "-c",
        "--camera",
        type=Path,
        required=required,
        metavar="FILE",
        help="a calibration from OpenCV, ROS, Kalibr, COLMAP or many other tools",
    )
    parser.add_argument("--camera-index", type=int, default=0, metavar="N", help="which of the file's cameras, from 0")
    parser.add_argument("--camera-model", choices=MODELS, help="the lens model, if the file does not name it")
    parser.add_argument(
        "--readout",
        type=float,
        metavar="SECONDS",
        help="from the first row's exposure to the last's; 0 for a global shutter",
    )
    parser.add_argument("--rectified", action="store_true", help="the images are rectified: use the file's matrix P")


def load_camera(options: argparse.Namespace) -> Camera | None:
    if not options.camera:
        return None
    return Camera.load(
        options.camera,
        options.camera_index,
        model=options.camera_model,
        rectified=options.rectified,
        readout=options.readout,
    )


def _boards_in(folder: Path) -> Iterator[Board]:
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() == ".json" and not path.name.startswith("."):
            try:
                yield Board.load(path)
            except FormatError as error:
                if "not a blobboards-board file" not in str(error):  # a rig or a calibration may lie beside the boards
                    raise


def load_gallery(options: argparse.Namespace) -> Gallery:
    paths: Sequence[Path] = options.boards
    boards: list[Board] = []
    for path in paths:
        if path.is_dir():
            boards += _boards_in(path)
        elif path.suffix.lower() == ".bbg":
            saved = Gallery.load(path, weights=options.weights, device=options.device)
            if len(paths) == 1:
                return saved
            boards += saved
        elif not path.name.endswith(RIG_SUFFIX):  # as a shell's *.json brings
            boards.append(Board.load(path))
    if not boards:
        raise ArgumentError(
            f"there is no board file in {', '.join(map(str, paths))}: make some with `blobboards generate`"
        )
    return Gallery(boards, weights=options.weights, device=options.device)
