"""Measure how boards are fixed to one another, on a tool or in a room, from photographs or a video.

  blobboards rig photos/ --size 60 --camera camera.yaml -o cube.rig.json
  blobboards rig walk.mp4 --size 150 --distance 0 7 4210 -o room.rig.json    (also writes room.camera.yaml)
  blobboards rig annexe.mp4 --size 150 --camera camera.yaml --known room.rig.json -o floor.rig.json
  blobboards rig site/ --size 250 --camera camera.yaml --known centres.csv -o site.rig.json
  blobboards rig field/ --size 165.1 --camera camera.yaml --known drawing.json --format wpilib -o built.json

Every board that is seen joins the rig, so each must share a photograph with another. One that moves against the others
is left out. It prints each board's place and uncertainty, each print's stretch and bow, and which further views would
help, and draws a plan. With no --camera it fits the lens too. Use the file with `detect --rig`.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from .._binding.errors import ArgumentError, Warning
from .._files.calibration.writing import write_camera
from .._files.centres import SUFFIXES, read_centres
from .._objects.adjustment import CENTRE_DEVIATION, Adjustment, Centres, Distances
from .._objects.camera import Camera
from .._objects.detection import Detection
from .._objects.gallery import Gallery
from .._objects.rig import Rig
from .._search.detector import Detector
from .._search.in_flight import ahead
from .._settings.loading import RIG_SUFFIX, load_rig
from .._solvers.calibration import NothingFound, rough_lens
from .._solvers.calibration.review import rolls_one_way
from .._sources import Inputs
from . import options as shared
from . import tags as tagging
from .console import Exit, printable, progress, warn, working
from .outputs.field import write_field
from .outputs.plan import Plan
from .outputs.report import write_report
from .outputs.scene import scene_of_rig
from .outputs.survey import TURNED_VIEWS, advice, describe_lens, print_advice, print_boards, print_offsets, review
from .shots import Shots

_TAPE_DEVIATION = 1.0  # mm

Photographs = list[list[Detection]]


def _camera_file(options: argparse.Namespace) -> Path:
    name = options.output.name
    return options.output.parent / f"{name.removesuffix(RIG_SUFFIX).removesuffix('.json')}.camera.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser)
    shared.add_camera(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help=f"name it NAME{RIG_SUFFIX}")
    parser.add_argument("--origin", metavar="BOARD", help="whose frame the rig takes; default: the first that is seen")
    parser.add_argument(
        "--known",
        type=Path,
        metavar="FILE",
        help="a layout or an earlier map to extend, or a table of surveyed centres: id, x, y, z",
    )
    shared.add_tolerance(parser)
    tagging.add_arguments(parser)
    parser.add_argument(
        "--level",
        nargs="*",
        metavar="BOARD",
        help="make z up, by these boards on the floor or else by those that hang upright",
    )
    parser.add_argument(
        "--height", type=float, metavar="MM", help="with --level: of those boards, or of the origin, above z = 0"
    )
    parser.add_argument(
        "--format", choices=("rig", "wpilib", "fmap"), help="default: fmap for that suffix, or else rig"
    )
    parser.add_argument(
        "--distance",
        nargs=3,
        action="append",
        default=[],
        metavar=("A", "B", "MM"),
        help=f"taped between two boards' centres, to {_TAPE_DEVIATION:g} mm unless it is given as MM:DEVIATION",
    )
    parser.set_defaults(
        writes_report=True, further_outputs=lambda options: [_camera_file(options)] * (not options.camera)
    )


def _distances(options: argparse.Namespace, gallery: Gallery) -> Distances:
    distances: dict[tuple[str, str], tuple[float, float]] = {}
    for a, b, text in options.distance:
        mm, colon, deviation = text.partition(":")
        if not options.tags and (unknown := {a, b} - {board.name for board in gallery}):
            options.usage_error(f"--distance names {min(unknown)!r}, which is none of the boards")
        if a == b or (a, b) in distances or (b, a) in distances:
            options.usage_error(f"--distance needs two different boards, and each pair once: not {a} and {b}")
        try:
            distances[a, b] = shared.positive(mm), shared.positive(deviation) if colon else _TAPE_DEVIATION
        except argparse.ArgumentTypeError as error:
            options.usage_error(f"each number of --distance {error}")
    return distances


def _first_lens(options: argparse.Namespace, inputs: Inputs, gallery: Gallery) -> Camera:
    lens = rough_lens(
        partial(Shots([inputs]).of, 0), gallery, options.camera_model or "opencv", "the camera", options.device
    )
    return lens._with(readout=options.readout)


def _detect(inputs: Inputs, detector: Detector, camera: Camera, tags: tagging.Tags) -> Photographs:
    photographs = []
    for frame, finish in ahead(((frame, tags.begin(detector, frame, camera)) for frame in inputs), detector._lead):
        try:
            photographs.append([found for found in finish() if found.R is not None])
        except ArgumentError as error:
            inputs.report(f"{frame.path}: {error}")
    if not any(photographs):
        raise NothingFound
    return photographs


def _anchors(options: argparse.Namespace) -> tuple[Rig | None, Centres]:
    if options.known and options.known.suffix.lower() in SUFFIXES:
        return None, read_centres(options.known).in_mm()
    return load_rig(options.known, options.tolerance) if options.known else None, {}


def _survey(
    options: argparse.Namespace, inputs: Inputs, gallery: Gallery, known: Rig | None, centres: Centres
) -> tuple[Rig, Camera, Photographs]:
    distances, tags = _distances(options, gallery), tagging.Tags(options, [known] if known else [])

    def detected(camera: Camera) -> Photographs:
        return _detect(inputs, Detector(gallery, camera, device=options.device), camera, tags)

    def adjusted(camera: Camera) -> tuple[Rig, Camera, Photographs]:
        adjustment = Adjustment(options.origin, known and known._handle, fit_lens=not options.camera)
        adjustment.add_distances(distances)
        adjustment.add_centres(centres, options.tolerance[0] if options.tolerance else CENTRE_DEVIATION)
        adjustment.add_photographs(photographs := detected(camera))
        with working("fitting the layout", adjustment.progress):
            return Rig._adopt(adjustment.solve()), adjustment.fitted(camera), photographs

    if given := shared.load_camera(options):
        rig, camera, photographs = adjusted(given)
        if camera is not given:
            warn("with no --camera, the lens that fits is written to a file")
            photographs = detected(camera)
        return rig, camera, photographs
    # The first lens is rough, and loses boards near the edges. So the pictures are searched again with a better one.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Warning)
        better = adjusted(_first_lens(options, inputs, gallery))[1]
    return adjusted(better)


def _write(options: argparse.Namespace, rig: Rig, sizes: Mapping[str, Sequence[float]]) -> None:
    style = options.format or ("fmap" if options.output.suffix.lower() == ".fmap" else "rig")
    if style == "rig":
        rig.save(options.output)
    else:
        write_field(rig, sizes, options.output, style, options.known)


def run(options: argparse.Namespace) -> Exit:
    if not options.camera and (options.camera_index is not None or options.rectified):
        options.usage_error("--camera-index and --rectified need --camera")
    if (options.height is not None and options.level is None) or (options.level is not None and options.known):
        options.usage_error("--height needs --level, and --known fixes the frame without either")
    if options.tolerance and not options.known:
        options.usage_error("--tolerance needs --known")
    known, centres = _anchors(options)
    gallery, inputs = shared.load_sized_gallery(options, [known] if known else []), shared.open_inputs(options)
    try:
        rig, camera, photographs = _survey(options, inputs, gallery, known, centres)
    except NothingFound:
        warn("no board was found; `blobboards detect` says why")
        return Exit.FAILED if inputs.failed else Exit.NOTHING_FOUND
    try:
        rig = rig if options.level is None else rig.levelled(options.level, height=options.height or 0)
    except ArgumentError as error:
        inputs.report(f"--level, as {error}")  # the map is still worth keeping
    sizes = {found.name: found.board.size for detections in photographs for found in detections}
    _write(options, rig, sizes)
    for path in options.further_outputs(options):
        write_camera(camera, path)
    residuals, cameras = review(rig, progress(photographs, "photographs"))
    print_boards(rig, sizes, residuals)
    print_offsets(rig, known.members if known else {}, centres, sizes)
    if not options.camera:
        print(printable(f"{describe_lens(camera)}\nwrote {_camera_file(options)}"))
    needs_turns = not options.camera and rolls_one_way(
        np.array([found._as_searched()[0].R for each in photographs for found in each])
    )
    print_advice([*advice(rig, residuals), *[TURNED_VIEWS] * needs_turns])
    write_report(options.output, Plan(scene_of_rig(rig, photographs), cameras).draw())
    return Exit.FAILED if inputs.failed else Exit.DONE
