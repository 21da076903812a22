"""The first stage's data: simulated frames, with blobs as the detector really fits them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from PIL import Image

from .._board import Board
from .._camera import Camera
from .._simulation import Print, Sheet, photograph, pinhole
from . import scenes
from .patches import Pairs, correspond, major_sigma, patch_cutter, projected, reference_patches
from .weights_file import Grid

_BOARDS_PER_FRAME = 0.5
_VIEWS_PER_PRINT = 24  # so that large, easy boards do not swamp small ones
_CLUTTER_PER_FRAME = 500
_LIGHT_SHARE = 0.1


@dataclass
class Dataset:
    pairs: Pairs
    on_board: np.ndarray  # the screen's patches
    off_board: np.ndarray


@dataclass
class _Frame:
    """The labelled ellipses of one picture."""

    ellipses: list[np.ndarray] = field(default_factory=lambda: [np.empty((0, 6))])
    labels: list[np.ndarray] = field(default_factory=lambda: [np.empty(0, int)])


def _label_print(
    camera: Camera, sheet: Sheet, item: Print, board: Board, found: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    true = projected(board, lambda points: camera.project(sheet.in_camera(points + np.array([item.x, item.y]))))
    views, blobs = correspond(found, true)
    if item.occluder and len(views):
        places = (sheet.hit_by(camera.unproject(found[views, :2])) - [item.x, item.y]) / board.size
        seen = ~item.occluder.hides(*places.T)
        views, blobs = views[seen], blobs[seen]
    chosen = rng.permutation(len(views))[:_VIEWS_PER_PRINT]
    ellipses, true = found[views[chosen]], true[blobs[chosen]]
    # Beside a board that it has found, the search takes shapes from that board's plane and only the size from the fit.
    grazing = major_sigma(true) ** 2 > 2 * np.sqrt(true[:, 2] * true[:, 4] - true[:, 3] ** 2)
    guided = rng.random(len(chosen)) < np.where(grazing, 0.55, 0.1)
    ellipses[guided, 2:5] = (true[:, 2:5] * (major_sigma(ellipses) / major_sigma(true))[:, None] ** 2)[guided]
    return ellipses, blobs[chosen]


def _off_the_prints(camera: Camera, sheets: Sequence[Sheet], found: np.ndarray) -> np.ndarray:
    rays, off = camera.unproject(found[:, :2]), np.ones(len(found), bool)
    for sheet in sheets:
        points = sheet.hit_by(rays)
        for item in sheet.prints:
            off &= (np.abs(points - [item.x, item.y]) > np.divide(item.marker.size, 2)).any(1)
    return found[off]


def simulate(frames: int, descriptor: Grid, screen: Grid, photographs: Sequence[Image.Image], seed: int) -> Dataset:
    rng = np.random.default_rng(seed)
    counts = {"dark": frames * _BOARDS_PER_FRAME, "light": frames * _BOARDS_PER_FRAME * _LIGHT_SHARE}
    boards = {kind: [scenes.random_board(rng, kind) for _ in range(int(count) + 1)] for kind, count in counts.items()}
    cutters = {kind: (patch_cutter(descriptor, boards[kind]), patch_cutter(screen, boards[kind])) for kind in boards}
    references = {board.name: reference_patches(cutters[kind][0], board) for kind in boards for board in boards[kind]}
    first_label = dict(zip(references, np.cumsum([0, *map(len, references.values())])))
    by_name = {board.name: board for kind in boards for board in boards[kind]}

    views, labels, confusers, on_board, off_board = [], [], [], [], []
    for _ in range(frames):
        kind = "light" if rng.random() < _LIGHT_SHARE else "dark"
        camera, conditions = (
            pinhole(scenes.FRAME_SIDE, scenes.FRAME_SIDE, rng.uniform(600, 2600)),
            scenes.random_conditions(rng),
        )
        sheets = scenes.random_sheets(rng, camera, boards[kind], conditions)
        background = scenes.random_background(rng, photographs)
        image = photograph(camera, sheets, conditions, int(rng.integers(2**62)), background)
        for_descriptor, for_screen = cutters[kind]
        found, frame = for_screen.extract(image).ellipses, _Frame()
        for sheet in sheets:
            for item in sheet.prints:
                ellipses, blobs = _label_print(camera, sheet, item, by_name[item.marker.name], found, rng)
                frame.ellipses.append(ellipses)
                frame.labels.append(blobs + first_label[item.marker.name])
        labelled, off = np.concatenate(frame.ellipses), rng.permutation(_off_the_prints(camera, sheets, found))
        labels += frame.labels
        views.append(for_descriptor.extract(image, labelled).patches.astype(np.float16))
        confusers.append(for_descriptor.extract(image, off[: _CLUTTER_PER_FRAME // 5]).patches.astype(np.float16))
        on_board.append(for_screen.extract(image, labelled).patches.astype(np.float16))
        off_board.append(for_screen.extract(image, off[:_CLUTTER_PER_FRAME]).patches.astype(np.float16))
        off_board.append(
            rng.permutation(for_screen.extract(background).patches)[:_CLUTTER_PER_FRAME].astype(np.float16)
        )
    pairs = Pairs(*(np.concatenate(part) for part in (list(references.values()), views, labels, confusers)))
    return Dataset(pairs, np.concatenate(on_board), np.concatenate(off_board))
