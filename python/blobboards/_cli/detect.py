"""Find boards in images, folders, videos, ROS bags and live cameras.

  blobboards detect photo.jpg --camera camera.yaml --size 60
  blobboards detect clip.mp4 frames/ --boards boards --camera camera.yaml -o poses.csv --overlays seen
  blobboards detect rtsp://camera.local/stream --camera camera.yaml --size 60 --format jsonl
  blobboards detect run.bag --size 60 -o poses.mcap

Without --boards it searches ids 0 to 999 of the standard family. Poses need their --size, and --camera or a bag's
CameraInfo. They take the board's frame (origin at its centre, x right, y down, z
into the paper) to the camera's, in millimetres. Sequences are tracked from frame to frame.
"""

from __future__ import annotations

import argparse
import sys
from contextlib import AbstractContextManager, ExitStack, nullcontext
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from .._files.whole import replacing
from . import options as shared
from .console import Exit
from .inputs import BagChoice, Inputs, is_bag
from .outputs.mcap import mcap_sink
from .outputs.overlays import overlay_sink
from .outputs.records import FORMATS, Sink, csv_format, text_sink
from .outputs.viewer import LIVE, rerun_sink
from .search import Search

_FORMATS = (*FORMATS, "mcap")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser, live=True)
    shared.add_camera(parser)
    parser.add_argument(
        "--scale-camera", action="store_true", help="the images are the calibrated ones resized, not cropped"
    )
    parser.add_argument(
        "--rig", nargs="+", action="extend", type=Path, default=[], metavar="FILE", help="also report these rigs"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")
    parser.add_argument("--format", choices=_FORMATS, help="default: by the output's suffix, or else a table")
    parser.add_argument(
        "--overlays",
        type=Path,
        metavar="PATH",
        help="draw what was found: a folder of pictures, or an .mp4, .mov, .mkv or .avi video",
    )
    parser.add_argument(
        "--rerun", metavar="FILE", help=f"show the boards in 3D: an .rrd file, or '{LIVE}' to start Rerun's viewer"
    )
    parser.add_argument("--region", nargs=4, type=int, metavar=("X", "Y", "WIDTH", "HEIGHT"), help="search only here")
    parser.add_argument(
        "--deadline", type=shared.positive, metavar="SECONDS", help="for each frame: report what is verified by then"
    )
    parser.add_argument(
        "--preset",
        choices=("default", "paper"),
        default="default",
        help="paper: the published pipeline, which is far slower",
    )


def _open_output(path: Path | None, live: bool) -> AbstractContextManager[BinaryIO]:
    """A live run's lines must be readable while it goes on."""
    if path is None:
        return nullcontext(sys.stdout.buffer)
    return path.open("wb") if live else replacing(path)


def _sinks(stack: ExitStack, options: argparse.Namespace, search: Search, live: bool) -> list[Sink]:
    suffix = options.output.suffix.lower()[1:] if options.output else ""
    name = options.format or (suffix if suffix in _FORMATS else "table")
    sinks = [stack.enter_context(overlay_sink(options.overlays))] if options.overlays else []
    if options.rerun:
        sinks.append(stack.enter_context(rerun_sink(options.rerun)))
    stream = stack.enter_context(_open_output(options.output, live and name != "mcap"))
    if name == "mcap":
        return [
            *sinks,
            stack.enter_context(mcap_sink(stream, [board.name for board in search.gallery], list(search.rigs))),
        ]
    style = csv_format("finished") if options.deadline and name == "csv" else FORMATS[name]
    # Programs already read a lone record's .json file as an object.
    return [*sinks, stack.enter_context(text_sink(stream, style, name == "json" and not options.format and not live))]


def _check_usage(options: argparse.Namespace) -> None:
    bags = all(isinstance(path, Path) and is_bag(path) for path in options.inputs)
    if (options.rig or options.scale_camera) and not (options.camera or bags):
        options.usage_error("--rig and --scale-camera need --camera")
    if options.deadline and options.preset != "default":
        options.usage_error("--deadline needs the default preset")
    if options.rerun not in (None, LIVE) and not options.rerun.endswith(".rrd"):
        options.usage_error(f"--rerun takes {LIVE}, or a file's name that ends in .rrd")


def run(options: argparse.Namespace) -> Exit:
    _check_usage(options)
    search, found, interrupted = Search(options), False, False
    bags = BagChoice(options.topic, not options.camera, options.rectified, options.camera_model, options.readout)
    inputs = Inputs(options.inputs, bags, search.calibration.size if search.calibration else None)
    for flag in ("output", "overlays"):
        shared.protect_inputs(options, [*inputs.files, *options.rig], flag)
    records = search.records(inputs)
    first = list(islice(records, 1 if inputs.live else 0))  # a camera that cannot be opened must cost no older file
    with ExitStack() as stack:
        sinks = _sinks(stack, options, search, bool(inputs.live))
        try:
            for record in chain(first, records):
                for add in sinks:
                    add(record)
                found |= bool(record.detections)
        except KeyboardInterrupt:
            if options.output and options.output.exists() and not inputs.live:
                raise
            interrupted = True  # with no older file to protect, the results so far are kept
    if interrupted:
        return Exit.INTERRUPTED
    return Exit.FAILED if inputs.failed else Exit.DONE if found or inputs.live else Exit.NOTHING_FOUND
