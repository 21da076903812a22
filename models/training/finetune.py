"""The second stage: the detector labels a user's photographs, and the descriptor learns from them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from .._binding.devices import DeviceChoice
from .._binding.errors import ArgumentError
from .._objects.board import Board
from .._objects.camera import Camera
from .._objects.detection import Detection, to_pixels
from .._objects.gallery import Gallery
from .._search.detector import Detector
from . import architectures
from .model import Model
from .optimise import recall, train_descriptor
from .patches import Pairs, correspond, joined, learned_blobs, patch_cutter, projected, reference_patches
from .simulated import simulate
from .weights_file import Grid, decode, encode

_RATE = 1e-3
_HELD_OUT = 5  # one photograph in this many
_LEAST_PATCHES = 200
_STEPS_PER_FRAME = 10  # of the simulated data that keeps the network from forgetting other boards and conditions
_WHOLLY_SEEN = 0.85


class Result(NamedTuple):
    weights: bytes
    photographs: int
    patches: int
    before: float
    after: float


def _label(detection: Detection, camera: Camera | None, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Indices of ellipses, and of the learned blobs that they show."""
    views, blobs = correspond(
        found, projected(detection.board, lambda points: to_pixels(detection, camera, np.pad(points, ((0, 0), (0, 1)))))
    )
    if detection.visible > _WHOLLY_SEEN:
        return views, blobs
    # An occluder has blobs of its own, so only those that were measured count.
    gaps = np.linalg.norm(learned_blobs(detection.board)[blobs, None, :2] - detection.object_points[:, :2], axis=-1)
    measured = gaps.min(1, initial=np.inf) < 1e-3
    return views[measured], blobs[measured]


def _label_all(
    images: Iterable[np.ndarray], gallery: Gallery, camera: Camera | None, grid: Grid, device: DeviceChoice
) -> list[Pairs]:
    """One for each photograph that shows a board. They share their references."""
    detector, cutter = Detector(gallery, camera, device=device), patch_cutter(grid, gallery.boards)
    first_label: dict[Board, int] = {}
    references: list[np.ndarray] = []
    photographs = []
    for image in images:
        detections = detector.detect(image)
        if not detections:
            continue
        features, views, labels = cutter.extract(image), [], []
        for detection in detections:
            if detection.board not in first_label:
                first_label[detection.board] = sum(map(len, references))
                references.append(reference_patches(cutter, detection.board))
            ellipses, blobs = _label(detection, camera, features.ellipses)
            views.append(features.patches[ellipses].astype(np.float16))
            labels.append(blobs + first_label[detection.board])
        photographs.append((np.concatenate(views), np.concatenate(labels)))
    shared = np.concatenate(references) if references else np.empty(0)
    # No confusers: what lies off the detected boards may be a board that was missed.
    return [Pairs(shared, views, labels, views[:0]) for views, labels in photographs]


def _pooled(photographs: list[Pairs]) -> Pairs:
    views, labels = zip(*((each.views, each.labels) for each in photographs))
    return dataclasses.replace(photographs[0], views=np.concatenate(views), labels=np.concatenate(labels))


def _resampled(pairs: Pairs, count: int) -> Pairs:
    chosen = np.resize(np.random.default_rng(0).permutation(len(pairs.views)), count)
    return dataclasses.replace(pairs, views=pairs.views[chosen], labels=pairs.labels[chosen])


def finetune(
    images: Iterable[np.ndarray], gallery: Gallery, camera: Camera | None, steps: int, device: DeviceChoice = None
) -> Result:
    """Starts from the gallery's network. The screen stays as it is."""
    descriptor, *screen = decode(gallery._weights or (files(__package__) / "descriptor.bbw").read_bytes())
    photographs = _label_all(images, gallery, camera, descriptor.grid, device)
    patches = sum(len(each.views) for each in photographs)
    if len(photographs) < 2 or patches < _LEAST_PATCHES:
        raise ArgumentError(
            f"only {patches} blobs in {len(photographs)} photographs could be labelled; fine-tuning needs "
            f"{_LEAST_PATCHES} in two or more"
        )
    own = _pooled([each for index, each in enumerate(photographs) if index % _HELD_OUT])
    rehearsal = simulate(steps // _STEPS_PER_FRAME + 1, descriptor.grid, architectures.screen().grid, [], seed=0).pairs
    held_out = joined(
        [_pooled(photographs[::_HELD_OUT]), _resampled(rehearsal, 0)]
    )  # among other boards' references too
    model = Model(descriptor)
    before = recall(model, held_out)
    count = max(len(own.views), len(rehearsal.views))
    train_descriptor(model, joined([_resampled(own, count), _resampled(rehearsal, count)]), steps, _RATE)
    return Result(encode([model.exported(), *screen]), len(photographs), patches, before, recall(model, held_out))
