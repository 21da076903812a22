"""Finding boards in images and in video."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding import arguments
from .._binding.devices import Device, DeviceChoice, device_of, set_compute
from .._binding.errors import ArgumentError
from .._binding.native import create, ffi, lib, pointer
from .._objects.camera import Camera, CameraLike
from .._objects.detection import Detections, detections_of, statistics_of
from .._objects.gallery import Gallery, Sizes, gallery_for
from .._objects.rig import Rig
from .features import Features, features_of
from .framing import Framing, Lens, Region, as_lens, framed
from .images import ImageLike, as_array, as_picture, c_image
from .in_flight import ahead, frames_in_flight

_PRESETS = {"default": lib.BB_PRESET_DEFAULT, "fast": lib.BB_PRESET_FAST, "paper": lib.BB_PRESET_PAPER}


def _options(
    preset: str, device: DeviceChoice = None, kernels: str = "auto", profile: bool = False, rigs: Iterable[Rig] = ()
) -> tuple[Any, Any]:
    """A bb_detector_options, and what must outlive it."""
    options, listed = ffi.new("bb_detector_options *"), arguments.instances("rigs", rigs, Rig)
    lib.bb_detector_options_defaults(options)
    options.preset = arguments.choice("preset", preset, _PRESETS)
    options.profile = bool(profile)
    options.rigs = handles = ffi.new("bb_rig *[]", [rig._handle for rig in listed])
    options.rig_count = len(listed)
    return options, (set_compute(options.compute, device, kernels), handles, listed)


def _c_camera(camera: Camera | None) -> Any:
    return ffi.NULL if camera is None else camera._handle


def _c_region(region: Region | None) -> Any:
    if region is None:
        return ffi.NULL
    if np.shape(region) != (4,):
        raise ArgumentError(f"region must be (x, y, width, height), not {region!r}")
    return ffi.new("bb_region *", [arguments.integer("region", value, -(2**30), 2**30) for value in region])


def _call_options(deadline: float | None = None, smallest: float | None = None) -> Any:
    options = ffi.new("bb_call_options *")
    options.deadline = 0 if deadline is None else arguments.positive("deadline", deadline)
    options.smallest = 0 if smallest is None else arguments.positive("smallest", smallest)
    return options


def _search(
    detector: Any, image: ImageLike, lens: Lens, region: Region | None, options: Any = ffi.NULL
) -> tuple[Any, Framing]:
    """A bb_result, and how the image was searched."""
    framing = framed(as_picture(image), lens)
    view, _pixels = c_image(framing.pixels)
    _c_region(region)
    given = view, _c_camera(framing.camera), _c_region(framing.region(region)), options
    return create("result", lib.bb_detector_detect_with, detector, *given), framing


def _detections(result: Any, framing: Framing, gallery: Gallery) -> Detections:
    return framing.upright(detections_of(result, gallery, framing.camera))


def detect(
    image: ImageLike,
    gallery: Gallery | None = None,
    camera: CameraLike | None = None,
    *,
    size: Sizes = None,
    preset: str = "default",
    region: Region | None = None,
    deadline: float | None = None,
    smallest: float | None = None,
    rigs: Iterable[Rig] = (),
) -> Detections:
    """Every copy of every gallery board in an image (an array, a PIL image or a path), in gallery order.

    With no `gallery` it searches ids 0 to 999 of the standard family; `size` is their side in mm, or maps ids to sides.
    Poses need that size and a `camera`, which may be a 3x3 matrix, (fx, fy, cx, cy), or "exif".

    `region` is (x, y, width, height); results stay in the whole image's pixels. It runs on the
    gallery's device, whose buffers are kept with the gallery between calls.

    With a `deadline`, in seconds, the most promising work is done first, and the boards that are verified by then are
    returned. The list's `finished` says whether that was all. Decoding a file and setting up the device do not count.

    `smallest` is the longer side, in pixels, of the smallest board that must be found. From 52 on it saves time.
    `preset="fast"` saves more, and gives up faint or mostly hidden boards and some precision.

    With a camera, each board of `rigs` that is not found is sought where the others predict it.
    """
    rigs = arguments.instances("rigs", rigs, Rig)
    options, _kept = _options(preset, rigs=rigs)
    gallery, lens = gallery_for(gallery, size), as_lens(camera)
    kept_rigs, detector = gallery._detectors.get((preset, bool(rigs)), (None, None))
    if kept_rigs != rigs:
        detector = create("detector", lib.bb_detector_create, gallery._handle, options)
        gallery._detectors[preset, bool(rigs)] = rigs, detector
    return _detections(*_search(detector, image, lens, region, _call_options(deadline, smallest)), gallery)


def detect_many(
    images: Iterable[ImageLike],
    gallery: Gallery | None = None,
    camera: CameraLike | None = None,
    *,
    size: Sizes = None,
    preset: str = "default",
    region: Region | None = None,
    deadline: float | None = None,
    smallest: float | None = None,
    rigs: Iterable[Rig] = (),
) -> Iterator[Detections]:
    """What `detect` gives for each image, in order. It searches several at once, and so takes less time for them all.

    It reads at most 16 images ahead of the one that it yields, and copies them, so `images` may reuse one buffer.
    """
    if isinstance(images, str | bytes | os.PathLike) or not isinstance(images, Iterable):
        raise ArgumentError(f"images must be an iterable of images, not a {type(images).__name__}")
    detector = Detector(gallery, camera, size=size, preset=preset, rigs=rigs)
    _c_region(region), _call_options(deadline, smallest)  # a wrong one is told at once

    def begin(image: ImageLike) -> Callable[[], Detections]:
        if not isinstance(image, str | os.PathLike):
            picture = as_picture(image)
            image = picture._replace(pixels=picture.pixels.copy())
        return detector._begin(image, region=region, deadline=deadline, smallest=smallest)

    return (finish() for finish in ahead(map(begin, images), detector._lead))


class Detector:
    """`detect` with a chosen device, statistics, and the intermediate features. Threads that share one take turns.

    `device` is an index into `devices()`, "cpu", "gpu", or part of a name; the default is the gallery's. `kernels`
    forces the "cpu" or "gpu" shape. `profile` adds each kernel's time to the statistics.
    """

    def __init__(
        self,
        gallery: Gallery | None = None,
        camera: CameraLike | None = None,
        *,
        size: Sizes = None,
        preset: str = "default",
        device: DeviceChoice = None,
        kernels: str = "auto",
        profile: bool = False,
        rigs: Iterable[Rig] = (),
    ) -> None:
        self._gallery, self._camera = gallery_for(gallery, size), as_lens(camera)
        options, self._kept = _options(preset, device, kernels, profile, rigs)
        self._create = partial(create, "detector", lib.bb_detector_create, self._gallery._handle, options)
        self._handle = self._create()
        self._idle = [self._handle]
        self._statistics: Mapping[str, float] = {}

    @property
    def device(self) -> Device:
        return device_of(lib.bb_detector_get_device(self._handle))

    @property
    def statistics(self) -> Mapping[str, float]:
        """The last search's counts ("count.seeds", ...) and stage timings ("seconds.describe", ...)."""
        return self._statistics

    def detect(
        self,
        image: ImageLike,
        *,
        region: Region | None = None,
        deadline: float | None = None,
        smallest: float | None = None,
    ) -> Detections:
        """As the function `detect`, with this detector's gallery, camera and preset."""
        result, framing = _search(self._handle, image, self._camera, region, _call_options(deadline, smallest))
        self._statistics = statistics_of(result)
        return _detections(result, framing, self._gallery)

    @cached_property
    def _lead(self) -> int:
        """How many searches to begin before one is finished, so that no worker waits for a slower frame."""
        return 2 * frames_in_flight(self.device.is_gpu)

    @cached_property
    def _workers(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self._lead // 2)

    def _begin(
        self,
        image: ImageLike,
        *,
        region: Region | None = None,
        deadline: float | None = None,
        smallest: float | None = None,
    ) -> Callable[[], Detections]:
        """Starts a search on another thread, and returns the call that waits for its detections."""

        def search() -> tuple[Any, Framing]:
            try:
                handle = self._idle.pop()
            except IndexError:
                handle = self._create()
            try:
                return _search(handle, image, self._camera, region, _call_options(deadline, smallest))
            finally:
                self._idle.append(handle)

        def finish() -> Detections:
            return _detections(*future.result(), self._gallery)

        try:
            future = self._workers.submit(search)
        except RuntimeError:  # the process may have no more threads
            del self._workers  # with the search that it has queued
            return lambda: _detections(*search(), self._gallery)
        return finish

    def extract(self, image: ImageLike, ellipses: ArrayLike | None = None) -> Features:
        """Describes and matches every blob in the image, or else the given (N, 6) ellipses as they are."""
        view, _pixels = c_image(as_array(image))
        given, count = ffi.NULL, 0
        if ellipses is not None:
            rows = arguments.array("ellipses", ellipses, (-1, 6), np.float32)
            given, count = pointer("bb_ellipse", rows), len(rows)
        return features_of(create("features", lib.bb_detector_extract, self._handle, view, given, count))


class Tracker:
    """`detect` for consecutive frames: it follows known boards cheaply, and notices a new one within five frames."""

    def __init__(
        self,
        gallery: Gallery | None = None,
        camera: CameraLike | None = None,
        *,
        size: Sizes = None,
        preset: str = "default",
        device: DeviceChoice = None,
        kernels: str = "auto",
        smallest: float | None = None,
        rigs: Iterable[Rig] = (),
    ) -> None:
        self._gallery = gallery_for(gallery, size)
        self._smallest = None if smallest is None else arguments.positive("smallest", smallest)
        self._options, self._kept = _options(preset, device, kernels, rigs=rigs)
        self._lens = as_lens(camera)
        self._start(self._lens if isinstance(self._lens, Camera) else None)
        self._statistics: Mapping[str, float] = {}

    def _start(self, camera: Camera | None) -> None:
        self._handle = create("tracker", lib.bb_tracker_create, self._gallery._handle, _c_camera(camera), self._options)
        self._camera = camera

    @property
    def statistics(self) -> Mapping[str, float]:
        """As a Detector's."""
        return self._statistics

    def update(
        self,
        image: ImageLike,
        *,
        time: float | None = None,
        deadline: float | None = None,
        smallest: float | None = None,
    ) -> Detections:
        """`time` is that of the frame's middle row, in seconds on any clock; without it, frames are 1/30 s apart.

        A `deadline` bounds the search for new boards. Known ones are followed whatever it is.
        `smallest` takes the place of the tracker's own for this frame.
        """
        options = _call_options(deadline, self._smallest if smallest is None else smallest)
        options.time = _time = ffi.NULL if time is None else ffi.new("double *", arguments.number("time", time))
        framing = framed(as_picture(image), self._lens)
        view, _pixels = c_image(framing.pixels)
        if framing.camera is not self._camera:
            self._start(framing.camera)
        result = create("result", lib.bb_tracker_update_with, self._handle, view, options)
        self._statistics = statistics_of(result)
        return _detections(result, framing, self._gallery)
