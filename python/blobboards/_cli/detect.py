"""Find boards in images, folders and videos.

  blobboards detect photo.jpg --boards boards --camera camera.yaml
  blobboards detect clip.mp4 frames/ --boards boards --camera camera.yaml -o poses.csv --overlays seen

Poses need --camera. They take the board's frame (origin at its centre, x right, y down, z into the paper) to the
camera's, in millimetres. Videos are tracked from frame to frame.
"""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np
from PIL import Image

from .._camera import Camera
from .._detection import Detections
from .._detector import Detector, Tracker
from .._diagnosis import diagnose
from .._drawing import draw
from .._errors import ArgumentError, caution
from .._files import replacing, write_bytes
from .._rig import Rig
from .._rig_checks import check_names
from . import options as shared
from .console import Exit, warn
from .frame import Frame
from .inputs import Inputs
from .prefetch import one_ahead
from .records import FORMATS, Format, Record, csv_format

_MOST_DIAGNOSES = 5  # each costs a few more searches


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser)
    shared.add_camera(parser)
    parser.add_argument(
        "--scale-camera", action="store_true", help="the images are the calibrated ones resized, not cropped"
    )
    parser.add_argument(
        "--rig", nargs="+", action="extend", type=Path, default=[], metavar="FILE", help="also report these rigs"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")
    parser.add_argument("--format", choices=FORMATS, help="default: by the output's suffix, or else a table")
    parser.add_argument("--overlays", type=Path, metavar="FOLDER", help="draw what was found on a copy of each frame")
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


class _Search:
    """Keeps a detector while the camera stays the same, and a tracker for the length of a video."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.gallery = options, shared.load_gallery(options)
        self.calibration = self.camera = shared.load_camera(options)
        self._key: object = None
        self._find: Callable[..., Detections]

    def _camera_for(self, frame: Frame) -> Camera | None:
        known = self.calibration
        if known and known.size is None and self.options.scale_camera:
            caution("--scale-camera has no size to scale from: add image_width and image_height to the calibration")
        if known is None or known.size in (None, frame.size) or (known._sensor and known._sensor.size == frame.size):
            return known
        sizes = "the image is {}x{} but the calibration is for {}x{}".format(*frame.size, *known.size or ())
        if not self.options.scale_camera:
            raise ArgumentError(f"{sizes}. If it was resized and not cropped, give --scale-camera")
        x, y = np.divide(frame.size, known.size or ())
        if abs(x / y - 1) > 0.01:
            raise ArgumentError(
                f"{sizes}, which has another shape: it was cropped or turned, and needs its own calibration"
            )
        return known.scaled(frame.size)

    def __call__(self, frame: Frame) -> Detections:
        options, self.camera = self.options, self._camera_for(frame)
        tracked = frame.time is not None and options.preset == "default" and not options.region
        key = tracked, repr(self.camera)
        if tracked and (key != self._key or frame.number == 0):
            self._find = Tracker(self.gallery, self.camera, device=options.device).update
        elif key != self._key:
            detector = Detector(self.gallery, self.camera, preset=options.preset, device=options.device)
            self._find = partial(detector.detect, region=options.region)
        self._key = key
        return self._find(frame.picture, deadline=options.deadline, **({"time": frame.time} if tracked else {}))


def _write_overlay(record: Record, camera: Camera | None, folder: Path, taken: set[Path]) -> None:
    frame, picture = record.frame, io.BytesIO()
    stem = frame.path.stem[:60] + ("" if frame.number is None else f"-{frame.number:06d}")
    path, copy = folder / f"{stem}.overlay.jpg", 1
    while path in taken:
        copy += 1
        path = folder / f"{stem}-{copy}.overlay.jpg"
    taken.add(path)
    Image.fromarray(draw(frame.image, record.detections, camera)).save(picture, "JPEG", quality=92)
    write_bytes(path, picture.getvalue())


def _records(inputs: Inputs, search: _Search, options: argparse.Namespace) -> Iterator[Record]:
    rigs = {path.name.removesuffix(shared.RIG_SUFFIX): Rig.load(path) for path in options.rig}
    known = {board.name for board in search.gallery}
    for name, rig in rigs.items():
        check_names(rig.members, known)
        if not known & rig.members.keys():
            caution(f"none of the boards of the rig {name} is among --boards: it has {list(rig.members)[:5]}")
    diagnoses, taken, refused = 0, set[Path](), None
    for frame in one_ahead(inputs):
        try:
            found = search(frame)
        except ArgumentError as error:
            if frame.path != refused:  # once for a video
                inputs.report(f"{frame.path}: {error}")
            refused = frame.path
            continue
        record = Record(frame, found, {name: pose for name, rig in rigs.items() if (pose := rig.locate(found))})
        if options.overlays:
            _write_overlay(record, search.camera, options.overlays, taken)
        yield record
        if not found and found.finished and not frame.number and (diagnoses := diagnoses + 1) <= _MOST_DIAGNOSES:
            warn(
                f"nothing in {frame.path}: "
                f"{diagnose(frame.image, search.gallery, search.camera, device=options.device)}"
            )


def _formatted(options: argparse.Namespace, records: Iterator[Record]) -> tuple[Format, Iterator[Record]]:
    suffix = options.output.suffix.lower()[1:] if options.output else ""
    name = options.format or (suffix if suffix in FORMATS else "table")
    if name == "json" and not options.format:  # programs already read a lone record's file as an object
        first = list(islice(records, 2))
        name, records = "jsonl" if len(first) == 1 else name, chain(first, records)
    return csv_format("finished") if options.deadline and name == "csv" else FORMATS[name], records


def run(options: argparse.Namespace) -> Exit:
    if (options.rig or options.scale_camera) and not options.camera:
        options.usage_error("--rig and --scale-camera need --camera")
    if options.deadline and options.preset != "default":
        options.usage_error("--deadline needs the default preset")
    inputs = Inputs(options.inputs)
    if options.output:
        shared.protect_inputs(options, [*inputs.files, *options.rig])
    search, found, interrupted = _Search(options), False, False
    if options.overlays:
        options.overlays.mkdir(parents=True, exist_ok=True)
    with replacing(options.output) if options.output else nullcontext(sys.stdout.buffer) as stream:
        style, records = _formatted(options, _records(inputs, search, options))
        stream.write(style.header.encode())
        try:
            for count, record in enumerate(records):
                stream.write((style.separator * bool(count) + style.lines(record)).encode("utf-8", "backslashreplace"))
                stream.flush()
                found |= bool(record.detections)
        except KeyboardInterrupt:
            if options.output and options.output.exists():
                raise
            interrupted = True  # with no older file to protect, the results so far are kept
        stream.write(style.footer.encode())
    if interrupted:
        return Exit.INTERRUPTED
    return Exit.FAILED if inputs.failed else Exit.DONE if found else Exit.NOTHING_FOUND
