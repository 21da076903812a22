"""From each frame to its record: the camera that fits it, a detector or a tracker, and the rigs."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._binding.errors import ArgumentError, caution
from .._files.loading import load_rigs
from .._objects.camera import Camera
from .._search.detection import Detections
from .._search.detector import Detector, Tracker
from .._search.diagnosis import diagnose
from . import options as shared
from .console import warn
from .inputs import Inputs
from .inputs.frame import Frame
from .outputs.records import Record
from .prefetch import one_ahead

_MOST_DIAGNOSES = 5  # each costs a few more searches


def _fitted(known: Camera, size: tuple[int, int], may_scale: bool) -> Camera:
    if known.size is None and may_scale:
        caution("--scale-camera has no size to scale from: add image_width and image_height to the calibration")
    if known.size is None or known.size == size or (known._sensor and known._sensor.size == size):
        return known
    sizes = "the image is {}x{} but the calibration is for {}x{}".format(*size, *known.size)
    if not may_scale:
        raise ArgumentError(f"{sizes}. If it was resized and not cropped, give --scale-camera")
    x, y = np.divide(size, known.size)
    if abs(x / y - 1) > 0.01:
        raise ArgumentError(
            f"{sizes}, which has another shape: it was cropped or turned, and needs its own calibration"
        )
    return known.scaled(size)


class Search:
    """Keeps a detector while the camera stays the same, and a tracker for the length of a video."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self.gallery = options, shared.load_gallery(options)
        self.calibration, self.rigs = shared.load_camera(options), load_rigs(options.rig, self.gallery)
        self._key: object = None
        self._camera: Camera | None = None
        self._find: Callable[..., Detections]

    def _record(self, frame: Frame) -> Record:
        options, known = self._options, self.calibration or frame.camera
        tracked = frame.time is not None and options.preset == "default" and not options.region
        key = tracked and frame.path, known, frame.size if known else None
        if key != self._key or (tracked and frame.number == 0):
            self._camera = known and _fitted(known, frame.size, options.scale_camera)
            if tracked:
                self._find = Tracker(self.gallery, self._camera, device=options.device).update
            else:
                detector = Detector(self.gallery, self._camera, preset=options.preset, device=options.device)
                self._find = partial(detector.detect, region=options.region)
            self._key = key
        found = self._find(frame.picture, deadline=options.deadline, **({"time": frame.time} if tracked else {}))
        if self._camera and any(each.R is None for each in found):
            caution("a board with no --size gets corners and no pose")
        rigs = {name: pose for name, rig in self.rigs.items() if self._camera and (pose := rig.locate(found))}
        return Record(frame, found, rigs, self._camera)

    def records(self, inputs: Inputs) -> Iterator[Record]:
        diagnoses, refused = 0, None
        for frame in inputs if inputs.live else one_ahead(inputs):  # a live frame that is fetched ahead grows old
            try:
                record = self._record(frame)
            except ArgumentError as error:
                if inputs.live:
                    raise
                if frame.path != refused:  # once for a video
                    inputs.report(f"{frame.path}: {error}")
                refused = frame.path
                continue
            yield record
            found = record.detections
            if not found and found.finished and not frame.number and (diagnoses := diagnoses + 1) <= _MOST_DIAGNOSES:
                warn(
                    f"nothing in {frame.path}: "
                    f"{diagnose(frame.image, self.gallery, record.camera, device=self._options.device)}"
                )
