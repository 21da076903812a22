"""Paper that is not flat, and heavy video compression."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence

import av
import numpy as np

import blobboards as bb
from blobboards._simulation import Print, Sheet, crumpled, facing, photograph, pinhole, rolled
from blobboards._simulation.bends import Bend

from . import errors, scenes
from .report import Report

_CAMERA, _FRAMES = pinhole(960, 600, 900, [-0.05, 0.02, 0, 0]), 25

Shape = Callable[[np.random.Generator], Bend | None]
SHAPES: dict[str, Shape] = {
    "flat": lambda rng: None,
    "curled to 200 to 500 mm": lambda rng: rolled(rng.uniform(200, 500) * rng.choice([-1, 1]), rng.uniform(0, np.pi)),
    "crumpled by 0.3 mm": lambda rng: crumpled(0.3, 60, int(rng.integers(2**31))),
    "round a can of 45 mm": lambda rng: rolled(45, rng.choice([0, np.pi / 2])),
    "flat, H.264 at CRF 35": lambda rng: None,
}


def through_h264(image: np.ndarray) -> np.ndarray:
    stream = io.BytesIO()
    with av.open(stream, "w", "h264") as file:
        video = file.add_stream("libx264", options={"crf": "35"})
        video.height, video.width = image.shape
        file.mux([*video.encode(av.VideoFrame.from_ndarray(image, "gray")), *video.encode()])
    with av.open(io.BytesIO(stream.getvalue())) as file:
        return next(file.decode()).to_ndarray(format="gray")


def frames(name: str, boards: Sequence[bb.Board], seed: int) -> Iterator[scenes.Frame]:
    """Six 60 mm boards, 70 to 150 pixels wide and tilted by up to 45 degrees."""
    rng = np.random.default_rng(seed)
    for index in range(_FRAMES):
        sheets = []
        for cell, board in enumerate(boards):
            pixel, distance = (170 + 310 * (cell % 3), 150 + 300 * (cell // 3)), 900 * 60 / rng.uniform(70, 150)
            pose = facing(_CAMERA, pixel, distance, *rng.uniform(0, [45, 360, 360]))
            sheets.append(Sheet(*pose, [Print(board)], margin=4, bend=SHAPES[name](rng)))
        image = photograph(_CAMERA, sheets, seed=index, background=scenes.background(_CAMERA))
        yield scenes.Frame(_CAMERA, sheets, through_h264(image) if "H.264" in name else image)


def run(report: Report, seed: int) -> None:
    boards = scenes.boards()[4:10]
    detector, rows = bb.Detector(bb.Gallery(boards, print_tolerance=0), _CAMERA), []
    for name in SHAPES:
        rows.append(
            [
                name,
                *errors.summary((frame.sheets, detector.detect(frame.image)) for frame in frames(name, boards, seed)),
            ]
        )
    report.table("Paper", ["60 mm boards", *errors.HEADING], rows)
