"""The first stage's data: simulated frames, with blobs as the detector really fits them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from PIL import Image

from .._objects.board import Board
from .._objects.camera import Camera
from .._search.detector import Detector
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
    screened: tuple[np.ndarray, ...]  # the screen's patches: of clutter, of packed boards and of sparse ones


def _seen_blobs(
    camera: Camera, sheet: Sheet, item: Print, found: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ellipses that show blobs of a print, those blobs' indices, and their true ellipses."""
    board = cast(Board, item.marker)
    true = projected(board, lambda points: camera.project(sheet.in_camera(points + np.array([item.x, item.y]))))
    views, blobs = correspond(found, true)
    if item.occluder and len(views):
        places = (sheet.hit_by(camera.unproject(found[views, :2])) - [item.x, item.y]) / board.size
        seen = ~item.occluder.hides(*places.T)
        views, blobs = views[seen], blobs[seen]
    return found[views], blobs, true[blobs]


def _views(
    camera: Camera, sheet: Sheet, item: Print, found: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Some ellipses as the search would describe them, and their blobs."""
    seen = _seen_blobs(camera, sheet, item, found)
    chosen = rng.permutation(len(seen[0]))[:_VIEWS_PER_PRINT]
    ellipses, blobs, true = (part[chosen] for part in seen)
    # Beside a board that it has found, the search takes shapes from that board's plane and only the size from the fit.
    grazing = major_sigma(true) ** 2 > 2 * np.sqrt(true[:, 2] * true[:, 4] - true[:, 3] ** 2)
    guided = rng.random(len(chosen)) < np.where(grazing, 0.45, 0.1)
    ellipses[guided, 2:5] = (true[:, 2:5] * (major_sigma(ellipses) / major_sigma(true))[:, None] ** 2)[guided]
    return ellipses, blobs


def _off_the_prints(camera: Camera, sheets: Sequence[Sheet], found: np.ndarray) -> np.ndarray:
    rays, off = camera.unproject(found[:, :2]), np.ones(len(found), bool)
    for sheet in sheets:
        points = sheet.hit_by(rays)
        for item in sheet.prints:
            off &= (np.abs(points - [item.x, item.y]) > np.divide(item.marker.size, 2)).any(1)
    return found[off]


def _coarse_seeds(cutter: Detector, image: np.ndarray) -> np.ndarray:
    """Those that the search starts from, which are the seeds of the image at half its size."""
    halved = Image.fromarray(image.astype(np.float32)).resize(
        np.floor_divide(image.shape[::-1], 2).tolist(), Image.Resampling.BILINEAR
    )
    return cutter.extract(np.asarray(halved)).seeds * [2, 2, 4, 4, 4, 1] + [0.5, 0.5, 0, 0, 0, 0]


def _clearer(seeds: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """A sample of seeds that come clearest first, which leans to those as the search does."""
    return seeds[np.unique((rng.random(count if len(seeds) else 0) ** 2 * len(seeds)).astype(int))]


def _patches(cutter: Detector, image: np.ndarray, ellipses: Sequence[np.ndarray]) -> np.ndarray:
    return cutter.extract(image, np.concatenate([np.empty((0, 6)), *ellipses])).patches.astype(np.float16)


def simulate(frames: int, descriptor: Grid, screen: Grid, photographs: Sequence[Image.Image], seed: int) -> Dataset:
    rng = np.random.default_rng(seed)
    counts = {"dark": frames * _BOARDS_PER_FRAME, "light": frames * _BOARDS_PER_FRAME * _LIGHT_SHARE}
    boards = {kind: [scenes.random_board(rng, kind) for _ in range(int(count) + 1)] for kind, count in counts.items()}
    cutters = {kind: (patch_cutter(descriptor, boards[kind]), patch_cutter(screen, boards[kind])) for kind in boards}
    references = {board.name: reference_patches(cutters[kind][0], board) for kind in boards for board in boards[kind]}
    first_label = dict(zip(references, np.cumsum([0, *map(len, references.values())])))

    views, labels, confusers, on_board, on_dots, off_board = [], [np.empty(0, int)], [], [], [], []
    for _ in range(frames):
        kind = "light" if rng.random() < _LIGHT_SHARE else "dark"
        camera = pinhole(scenes.FRAME_SIDE, scenes.FRAME_SIDE, rng.uniform(600, 2600))
        conditions, background = scenes.random_conditions(rng), scenes.random_background(rng, photographs)
        sheets = scenes.random_sheets(rng, camera, boards[kind], conditions)
        image = photograph(camera, sheets, conditions, int(rng.integers(2**62)), background)
        for_descriptor, for_screen = cutters[kind]
        features, coarse = for_screen.extract(image), _coarse_seeds(for_screen, image)
        described, packed, sparse = list[np.ndarray](), list[np.ndarray](), list[np.ndarray]()
        for sheet, item in ((each, item) for each in sheets for item in each.prints):
            equal_dots = np.ptp(cast(Board, item.marker).blobs[:, 2]) == 0
            for seeds in (features.seeds, coarse):
                (sparse if equal_dots else packed).append(
                    _clearer(_seen_blobs(camera, sheet, item, seeds)[0], _VIEWS_PER_PRINT, rng)
                )
            if not equal_dots:  # they have too little in a patch to tell them apart
                ellipses, blobs = _views(camera, sheet, item, features.ellipses, rng)
                described.append(ellipses)
                labels.append(blobs + first_label[item.marker.name])
        views.append(_patches(for_descriptor, image, described))
        on_board.append(_patches(for_screen, image, packed))
        on_dots.append(_patches(for_screen, image, sparse))
        fitted, *clutter = (
            _off_the_prints(camera, sheets, each) for each in (features.ellipses, features.seeds, coarse)
        )
        confusers.append(_patches(for_descriptor, image, [_clearer(fitted, _CLUTTER_PER_FRAME // 5, rng)]))
        off_board.append(_patches(for_screen, image, [_clearer(each, _CLUTTER_PER_FRAME, rng) for each in clutter]))
        bare = _clearer(_coarse_seeds(for_screen, background), _CLUTTER_PER_FRAME, rng)
        off_board.append(_patches(for_screen, background, [bare]))
    pairs = Pairs(*(np.concatenate(part) for part in (list(references.values()), views, labels, confusers)))
    return Dataset(pairs, tuple(np.concatenate(part) for part in (off_board, on_board, on_dots)))
