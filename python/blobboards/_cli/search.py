"""From each frame to its record: the camera that fits it, a detector or a tracker, and the rigs."""

from __future__ import annotations

import argparse
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, starmap
from pathlib import Path
from typing import TypeVar

import numpy as np

from .._binding.errors import ArgumentError, caution
from .._files.camera_poses import camera_places
from .._files.images import Picture
from .._objects.camera import Camera
from .._objects.detection import Detection, Detections
from .._objects.gallery import Gallery
from .._objects.rig import Rig
from .._search.detector import Detector, Tracker
from .._search.diagnosis import diagnose
from .._search.framing import framed
from .._search.in_flight import ahead, frames_in_flight
from .._settings.loading import check_rigs, load_rigs
from .._sources import is_sequence
from .._sources.bags import BagChoice, is_bag
from .._sources.frame import Frame
from .._sources.live import Mode
from .._sources.synchronised import Files, Moment, merged, paired_files
from . import options as shared
from . import tags as tagging
from .clocks import Clocks, between_frames
from .console import warn
from .outputs.records import Record
from .prefetch import one_ahead

T = TypeVar("T")
Records = Sequence[Record | None]  # of one moment, by camera

_MOST_DIAGNOSES = 5  # each costs a few more searches
_AROUND = 2  # moments on each side of one, between which a camera that is not in step is interpolated


def _fitted(known: Camera, picture: Picture, may_scale: bool) -> Camera:
    if known.size is None and may_scale:
        caution("--scale-camera has no size to scale from: add image_width and image_height to the calibration")
    framing = framed(picture, known)
    if known.size is None or (framing.camera and framing.camera.size == Picture(framing.pixels).size):
        return known
    is_turned = (
        picture.orientation in (6, 8) and (picture.size[0] - picture.size[1]) * (known.size[0] - known.size[1]) < 0
    )
    size = picture.size[::-1] if is_turned else picture.size
    sizes = "the image is {}x{} but the calibration is for {}x{}".format(*size, *known.size)
    if not may_scale:
        raise ArgumentError(f"{sizes}. If it was resized and not cropped, give --scale-camera")
    x, y = np.divide(size, known.size)
    if abs(x * picture.pixel_aspect / y - 1) > 0.01 < abs(x / y - 1):
        raise ArgumentError(
            f"{sizes}, which has another shape: it was cropped or turned, and needs its own calibration"
        )
    return known._mapped(x, y, (x - 1) / 2, (y - 1) / 2, size)


def _record(frame: Frame, camera: Camera | None, found: Detections) -> Record:
    if camera and any(each.R is None for each in found):
        caution("a board with no --size gets corners and no pose")
    return Record(frame, found, {}, camera)


class _View:
    """One camera's search. It keeps a detector while the camera stays the same, and a tracker for a video's length."""

    def __init__(self, options: argparse.Namespace, gallery: Gallery, rigs: list[Rig], camera: Camera | None) -> None:
        self._tags = tagging.Tags(options, rigs)
        self._options, self._gallery, self._rigs, self._calibration = options, gallery, rigs, camera
        self._key: object = None
        self._camera: Camera | None = None
        self._finder: Tracker | Detector

    def _guess(self, frame: Frame) -> Camera | None:
        """Boards with a size are meant to have poses."""
        if not (
            self._options.size
            or self._rigs
            or (self._options.boards and frame.picture.lens and frame.picture.lens.focal)
        ):
            return None
        if camera := framed(frame.picture, "exif").camera:
            caution("there is no --camera, so the lens is taken from EXIF, and depths may be some percent off")
        return camera

    def begin(self, frame: Frame) -> Callable[[], Record]:
        """Returns the call that waits for the frame's record. Only a tracker's is ready by then."""
        options, known = self._options, self._calibration or frame.camera or self._guess(frame)
        tracked = frame.time is not None and options.preset != "paper" and not options.region
        key = tracked and frame.path, known, known and (frame.size, frame.picture.orientation)
        if key != self._key or (tracked and frame.number == 0):
            self._camera = known and _fitted(known, frame.picture, options.scale_camera)
            rigs = [] if options.preset == "paper" else self._rigs
            kind = Tracker if tracked else Detector
            self._finder = kind(self._gallery, self._camera, preset=options.preset, device=options.device, rigs=rigs)
            self._key = key
        camera, limits = self._camera, {"deadline": options.deadline, "smallest": options.smallest}
        if isinstance(self._finder, Tracker):
            found = self._finder.update(frame.picture, time=frame.time, **limits)
            return partial(_record, frame, camera, self._tags.added_to(found, frame, camera))
        finish = self._finder._begin(frame.picture, region=options.region, **limits)
        return lambda: _record(frame, camera, self._tags.added_to(finish(), frame, camera))


class Search:
    """The records of all cameras. The rigs' poses are in the first one's."""

    def __init__(self, options: argparse.Namespace, is_watched: bool = False) -> None:
        """A search that is watched takes one frame at a time, and leaves the diagnosis to the page."""
        self._is_watched = is_watched
        self._options, self.rigs, self._diagnoses = options, load_rigs(options.rig, options.tolerance), 0
        self.gallery = shared.load_gallery(options, self.rigs.values())
        if not options.tags:
            check_rigs(self.rigs, self.gallery)
        bags = BagChoice(None, not options.camera, options.rectified, options.camera_model, options.readout)
        self._poses = None
        if options.each_a_camera:
            self.cameras = list(shared.open_cameras(options, bags).values())
            places = camera_places(options.camera, [each.topic for each in self.cameras], options.camera_index or 0)
            self._poses = [place.pose for place in places]
            calibrations = [shared.load_camera(options, place.number) for place in places]
        else:
            calibrations = [camera := shared.load_camera(options)]
            mode = Mode(camera.size if camera else None, options.fps, options.mjpeg)
            self.cameras = [shared.open_inputs(options, bags, mode)]
        self._calibrations = calibrations
        self._views = self._new_views()
        self._refused: set[Path | str] = set()
        self.is_live = any(inputs.live for inputs in self.cameras)

    def use_camera(self, camera: Camera) -> None:
        """For the first input, if it was given none."""
        if not self._options.camera:
            self._calibrations = [camera]
            self._views = self._new_views()

    def _new_views(self) -> list[_View]:
        return [_View(self._options, self.gallery, list(self.rigs.values()), each) for each in self._calibrations]

    @property
    def failed(self) -> bool:
        return any(inputs.failed for inputs in self.cameras)

    def _unless_refused(self, index: int, frame: Frame, step: Callable[[], T]) -> T | None:
        try:
            return step()
        except (ArgumentError, MemoryError) as error:
            if self.is_live:
                raise
            if frame.path not in self._refused:  # once for a video
                self.cameras[index].report(f"{frame.path}: {str(error) or 'it needs more memory than there is'}")
            self._refused.add(frame.path)
            return None

    def _begin(self, index: int, frame: Frame | None) -> Callable[[], Record | None]:
        finish = frame and self._unless_refused(index, frame, partial(self._views[index].begin, frame))
        return partial(self._unless_refused, index, frame, finish) if frame and finish else lambda: None

    def _with_rigs(self, first: Record, records: Records, around: Sequence[Records]) -> Record:
        """A camera whose frame is of another time is interpolated."""
        found: list[list[Detection]] = []
        for index, own in enumerate(records):
            if first.frame.time is None or (own and own.frame.time == first.frame.time):
                found.append(own.detections if own else [])
            else:
                near = filter(None, (each[index] for each in around))
                frames = [(each.frame.time, each.detections) for each in near if each.frame.time is not None]
                found.append(between_frames(frames, first.frame.time))
        posed = [[each for each in own if each.R is not None] for own in found]
        located = {
            name: rig.locate(posed if self._poses else posed[0], poses=self._poses) for name, rig in self.rigs.items()
        }
        return first._replace(rigs={name: pose for name, pose in located.items() if pose})

    def _diagnose(self, record: Record) -> None:
        frame, found = record.frame, record.detections
        if not found and found.finished and not frame.number and self._diagnoses < _MOST_DIAGNOSES:
            self._diagnoses += 1
            cause = diagnose(frame.picture, self.gallery, record.camera, device=self._options.device)
            warn(f"nothing in {frame.path}: {cause}")

    def _in_step(self, files: Files) -> Iterator[Moment]:
        clocks, views = Clocks(self.cameras, files, list(self.rigs.values()), self._poses or ()), self._new_views()
        clocks.measure(lambda index, frame: views[index].begin(frame)().detections)
        return merged(self.cameras, files, clocks.offsets)

    def _moments(self) -> Iterator[Records]:
        frames: Iterator[Moment] = ([frame] for frame in self.cameras[0])
        if len(self.cameras) > 1:
            frames = chain.from_iterable(map(self._in_step, paired_files(self.cameras)))
        # A live frame that is fetched ahead grows old, and a deadline is for a frame that has every core.
        lead = 0 if self.is_live or self._is_watched or self._options.deadline else frames_in_flight()
        begun = (
            list(starmap(self._begin, enumerate(each))) for each in (frames if self.is_live else one_ahead(frames))
        )
        for finishes in ahead(begun, lead):
            yield [finish() for finish in finishes]

    def records(self) -> Iterator[Record]:
        """The rigs' poses go with the first record of each moment."""
        reach = _AROUND if len(self.cameras) > 1 and self.rigs else 0
        window = deque[Records]([[]] * 2 * reach, 2 * reach + 1)
        for newest in chain(self._moments(), [[]] * reach):
            window.append(newest)
            present = [(index, record) for index, record in enumerate(window[reach]) if record]
            for index, record in present:
                if index == present[0][0]:
                    record = self._with_rigs(record, window[reach], list(filter(None, window)))
                yield record._replace(mount=self._poses[index]) if self._poses and index else record
                if not self._is_watched:
                    self._diagnose(record)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that a Search takes."""
    shared.add_search(parser, live=True)
    shared.add_camera(parser)
    shared.add_each_a_camera(parser)
    parser.add_argument(
        "--scale-camera", action="store_true", help="the images are the calibrated ones resized, not cropped"
    )
    parser.add_argument(
        "--rig",
        nargs="+",
        action="extend",
        type=Path,
        default=[],
        metavar="FILE",
        help="boards fixed together: our rig file, a WPILib field, an .fmap, or apriltag_ros's bundles "
        "(FILE:NAME picks one)",
    )
    shared.add_tolerance(parser)
    tagging.add_arguments(parser)
    parser.add_argument(
        "--smallest",
        type=shared.positive,
        metavar="PIXELS",
        help="the longer side of the smallest board that must be found; from 52 on it saves time",
    )
    parser.set_defaults(preset="default", region=None, deadline=None)


def add_limits(parser: argparse.ArgumentParser) -> None:
    """The flags that save time."""
    parser.add_argument("--region", nargs=4, type=int, metavar=("X", "Y", "WIDTH", "HEIGHT"), help="search only here")
    parser.add_argument(
        "--deadline", type=shared.positive, metavar="SECONDS", help="for each frame: report what is verified by then"
    )
    parser.add_argument(
        "--preset",
        choices=("default", "fast", "paper"),
        default="default",
        help="fast: gives up faint or mostly hidden boards, and some precision; paper: the published "
        "pipeline, which is far slower",
    )


def check_usage(options: argparse.Namespace) -> None:
    bags = all(isinstance(path, Path) and is_bag(path) for path in options.inputs)
    may_have_exif = any(isinstance(path, Path) and not is_sequence(path) for path in options.inputs)
    if not (options.camera or bags) and (options.scale_camera or (options.rig and not may_have_exif)):
        options.usage_error("--rig and --scale-camera need --camera")
    if options.deadline and options.preset == "paper":
        options.usage_error("--deadline needs the default or the fast preset")
    if options.tolerance and not options.rig:
        options.usage_error("--tolerance needs --rig")
    if options.each_a_camera and (not options.camera or options.rectified):
        options.usage_error("--each-a-camera needs a --camera file with all the cameras, and takes no --rectified")
