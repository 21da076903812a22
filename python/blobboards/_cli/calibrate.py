"""Find a camera's intrinsics from photographs of boards.

  blobboards calibrate photos/ -o camera.yaml
  blobboards calibrate left/ right/ --each-a-camera --size 180 -o camchain.yaml
  blobboards calibrate 0 -o camera.yaml    (live; it says which views it still needs)

Take 15 or more pictures of a large, stiff board, with the focus and zoom fixed. Tilt it in every direction, and bring
it into the image's corners: partial views count. This needs the 'calibrate' extra.
"""

from __future__ import annotations

import argparse
import io
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from .._binding.errors import ArgumentError
from .._files.images import Picture
from .._files.whole import write_bytes
from .._geometry.motions import rotation_vector
from .._objects.gallery import Gallery
from .._objects.rig import Rig
from .._search.detector import Detector
from .._solvers.calibration import Calibration, NothingFound, Source, calibrate_from
from .._solvers.calibration.lenses import LENSES
from . import options as shared
from .capture import capture
from .console import Exit, printable, warn
from .inputs import REPORT_SUFFIX, BagChoice, Inputs
from .outputs.camera_file import write_camchain, write_camera

_VIDEO_STEP, _SHORT_VIDEO = 5, 100  # frames; neighbours add little, unless there are few


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser, live=True)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("camera.yaml"), metavar="FILE", help="default: camera.yaml"
    )
    parser.add_argument(
        "--model",
        choices=LENSES,
        help="opencv, the default, has 5 coefficients; radtan, Kalibr's, has 4; rational has 8; the rest are for "
        "fisheyes",
    )
    parser.add_argument("--format", choices=("opencv", "ros", "kalibr"), help="whose YAML to write; default: opencv")
    parser.add_argument(
        "--each-a-camera",
        action="store_true",
        help="each input is another synchronised camera's; pictures pair up by their names, or the numbers in them",
    )
    parser.add_argument("--rig", type=Path, metavar="FILE", help="the boards' layout, such as a printed sheet's")


def _pairing(cameras: Sequence[Inputs]) -> dict[Path, Hashable]:
    """What pictures of one moment have in common: their name, its last number, or their place in the folder."""
    if len(cameras) == 1:
        return {path: path for path in cameras[0].files}
    for key in (lambda path: path.stem, lambda path: int("0" + "".join(re.findall("[0-9]+", path.stem)[-1:]))):
        keys = [[key(path) for path in inputs.files] for inputs in cameras]
        if all(
            len(set(each)) == len(each) > 1 and sum(bool(set(each) & set(other)) for other in keys) > 1 for each in keys
        ):
            return {path: key(path) for inputs in cameras for path in inputs.files}
    if len({len(inputs.files) for inputs in cameras}) > 1:
        raise ArgumentError("the cameras' pictures cannot be paired: give those of one moment the same name or number")
    return {path: place for inputs in cameras for place, path in enumerate(inputs.files)}


def _pictures(
    inputs: Inputs, pairing: dict[Path, Hashable], moments: dict[Hashable, int]
) -> Iterator[tuple[int, str, Picture]]:
    """Files that cannot be used leave `inputs`, so that they are reported once."""
    size, usable = None, {}
    for frame in inputs:
        size = size or frame.size
        if frame.size != size:
            if not frame.number:
                inputs.report("{} is {}x{}, but the first image is {}x{}".format(frame.path, *frame.size, *size))
        elif frame.time is None or 0 < frame.total <= _SHORT_VIDEO or (frame.number or 0) % _VIDEO_STEP == 0:
            usable[Path(frame.path)] = True
            yield (
                moments.setdefault((pairing[Path(frame.path)], frame.number), len(moments)),
                frame.title,
                frame.picture,
            )
    inputs.files = list(usable)


def _sources(cameras: Mapping[str, Inputs], gallery: Gallery, device: str | None) -> dict[str, Source]:
    if live := next((inputs for inputs in cameras.values() if inputs.live), None):
        if len(cameras) > 1:
            raise ArgumentError("live cameras are not in step with one another: record them first")
        frames = capture(live, Detector(gallery, device=device))
        pictures = [(moment, frame.title, frame.picture) for moment, frame in enumerate(frames)]
        return dict.fromkeys(cameras, lambda: pictures)
    pairing, moments = _pairing(list(cameras.values())), dict[Hashable, int]()
    return {name: partial(_pictures, inputs, pairing, moments) for name, inputs in cameras.items()}


def _print(result: Calibration, names: Sequence[str]) -> None:
    for index, (name, camera, pose) in enumerate(zip(names, result.cameras, result.poses)):
        views = result._views(index)
        print(
            printable(f"cam{index}, {name}: " * (len(names) > 1))
            + f"{len(views)} views, {sum(len(view.points) for view in views)} blobs, {result.rms:.3f} px RMS, "
            f"{result._coverage(index):.0%} of the image covered"
        )
        values, deviations = camera.K[[0, 1, 0, 1], [0, 1, 2, 2]], np.sqrt(np.diag(np.asarray(camera.covariance)))
        print("  ".join(map("{} {:.2f} (sd {:.2f})".format, ("fx", "fy", "cx", "cy"), values, deviations)))
        print(f"distortion {np.round(camera.dist, 5).tolist()}")
        if index:
            print(
                f"from cam0: {pose.t.round(2).tolist()} mm, {np.degrees(rotation_vector(pose.R)).round(3).tolist()} "
                "degrees"
            )
    print(f"the print's y is {result.stretch:.4f} times its x")


def _write(result: Calibration, path: Path, style: str) -> None:
    if style == "kalibr":
        write_camchain(result.cameras, result.poses, path)
    else:
        write_camera(result.camera, path, style)
    print(printable(f"wrote {path}"))
    if path.is_file() and path.resolve().parent == path.parent.resolve():  # not a pipe, nor a link to one
        picture, beside = io.BytesIO(), path.with_name(path.name + REPORT_SUFFIX)
        Image.fromarray(result.draw()).save(picture, "PNG")
        write_bytes(beside, picture.getvalue())
        print(printable(f"wrote {beside}"))


def run(options: argparse.Namespace) -> Exit:
    if options.each_a_camera and options.format not in (None, "kalibr"):
        options.usage_error("--each-a-camera writes a Kalibr camchain, and no other --format")
    style = "kalibr" if options.each_a_camera else options.format or "opencv"
    model = options.model or ("radtan" if style == "kalibr" else "opencv")
    if style == "kalibr" and model in ("opencv", "rational"):
        warn(f"Kalibr itself reads only four coefficients, and so not --model {model}; blobboards reads them all")
    shared.check_output(options.output)
    gallery, rig = shared.load_gallery(options), Rig.load(options.rig) if options.rig else None
    if options.each_a_camera:
        cameras = {str(path): Inputs([path], BagChoice(options.topic)) for path in options.inputs}
    else:
        cameras = {"the camera": Inputs(options.inputs, BagChoice(options.topic))}
    try:
        result = calibrate_from(_sources(cameras, gallery, options.device), gallery, model, rig, options.device)
    except NothingFound:
        warn("no board was found; `blobboards detect` says why")
        code = Exit.NOTHING_FOUND
    else:
        _print(result, list(cameras))
        _write(result, options.output, style)
        code = Exit.DONE
    return Exit.FAILED if any(inputs.failed for inputs in cameras.values()) else code
