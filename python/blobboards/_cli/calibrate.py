"""Find a camera's intrinsics from photographs of boards.

  blobboards calibrate photos/ --boards boards -o camera.yaml

Take 15 or more pictures of a large, flat board, with the focus and zoom fixed. Tilt it in every direction, and bring it
into the image's corners: partial views count. This needs the 'opencv' extra.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._detector import Detector
from . import options as shared
from .camera_file import write_camera
from .console import Exit, optional_module, printable, warn
from .inputs import Inputs
from .intrinsics import LEAST_POINTS, View, calibrate

_VIDEO_STEP = 5  # frames; neighbours add little
_COVERAGE_CELLS, _LEAST_COVERAGE = 8, 0.7
_POOR_ERROR = 1.0  # pixels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("camera.yaml"), metavar="FILE", help="default: camera.yaml"
    )
    parser.add_argument(
        "--model",
        choices=("opencv", "rational", "fisheye"),
        default="opencv",
        help="opencv: 5 coefficients; rational: 8, for wide lenses",
    )
    parser.add_argument("--format", choices=("opencv", "ros"), default="opencv", help="whose YAML to write")


def _collect(inputs: Inputs, detector: Detector) -> tuple[list[View], tuple[int, int] | None]:
    """Each detection is a view. Files that cannot be used leave `inputs`, so that they are reported once."""
    views, size, usable = [], None, {}
    for frame in inputs:
        size = size or frame.size
        if frame.size != size:
            if not frame.number:
                inputs.report("{} is {}x{}, but the first image is {}x{}".format(frame.path, *frame.size, *size))
        elif (frame.number or 0) % _VIDEO_STEP == 0:
            usable[frame.path] = True
            views += [
                View(found.object_points, found.image_points)
                for found in detector.detect(frame.image)
                if len(found.image_points) >= LEAST_POINTS
            ]
    inputs.files = list(usable)
    return views, size


def _coverage(views: Sequence[View], size: tuple[int, int]) -> float:
    x, y = np.concatenate([view.pixels for view in views]).T
    return float(np.mean(np.histogram2d(x, y, _COVERAGE_CELLS, [(0, size[0]), (0, size[1])])[0] > 0))


def run(options: argparse.Namespace) -> Exit:
    cv2 = optional_module("cv2", "opencv", "calibrate")
    shared.check_output(options.output)
    gallery, inputs, camera = shared.load_gallery(options), Inputs(options.inputs), None
    # With a rough lens model, the second pass finds the boards that the lens bends most, and measures better.
    for _ in range(2):
        views, size = _collect(inputs, Detector(gallery, camera, device=options.device))
        if not views or size is None:
            warn("no board was found; `blobboards detect` says why")
            return Exit.FAILED if inputs.failed else Exit.NOTHING_FOUND
        solution = calibrate(cv2, views, options.model, size, camera)
        camera = solution.camera
    assert camera is not None and size is not None
    write_camera(camera, options.output, options.format)
    errors, coverage, K = np.concatenate(solution.errors), _coverage(views, size), camera.K
    rms = np.sqrt(np.mean(errors**2))
    print(f"{len(solution.errors)} views, {len(errors)} blobs, {rms:.3f} px RMS, {coverage:.0%} of the image covered")
    print(
        f"fx {K[0, 0]:.2f}  fy {K[1, 1]:.2f}  cx {K[0, 2]:.2f}  cy {K[1, 2]:.2f}  distortion "
        f"{np.round(camera.dist, 5).tolist()}"
    )
    print(printable(f"wrote {options.output}"))
    if coverage < _LEAST_COVERAGE:
        warn("distortion is a guess where no board was seen: add views near the image's edges and corners")
    if rms > _POOR_ERROR:
        warn("the fit is poor: check that the boards are flat and the focus fixed, or try another --model")
    return Exit.FAILED if inputs.failed else Exit.DONE
