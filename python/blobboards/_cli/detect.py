"""Find boards in images, folders, videos, ROS bags and live cameras.

  blobboards detect photo.jpg --camera camera.yaml --size 60
  blobboards detect clip.mp4 frames/ --boards boards --camera camera.yaml -o poses.csv --overlays seen
  blobboards detect rtsp://camera.local/stream --camera camera.yaml --size 60 --format jsonl
  blobboards detect run.bag --size 60 -o poses.mcap
  blobboards detect walk.mp4 --camera camera.yaml --size 150 --rig room.rig.json -o run.tum
  blobboards detect left/ right/ --each-a-camera --camera camchain.yaml --size 30 --rig tool.rig.json
  blobboards detect images/ --centres survey.csv --projection EPSG:32632 -o gcp_list.txt

Without --boards it searches ids 0 to 999 of the standard family. Poses need their --size, and --camera, a bag's
CameraInfo or a photograph's EXIF. They take the board's frame (x right, y down, z into the paper) to the
camera's, in millimetres. A .tum file has the camera's poses in the rig, in metres. Sequences are tracked.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import chain, islice
from pathlib import Path

from .._binding.errors import caution
from .._files.centres import CentreTable, read_centres
from .._files.whole import replacing
from . import search as searching
from .console import Exit
from .outputs.ground_control import ground_control_sink
from .outputs.mcap import mcap_sink
from .outputs.overlays import overlay_sink
from .outputs.records import FORMATS, Record, Sink, csv_format, text_sink
from .outputs.smoothing import smoothing_sink
from .outputs.trajectory import trajectory_sink
from .outputs.viewer import LIVE, rerun_sink
from .search import Search

_FORMATS = (*FORMATS, "mcap", "tum", "gcp")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    searching.add_arguments(parser)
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
    parser.add_argument("--smooth", action="store_true", help="smooth a recording's poses, and write them at its end")
    parser.add_argument(
        "--centres", type=Path, metavar="FILE", help="a table of id, x, y, z, for OpenDroneMap's ground-control list"
    )
    parser.add_argument("--projection", metavar="TEXT", help='of that table, as in EPSG:32632 or "WGS84 UTM 32N"')
    searching.add_limits(parser)


def _format(options: argparse.Namespace) -> str:
    suffix = options.output.suffix.lower()[1:] if options.output else ""
    return options.format or ("gcp" if options.centres else suffix if suffix in _FORMATS[:-1] else "table")


def _results_sink(
    stack: ExitStack,
    options: argparse.Namespace,
    search: Search,
    centres: CentreTable | None,
    is_whole: Callable[[], bool],
) -> Sink:
    name, stream = _format(options), sys.stdout.buffer
    if options.output:
        stream = stack.enter_context(replacing(options.output, is_whole, search.is_live and name != "mcap"))
    if name == "mcap":
        return stack.enter_context(mcap_sink(stream, [board.name for board in search.gallery], list(search.rigs)))
    if centres:
        return ground_control_sink(stream, centres, options.projection)
    if name == "tum":
        return trajectory_sink(stream, len(search.cameras))
    style = csv_format("finished") if options.deadline and name == "csv" else FORMATS[name]
    # Programs already read a lone record's .json file as an object.
    return stack.enter_context(text_sink(stream, style, name == "json" and not options.format and not search.is_live))


class _Pictures:
    """Overlays and Rerun. One that fails is named, and costs none of the results."""

    def __init__(self, stack: ExitStack, options: argparse.Namespace, search: Search) -> None:
        self._sinks: list[Sink] = []
        self._report = search.cameras[0].report
        self._stack = ExitStack()
        stack.callback(self._attempt, self._stack.close)
        if options.overlays:
            files = [path for each in search.cameras for path in each.files]
            self._sinks.append(self._stack.enter_context(overlay_sink(options.overlays, files)))
        if options.rerun:
            self._sinks.append(self._stack.enter_context(rerun_sink(options.rerun)))

    def _attempt(self, step: Callable[[], object]) -> None:
        try:
            step()
        except Exception as error:  # the encoders raise kinds of their own
            self._report(f"a picture of the results: {str(error) or 'there is too little memory'}")

    def add(self, record: Record) -> None:
        for sink in self._sinks:
            self._attempt(partial(sink, record))


def _check_usage(options: argparse.Namespace) -> None:
    searching.check_usage(options)
    if options.rerun not in (None, LIVE) and not options.rerun.endswith(".rrd"):
        options.usage_error(f"--rerun takes {LIVE}, or a file's name that ends in .rrd")
    if len({_format(options) == "gcp", bool(options.centres), bool(options.projection)}) > 1:
        options.usage_error("a ground-control list needs both --centres and --projection, and no other --format")
    if (
        _format(options) == "table"
        and not options.format
        and options.output
        and options.output.suffix.lower() not in ("", ".txt", ".log", ".table")
    ):
        caution(
            f"{options.output} gets a table for people. The formats are {', '.join(_FORMATS)}: choose with --format"
        )
    if options.smooth and (options.centres or not all(isinstance(each, Path) for each in options.inputs)):
        options.usage_error("--smooth is for the poses of a recording, and not for a live camera or --centres")
    if _format(options) == "tum" and len(options.rig) != 1:
        options.usage_error("a trajectory is the camera's in one --rig, so give just one")


def run(options: argparse.Namespace) -> Exit:
    _check_usage(options)
    centres = read_centres(options.centres) if options.centres else None
    search, found, stop = Search(options), False, list[BaseException]()
    records, has_older = search.records(), bool(options.output and options.output.is_file())
    first = list(islice(records, 1))  # a run that reads nothing must cost no older file
    with ExitStack() as stack:
        sinks: list[Sink] = [_Pictures(stack, options, search).add] if first else []
        if first or not has_older:
            results = _results_sink(stack, options, search, centres, lambda: not stop or search.is_live)
            sinks.insert(0, stack.enter_context(smoothing_sink(results)) if options.smooth else results)
        try:
            for record in chain(first, records):
                for add in sinks:
                    add(record)
                found |= bool(record.detections)
        except (KeyboardInterrupt, Exception) as error:  # the results so far are finished first
            stop.append(error)
    if stop:
        raise stop[0]
    return Exit.FAILED if search.failed else Exit.DONE if found or search.is_live else Exit.NOTHING_FOUND
