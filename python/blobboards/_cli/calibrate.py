"""Find a camera's intrinsics from photographs of boards.

  blobboards calibrate photos/ -o camera.yaml
  blobboards calibrate left/ right/ --each-a-camera --size 180 -o camchain.yaml
  blobboards calibrate run.bag --topic /left/image_raw --topic /right/image_raw --size 180 -o camchain.yaml
  blobboards calibrate 0 -o camera.yaml    (live; it says which views it still needs)

Take 15 or more pictures of a large, stiff board, with the focus and zoom fixed. Tilt it in every direction, turn it
on its side for some, and bring it into the image's corners: partial views count.
"""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from .._files.calibration.writing import write_camchain, write_camera
from .._geometry.motions import rotation_vector
from .._objects.gallery import Gallery
from .._objects.rig import Rig
from .._search.detector import Detector
from .._settings.loading import load_rig
from .._solvers.calibration import Calibration, NothingFound, calibrate_from
from .._solvers.calibration.models import MODELS
from .._sources import Inputs
from .._sources.live import Mode
from . import options as shared
from .capture import capture
from .console import Exit, printable, warn
from .outputs.report import write_report
from .outputs.survey import TURNED_VIEWS, describe_lens, print_advice
from .retiming import Retiming


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser, live=True)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("camera.yaml"), metavar="FILE", help="default: camera.yaml"
    )
    parser.add_argument(
        "--model",
        choices=MODELS,
        help="opencv, the default, has 5 coefficients; radtan, Kalibr's, has 4; rational has 8; the rest are for "
        "fisheyes",
    )
    parser.add_argument("--format", choices=("opencv", "ros", "kalibr"), help="whose YAML to write; default: opencv")
    shared.add_each_a_camera(parser)
    parser.set_defaults(writes_report=True)
    parser.add_argument("--rig", type=Path, metavar="FILE", help="the boards' layout, such as a printed sheet's")
    shared.add_tolerance(parser)


def _calibrate(
    options: argparse.Namespace, cameras: Mapping[str, Inputs], gallery: Gallery, model: str, rig: Rig | None
) -> Calibration:
    if live := next((inputs for inputs in cameras.values() if inputs.live), None):
        frames = capture(live, Detector(gallery, device=options.device))
        pictures = [(moment, frame.title, frame.picture) for moment, frame in enumerate(frames)]
        return calibrate_from(dict.fromkeys(cameras, lambda: pictures), gallery, model, rig, options.device)
    retiming = Retiming(cameras, gallery, model, rig, options.device)
    sources = {name: partial(retiming.shots.of, index) for index, name in enumerate(cameras)}
    return calibrate_from(sources, gallery, model, rig, options.device, retiming)


def _print(result: Calibration, names: Sequence[str]) -> None:
    for index, (name, camera, pose) in enumerate(zip(names, result.cameras, result.poses)):
        views = result._of(index)
        print(
            printable(f"cam{index}, {name}: " * (len(names) > 1))
            + f"{len(views)} views, {sum(len(view.pixels) for view in views)} blobs, {result.rms:.3f} px RMS, "
            f"{result._coverage(index):.0%} of the image covered"
        )
        print(describe_lens(camera))
        if index:
            print(
                f"from cam0: {pose.t.round(2).tolist()} mm, {np.degrees(rotation_vector(pose.R)).round(3).tolist()} "
                "degrees"
            )
    print(f"the print's y is {result.stretch:.4f} times its x")
    print_advice([TURNED_VIEWS] * result._rolls_one_way)


def _write(result: Calibration, path: Path, style: str) -> None:
    if style == "kalibr":
        write_camchain(result.cameras, result.poses, path)
    else:
        write_camera(result.camera, path, style)
    print(printable(f"wrote {path}"))
    write_report(path, result.draw())


def run(options: argparse.Namespace) -> Exit:
    options.each_a_camera |= len(set(options.topic)) > 1
    if options.each_a_camera and options.format not in (None, "kalibr"):
        options.usage_error("--each-a-camera writes a Kalibr camchain, and no other --format")
    style = "kalibr" if options.each_a_camera else options.format or "opencv"
    model = options.model or ("radtan" if style == "kalibr" else "opencv")
    if style == "kalibr" and model in ("opencv", "rational"):
        warn(f"Kalibr itself reads only four coefficients, and so not --model {model}; blobboards reads them all")
    rig = load_rig(options.rig, options.tolerance) if options.rig else None
    gallery = shared.load_gallery(options, [rig] if rig else [])
    if options.each_a_camera:
        cameras = shared.open_cameras(options)
    else:
        cameras = {"the camera": shared.open_inputs(options, mode=Mode(None, options.fps, options.mjpeg))}
    try:
        result = _calibrate(options, cameras, gallery, model, rig)
    except NothingFound:
        warn("no board was found; `blobboards detect` says why")
        code = Exit.NOTHING_FOUND
    else:
        _print(result, list(cameras))
        _write(result, options.output, style)
        code = Exit.DONE
    return Exit.FAILED if any(inputs.failed for inputs in cameras.values()) else code
