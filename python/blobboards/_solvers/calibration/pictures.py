"""Searches each camera's pictures, once without a lens model and once with one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import starmap

import numpy as np

from ..._binding.devices import DeviceChoice
from ..._binding.errors import ArgumentError
from ..._files.images import Picture
from ..._objects.camera import Camera, Taken
from ..._objects.detection import Detection, Detections
from ..._objects.gallery import Gallery, check_sized
from ..._objects.rig import Rig
from ..._search.detector import Detector
from ..._search.framing import TURNS
from ..._search.images import ImageLike, as_picture
from ..._search.in_flight import ahead
from .models import Size
from .observations import Targets, View, views_in

# One camera's pictures, each with its moment and a name for messages. It is called for each pass.
Source = Callable[[], Iterable[tuple[int, str, ImageLike]]]
# From the index of a camera, a moment and what was found, to what that camera would have found at the very moment.
Retime = Callable[[int, int, Sequence[Detection]], Sequence[Detection]]


class _HeldOtherwise(Exception):
    """The pictures differ in orientation, and so must all be searched in the sensor's rows."""


class Pictures:
    """The views of every picture, kept from pass to pass."""

    def __init__(
        self,
        sources: Sequence[Source],
        gallery: Gallery,
        rig: Rig | None,
        device: DeviceChoice,
        retime: Retime | None = None,
    ) -> None:
        self._retime = retime
        self._sources, self._gallery, self._targets, self._device = sources, gallery, Targets(rig), device
        self._needs_sizes = len(sources) > 1 or rig is not None
        self._views: dict[tuple[int, int], list[View]] = {}
        self.names: dict[tuple[int, int], str] = {}
        self.sizes: dict[int, Size] = {}
        self.taken: dict[int, Taken] = {}

    def _pixels(self, index: int, name: str, picture: Picture) -> np.ndarray:
        """As the camera's first picture has them."""
        zoom = picture.lens.zoom if picture.lens and picture.lens.is_given else None
        first = self.taken.setdefault(index, Taken(picture.orientation, zoom)).orientation
        turns = (TURNS[picture.orientation] - TURNS[first]) % 4 if {picture.orientation, first} <= TURNS.keys() else 0
        if picture.orientation is None and picture.size == self.sizes.get(index):
            turns = 0
        if turns and first != 1:
            raise _HeldOtherwise
        pixels = np.rot90(picture.pixels, -turns).copy()
        if (size := Picture(pixels).size) != self.sizes.setdefault(index, size):
            raise ArgumentError("{} is {}x{}, but the first image is {}x{}".format(name, *size, *self.sizes[index]))
        return pixels

    def search(self, index: int, camera: Camera | None) -> bool:
        """Whether that added much."""
        try:
            return self._search(index, camera)
        except _HeldOtherwise:
            self.taken[index] = self.taken[index]._replace(orientation=1)
            self._views = {key: views for key, views in self._views.items() if key[0] != index}
            del self.sizes[index]
            return self._search(index, camera)

    def _search(self, index: int, camera: Camera | None) -> bool:
        detector, before = Detector(self._gallery, camera, device=self._device), self._count()

        def begin(moment: int, name: str, image: ImageLike) -> tuple[int, str, Callable[[], Detections]]:
            return moment, name, detector._begin(self._pixels(index, name, as_picture(image)))

        for moment, name, finish in ahead(starmap(begin, self._sources[index]()), detector._lead):
            found = self._retime(index, moment, finish()) if self._retime else finish()
            if self._needs_sizes:
                check_sized([each.board for each in found], "a calibration with several cameras or a rig")
            views = views_in(index, moment, found, self._targets)
            self.names[index, moment] = name
            old = self._views.setdefault((index, moment), views)
            if sum(len(view.pixels) for view in views) > 1.2 * sum(len(view.pixels) for view in old):
                self._views[index, moment] = views
        return self._count() > 1.02 * before

    def _count(self) -> int:
        return sum(len(view.pixels) for views in self._views.values() for view in views)

    def of(self, index: int) -> list[View]:
        return [view for (camera, _), views in self._views.items() if camera == index for view in views]
