"""Make boards, simulate a photograph of them, and compare the detected poses with the truth."""

from __future__ import annotations

import argparse
import tempfile
import time
from itertools import count
from pathlib import Path

import numpy as np
from PIL import Image

from .._files.calibration.writing import write_camera
from .._files.whole import write_bytes
from .._objects.board import Board
from .._objects.gallery import Gallery
from .._search.detector import Detector
from .._search.drawing import draw
from .._sheets.pdf import write_pdf
from .._simulation import Conditions, Occluder, Print, Sheet, chi_square, facing, photograph, pinhole, pose_errors
from .console import Exit, printable, warn

# Name, side in mm, pixel, distance in mm, then tilt, its axis and roll in degrees, and the hidden share.
_SCENE = (
    ("near", 120, (330, 300), 520, (25, 40, -12), 0),
    ("oblique", 80, (760, 230), 430, (72, 80, 8), 0),
    ("half-hidden", 80, (1010, 490), 470, (30, 160, 20), 0.55),
    ("small", 40, (1090, 140), 950, (35, 110, 40), 0),
    ("upside-down", 60, (640, 570), 520, (45, 10, 175), 0),
)
_MOST_CHI_SQUARE = 60  # 95 % of true ones are below 12.6, and this leaves room for a tight covariance


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(writes_folder=True)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("blobboards-demo"), metavar="FOLDER", help="default: blobboards-demo"
    )


def _deliver(entry: Path, folder: Path) -> Path:
    """Copies a file or a folder of files, under another name if it would replace anything different."""
    files = {file.relative_to(entry): file.read_bytes() for file in (entry.iterdir() if entry.is_dir() else [entry])}
    target = folder / entry.name
    for copy in count(2):
        if not any((target / name).exists() and (target / name).read_bytes() != data for name, data in files.items()):
            break
        target = folder / f"{entry.stem}-{copy}{entry.suffix}"
    for name, data in files.items():
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        write_bytes(target / name, data)
    if target.name != entry.name:
        warn(f"{folder / entry.name} is not the demo's and is left alone; the demo's is {target.name}")
    return target


def run(options: argparse.Namespace) -> Exit:
    camera = pinhole(1280, 720, 1100, [-0.12, 0.05, 0, 0, 0])
    boards, sheets = [], []
    for seed, (name, side, pixel, distance, angles, hidden) in enumerate(_SCENE):
        boards.append(Board.generate(side, seed, name=name))
        occluder = Occluder(hidden, texture=0.3) if hidden else None
        sheets.append(Sheet(*facing(camera, pixel, distance, *angles), [Print(boards[-1], occluder=occluder)]))
    image = photograph(camera, sheets, Conditions(exposure=0.75), seed=1)

    detector = Detector(Gallery(boards), camera)
    detector.detect(image)
    start = time.perf_counter()
    detections = detector.detect(image)
    print(
        f"Found {len(detections)} of {len(boards)} boards in a simulated photograph, in "
        f"{time.perf_counter() - start:.2f} s on {detector.device.name}.\n"
    )
    print(f"{'board':<13}{'true x, y, z (mm)':>24}{'measured':>26}{'error':>20}{'visible':>9}")
    wrong = []
    for found in detections:
        truth = sheets[boards.index(found.board)]
        mm, degrees = pose_errors(found, truth.pose(truth.prints[0]))
        if not found.ambiguous and not chi_square(found, truth.pose(truth.prints[0])) < _MOST_CHI_SQUARE:
            wrong.append(found.name)
        places = "{:8.1f}{:8.1f}{:8.1f}  {:8.1f}{:8.1f}{:8.1f}".format(*truth.t, *np.asarray(found.t))
        print(
            f"{found.name:<13}{places}{mm:7.2f} mm{degrees:6.2f} deg{found.visible:9.0%}"
            + "  ambiguous" * found.ambiguous
        )

    with tempfile.TemporaryDirectory() as temporary:
        staged = Path(temporary)
        (staged / "boards").mkdir()
        for board in boards:
            board.save(staged / "boards" / f"{board.name}.json")
        write_pdf(boards, staged / "sheet.pdf")
        write_camera(camera, staged / "camera.yaml")
        Image.fromarray(image).save(staged / "photo.png")
        Image.fromarray(draw(image, detections, camera)).save(staged / "overlay.png")
        paths = {entry.name: _deliver(entry, options.output) for entry in sorted(staged.iterdir())}
    print(printable(f"\nWrote {options.output}: {', '.join(path.name for path in paths.values())}. Next:"))
    print(
        printable(
            f"  blobboards detect {paths['photo.png']} --boards {paths['boards']} --camera {paths['camera.yaml']}"
        )
    )
    if wrong:
        warn(f"the error of {', '.join(wrong)} is far beyond its covariance, so this device computes wrongly")
    return Exit.DONE if len(detections) == len(boards) and not wrong else Exit.FAILED
