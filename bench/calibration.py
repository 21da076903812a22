"""Calibration from one bowed, stretched sheet, beside a chessboard on the same paper with OpenCV's solvers and
mrcal's."""

from __future__ import annotations

import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

import blobboards as bb
from blobboards._geometry.motions import nearest_rotation
from blobboards._simulation import Marker, Print, Sheet, facing, photograph
from blobboards._simulation.bends import Bend, lifted

from . import errors, scenes
from .report import Report

CAMERA = bb.Camera([[905, 0, 648], [0, 903, 352], [0, 0, 1]], [-0.14, 0.06, 0.0008, -0.0005, 0], size=(1280, 720))
_SIDE, _SQUARES, _VIEWS, _TRIALS = 180, (11, 10), 16, 6
_INNER = _SQUARES[0] - 1, _SQUARES[1] - 1


@dataclass(frozen=True)
class _Chessboard:
    name: str = "chess"
    size: tuple[float, float] = _SIDE, _SIDE * _SQUARES[1] / _SQUARES[0]

    def render(self, dpi: float) -> np.ndarray:
        y, x = (
            np.floor(squares * (np.arange(4 * pixels) + 0.5) / (4 * pixels))
            for pixels, squares in zip(np.rint(np.multiply(self.size[::-1], dpi / 25.4)), _SQUARES[::-1])
        )
        return np.rint(255 * ((x + y[:, None]) % 2).reshape(len(y) // 4, 4, -1, 4).mean((1, 3))).astype(np.uint8)


def warped(rng: np.random.Generator) -> Bend:
    """Edges about 1 mm off flat, and y stretched by up to 0.3 %."""
    (a, b, c), stretch = rng.choice([-1, 1], 3) * rng.uniform([0.7, 0, 0.3], [1.2, 0.4, 1]), rng.uniform(0.997, 1.003)

    def bend(points: np.ndarray) -> np.ndarray:
        u, v = np.moveaxis(points, -1, 0) / (_SIDE / 2)
        return lifted(points * [1, stretch], a * u * u + b * u * v + c * v * v + 0.15 * u**3)

    return bend


def views(marker: Marker, seed: int) -> list[scenes.Frame]:
    """The whole sheet is in view, as a chessboard needs."""
    rng, frames = np.random.default_rng(seed), list[scenes.Frame]()
    bend, outline = warped(rng), np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (_SIDE / 2 + 3)
    while len(frames) < _VIEWS:
        pixel = np.array([230 + 273 * (len(frames) % 4), 230 + 260 * (len(frames) // 4 % 2)]) + rng.normal(0, 40, 2)
        sheet = Sheet(
            *facing(CAMERA, pixel, rng.uniform(330, 520), *rng.uniform([15, 0, -20], [45, 360, 20])),
            [Print(marker)],
            10,
            bend=bend,
        )
        corners = CAMERA.project(sheet.in_camera(outline))
        if (corners > 0).all() and (corners < CAMERA.size).all():
            frames.append(
                scenes.Frame(CAMERA, [sheet], photograph(CAMERA, [sheet], None, len(frames), scenes.background(CAMERA)))
            )
    return frames


def _corners(frames: Sequence[scenes.Frame]) -> list[np.ndarray]:
    found = [cv2.findChessboardCornersSB(frame.image, _INNER, flags=cv2.CALIB_CB_ACCURACY) for frame in frames]
    grids = [points.reshape(_INNER[1], _INNER[0], 2) for seen, points in found if seen]
    # A bow is the sheet's own, so every view must count its corners from the same one.
    return [
        grid[:: int(np.sign(grid[-1, 0, 1] - grid[0, 0, 1])), :: int(np.sign(grid[0, -1, 0] - grid[0, 0, 0]))].reshape(
            -1, 2
        )
        for grid in grids
    ]


def _by_opencv(corners: Sequence[np.ndarray], releases_object: bool) -> bb.Camera:
    """With the object released, it fits each corner's place on the sheet too. Otherwise the sheet is flat."""
    grid = lifted(np.mgrid[: _INNER[1], : _INNER[0]][::-1].reshape(2, -1).T * _SIDE / _SQUARES[0], 0).astype(np.float32)
    fixed = _INNER[0] - 1 if releases_object else -1
    K, dist = cv2.calibrateCameraRO([grid] * len(corners), corners, CAMERA.size, fixed, None, None)[1:3]
    return bb.Camera(K, dist, size=CAMERA.size)


def _by_mrcal(corners: Sequence[np.ndarray]) -> bb.Camera:
    """It fits a bow along each axis, and rejects outliers."""
    rows = [f"{view}.png {x} {y} 0" for view, points in enumerate(corners) for x, y in points]
    command = (
        "mrcal-calibrate-cameras --corners-cache corners.vnl --lensmodel LENSMODEL_OPENCV5 --focal 900 --imagersize "
        "1280 "
        f"720 --object-spacing {_SIDE / _SQUARES[0] / 1000} --object-width-n {_INNER[0]} --object-height-n "
        f"{_INNER[1]} *.png"
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "corners.vnl").write_text("\n".join(["# filename x y level", *rows, ""]))
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        return bb.Camera.load(Path(folder, "camera-0.cameramodel"))


def projection_error(camera: bb.Camera, truth: bb.Camera = CAMERA) -> float:
    """Pixels RMS over the middle 90 % of each axis, after the turn that aligns the two best."""
    pixels = np.mgrid[0.05:0.95:20j, 0.05:0.95:20j].reshape(2, -1).T * truth.size
    rays = truth.unproject(pixels)
    turn = nearest_rotation(np.nan_to_num(camera.unproject(pixels)).T @ rays)
    return float(np.sqrt(np.nanmean(((camera.project(rays @ turn.T) - pixels) ** 2).sum(1))))


def _later(boards: Sequence[bb.Board], seed: int) -> scenes.Frame:
    rng = np.random.default_rng(seed)
    places = [(260 + 380 * (cell % 3), 190 + 340 * (cell // 3)) for cell in range(len(boards))]
    poses = [facing(CAMERA, place, rng.uniform(350, 600), *rng.uniform([10, 0, 0], [55, 360, 360])) for place in places]
    sheets = [Sheet(*pose, [Print(board)]) for pose, board in zip(poses, boards)]
    return scenes.Frame(CAMERA, sheets, photograph(CAMERA, sheets, None, seed, scenes.background(CAMERA)))


def run(report: Report, seed: int) -> None:
    board, small = bb.Board.generate(_SIDE, 99), scenes.boards()[4:10]
    gallery, later_gallery = bb.Gallery([board]), bb.Gallery(small, print_tolerance=0)
    cameras: dict[str, list[bb.Camera]] = defaultdict(list)
    misses, counts = [], []
    for trial in range(_TRIALS * seed, _TRIALS * (seed + 1)):
        frames = views(board, trial)
        cameras["blobboards"].append(bb.calibrate([frame.image for frame in frames], gallery).camera)
        corners = _corners(views(_Chessboard(), trial))
        cameras["chessboard and calibrateCameraRO"].append(_by_opencv(corners, releases_object=True))
        cameras["chessboard and calibrateCamera"].append(_by_opencv(corners, releases_object=False))
        cameras["chessboard and mrcal"].append(_by_mrcal(corners))
        for frame in frames:
            for found in bb.detect(frame.image, gallery):
                misses.append(
                    found.image_points - CAMERA.project(frame.sheets[0].in_camera(found.object_points[:, :2]))
                )
                counts.append(len(found.image_points))
    later, rows = [_later(small, index) for index in range(4)], []
    for name, each in cameras.items():
        poses = ((frame.sheets, bb.detect(frame.image, later_gallery, camera)) for camera in each for frame in later)
        sizes = list(map(projection_error, each))
        rows.append([name, f"{np.median(sizes):.3f}, {max(sizes):.3f}", *errors.summary(poses)[1:]])
    report.table(f"{_TRIALS} calibrations, and later poses", ["", "median, worst px", *errors.HEADING[1:]], rows)
    rms = np.sqrt(np.mean(np.sum(np.concatenate(misses) ** 2, axis=1)))
    report.say(
        f"Without a camera a view has a median of {np.median(counts):.0f} centres, {rms:.3f} px RMS from the truth."
    )
