"""Flags that several commands share, and what they load."""

from __future__ import annotations

import argparse
import math
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from .._binding.errors import ArgumentError
from .._objects.camera import MODELS, Camera
from .._objects.gallery import OFFICE_TOLERANCE, Gallery
from .._objects.rig import Rig
from .._search.framing import as_sensors
from .._settings import loading as _loading
from .._settings.ids import ids_in, sides_in
from .._sources import Inputs, files_in, orientation_of
from .._sources.bags import BagChoice, image_topics, is_bag
from .._sources.live import Address, Mode, source
from .console import Console

T = TypeVar("T")

_LONGEST_STEM = 250  # bytes, which leaves a file's name room for its suffix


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


def _typed(parse: Callable[[str], T]) -> Callable[[str], T]:
    """Makes a wrong value a matter of usage."""

    def parsed(text: str) -> T:
        try:
            return parse(text)
        except ArgumentError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


sides, ids = _typed(sides_in), _typed(ids_in)


def file_stem(name: str) -> str:
    """A user's text as one harmless file name. Different texts stay different."""
    stem = re.sub(r'^[.-]|[\\/:*?"<>|%]|\.(?=rig$)', lambda match: f"%{ord(match[0]):02X}", name)
    if len(data := stem.encode()) <= _LONGEST_STEM:
        return stem
    return f"{data[: _LONGEST_STEM - 10].decode(errors='ignore')}%%{zlib.crc32(data):08x}"


def add_search(parser: argparse.ArgumentParser, live: bool = False) -> None:
    kinds = "images, videos, ROS bags, or folders of them" + "; or one camera's index, device or URL" * live
    parser.add_argument("inputs", nargs="+", type=source if live else Path, metavar="INPUT", help=kinds)
    parser.add_argument("--topic", action="append", default=[], help="of a bag's images, if it has several")
    if live:
        parser.add_argument("--fps", type=positive, metavar="RATE", help="the frame rate to ask of a camera device")
        parser.add_argument("--mjpeg", action="store_true", help="ask a camera device for MJPEG, which is often faster")
    parser.add_argument(
        "-b",
        "--boards",
        nargs="+",
        action="extend",
        type=Path,
        default=[],
        metavar="PATH",
        help="custom boards' files, folders of them, or a saved gallery (.bbg); default: the standard family",
    )
    parser.add_argument(
        "--size",
        action="append",
        default=[],
        metavar="MM",
        help="the standard boards' side, which poses need; repeat it as IDS=MM for some, as in 0-3=120",
    )
    parser.add_argument("--id", metavar="IDS", help="the standard boards to search, as in 0-11,2500; default: 0-999")
    parser.add_argument("--profile", choices=("gaussian", "disc"), help="the standard family's; default: gaussian")
    parser.add_argument(
        "--print-tolerance",
        type=float,
        default=OFFICE_TOLERANCE,
        metavar="SHARE",
        help=f"how far a print may be stretched, as a standard deviation; 0 is exact; default: {OFFICE_TOLERANCE}",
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
        help="a calibration from OpenCV, ROS, Kalibr, COLMAP or many other tools, or a photograph with EXIF",
    )
    parser.add_argument("--camera-index", type=int, metavar="N", help="which of the file's cameras, from 0")
    parser.add_argument("--camera-model", choices=MODELS, help="the lens model, if the file does not name it")
    parser.add_argument(
        "--readout",
        type=float,
        metavar="SECONDS",
        help="from the first row's exposure to the last's; 0 for a global shutter",
    )
    parser.add_argument("--rectified", action="store_true", help="the images are rectified: use the file's matrix P")


def add_tolerance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance",
        nargs=2,
        type=float,
        metavar=("MM", "DEGREES"),
        help="how far each board may be from its layout, as standard deviations; default: by the layout's file",
    )


def add_each_a_camera(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--each-a-camera",
        action="store_true",
        help="each input, or each --topic, is another camera's; pictures pair up by their names or the numbers in "
        "them, and videos by their times and the motion that they show",
    )


def open_inputs(options: argparse.Namespace, bags: BagChoice | None = None, mode: Mode | None = None) -> Inputs:
    """Those of one camera."""
    if len(topics := list(dict.fromkeys(options.topic))) > 1:
        remedy = ", or give --each-a-camera" * hasattr(options, "each_a_camera")
        options.usage_error(f"--topic names {' and '.join(topics)}, but one camera has one topic: choose one{remedy}")
    return Inputs(options.inputs, (bags or BagChoice())._replace(topic=next(iter(topics), None)), mode, Console())


def open_cameras(options: argparse.Namespace, bags: BagChoice | None = None) -> dict[str, Inputs]:
    """For --each-a-camera, by name. A lone bag has a camera for each of its topics."""
    paths, topics = options.inputs, options.topic
    if any(isinstance(path, Address) for path in paths) and len(paths) > 1:
        raise ArgumentError("live cameras are not in step with one another: record them first")
    if len(paths) == 1 and isinstance(paths[0], Path) and is_bag(paths[0]):
        topics = topics or image_topics(paths[0])
        paths = paths * max(len(topics), 1)
    if len(topics) not in (0, 1, len(paths)):
        options.usage_error(
            f"there are {len(topics)} topics for {len(paths)} inputs: give one for all, or one for each"
        )
    pairs = list(zip(paths, topics if len(topics) > 1 else (topics or [None]) * len(paths)))
    if len(set(pairs)) < len(pairs):
        options.usage_error("two cameras have the same input: for a bag, give a --topic for each")
    return {
        f"{path} {topic or ''}".strip(): Inputs([path], (bags or BagChoice())._replace(topic=topic), None, Console())
        for path, topic in pairs
    }


def load_camera(options: argparse.Namespace, index: int | None = None) -> Camera | None:
    if not options.camera:
        return None
    camera = Camera.load(
        options.camera,
        options.camera_index if index is None else index,
        model=options.camera_model,
        rectified=options.rectified,
        readout=options.readout,
    )
    return as_sensors(camera) if _differ_in_orientation(getattr(options, "inputs", ())) else camera


def _differ_in_orientation(inputs: Sequence[Path | Address]) -> bool:
    """Only then can upside-down pictures be told from those of a camera that was calibrated so."""
    orientations = set()
    for path in (each for each in inputs if isinstance(each, Path)):
        with suppress(OSError):
            orientations |= set(map(orientation_of, files_in(path) if path.is_dir() else [path]))
    return {1, 3} <= (orientations | {1} if orientations & {6, 8} else orientations)


def load_gallery(options: argparse.Namespace, rigs: Iterable[Rig] = ()) -> Gallery:
    return _loading.load_gallery(
        options.boards,
        options.weights,
        options.device,
        options.id,
        options.size,
        options.profile,
        options.print_tolerance,
        rigs,
    )


def load_sized_gallery(options: argparse.Namespace, rigs: Sequence[Rig] = ()) -> Gallery:
    """For commands that need poses."""
    if not (options.boards or options.size or options.tags or any(rig.sizes for rig in rigs)):
        options.usage_error("give the boards' --size in mm, or custom --boards")
    return load_gallery(options, rigs)
