"""Calibration: lenses, the cameras' relative poses and the sheet's shape, from pictures of boards."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import _arguments as arguments
from .._camera import Camera
from .._detection import Pose
from .._detector import Detector
from .._devices import DeviceChoice
from .._errors import ArgumentError, Error, caution
from .._extras import require
from .._gallery import Gallery
from .._images import ImageLike, as_picture
from .._poses import parts
from .._rig import Rig
from . import picture
from .bundle import Bundle
from .lenses import LENSES, Lens, Size
from .review import faces_one_way, lens_covariances, worst_view
from .start import first_state
from .views import Targets, View, spread_out, views_in

_LEAST_VIEWS = 3
_MOST_LEFT_OUT = 1 / 3  # beyond this share, the views that remain may as well be the wrong ones
COVERAGE_CELLS, _LEAST_COVERAGE = 8, 0.7
_POOR_ERROR = 1.0  # pixels

# One camera's pictures, each with its moment and a name for messages. It is called for each pass.
Source = Callable[[], Iterable[tuple[int, str, ImageLike]]]


class NothingFound(Error):
    """No picture shows a board."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """The result of `calibrate`."""

    cameras: tuple[Camera, ...]
    """Each with its size and covariance."""
    poses: tuple[Pose, ...]
    """From the first camera's frame to each one's."""
    rms: float
    """Of the blobs' errors, in pixels."""
    stretch: float
    """How long the sheet's y is for its x, as a factor: `board.scaled(1, stretch)` describes the print."""
    left_out: tuple[str, ...]
    """The pictures that disagree with the rest."""
    _bundle: Bundle = field(repr=False)

    @property
    def camera(self) -> Camera:
        """The first, or only, camera."""
        return self.cameras[0]

    def _measured(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        views = [view for view in self._bundle.views if view.camera == index]
        return np.concatenate([view.pixels for view in views]), np.concatenate(list(map(self._bundle.errors, views)))

    def _coverage(self, index: int) -> float:
        bounds = [(0, side) for side in self._bundle.sizes[index]]
        return float(np.mean(np.histogramdd(self._measured(index)[0], COVERAGE_CELLS, bounds)[0] > 0))

    def draw(self) -> np.ndarray:
        """An RGB picture of each camera's coverage, residuals and projection uncertainty."""
        return np.concatenate(
            [picture.draw(camera, *self._measured(index)) for index, camera in enumerate(self.cameras)]
        )


class _Pictures:
    """The views of every picture, kept from pass to pass."""

    def __init__(self, sources: Sequence[Source], gallery: Gallery, rig: Rig | None, device: DeviceChoice) -> None:
        self._sources, self._gallery, self._targets, self._device = sources, gallery, Targets(gallery, rig), device
        self._views: dict[tuple[int, int], list[View]] = {}
        self.names: dict[tuple[int, int], str] = {}
        self.sizes: dict[int, Size] = {}

    def search(self, index: int, camera: Camera | None) -> bool:
        """Whether that added much."""
        detector, before = Detector(self._gallery, camera, device=self._device), self._count()
        for moment, name, image in self._sources[index]():
            pixels = as_picture(image).pixels
            if (size := (pixels.shape[1], pixels.shape[0])) != self.sizes.setdefault(index, size):
                raise ArgumentError("{} is {}x{}, but the first image is {}x{}".format(name, *size, *self.sizes[index]))
            views = views_in(index, moment, detector.detect(pixels), self._targets)
            self.names[index, moment] = name
            old = self._views.setdefault((index, moment), views)
            if sum(len(view.points) for view in views) > 1.2 * sum(len(view.points) for view in old):
                self._views[index, moment] = views
        return self._count() > 1.02 * before

    def _count(self) -> int:
        return sum(len(view.points) for views in self._views.values() for view in views)

    def of(self, index: int) -> list[View]:
        return [view for (camera, _), views in self._views.items() if camera == index for view in views]


def _solved(pictures: _Pictures, lens: Lens, names: Sequence[str]) -> Bundle:
    by_camera = {index: pictures.of(index) for index in range(len(names))}
    if not any(by_camera.values()):
        raise NothingFound("no board was found")
    for name, views in zip(names, by_camera.values()):
        if len(views) < _LEAST_VIEWS:
            raise Error(
                f"only {len(views)} views of a board were found for {name}, and a calibration needs {_LEAST_VIEWS}; "
                "15 or more do well"
            )
    views, sizes = spread_out(by_camera), [pictures.sizes[index] for index in by_camera]
    try:
        bundle = Bundle(views, lens, sizes, first_state(views, lens, sizes, names))
        bundle.solve()
    except np.linalg.LinAlgError:
        raise Error("the model does not fit these views: try another, or closer and more tilted views") from None
    return bundle


def _agreeing(bundle: Bundle, names: Mapping[tuple[int, int], str]) -> tuple[Bundle, dict[str, str]]:
    """Without the views that disagree, and why each does."""
    total, reasons = len(bundle.views), {}
    while verdict := worst_view(bundle):
        reasons[names[verdict[0].camera, verdict[0].moment]] = verdict[1]
        views = [view for view in bundle.views if view is not verdict[0]]
        cameras = np.bincount([view.camera for view in views], minlength=len(bundle.sizes))
        if len(views) < (1 - _MOST_LEFT_OUT) * total or cameras.min() < _LEAST_VIEWS:
            raise Error(
                f"the views do not agree on one camera. Against the rest are {', '.join(reasons)} and perhaps more. "
                f"Of the first, {next(iter(reasons.values()))} If not, try another lens model"
            )
        bundle = Bundle(views, bundle.lens, bundle.sizes, bundle.state)
        bundle.solve()
    return bundle, reasons


def _result(bundle: Bundle, left_out: Iterable[str]) -> Calibration:
    indices, target = range(len(bundle.sizes)), max(bundle.views, key=lambda view: len(view.points)).target
    values = [bundle.state["lens", index] for index in indices]
    return Calibration(
        cameras=tuple(map(bundle.lens.camera, values, bundle.sizes, lens_covariances(bundle))),
        poses=tuple(Pose(*parts(bundle.state.get(("camera", index), np.eye(4)))) for index in indices),
        rms=_rms(np.linalg.norm(np.concatenate(list(map(bundle.errors, bundle.views))), axis=1)),
        stretch=target.stretch(bundle.state["shape", target]),
        left_out=tuple(left_out),
        _bundle=bundle,
    )


def _rms(errors: np.ndarray) -> float:
    """Without the stray blobs that the fit ignores."""
    return float(np.sqrt(np.mean(errors[errors <= 6 * np.median(errors)] ** 2)))


def calibrate_from(
    sources: Mapping[str, Source], gallery: Gallery, model: str, rig: Rig | None, device: DeviceChoice
) -> Calibration:
    require("calibrate", "calibration")
    lens, names = arguments.choice("model", model, LENSES), list(sources)
    pictures = _Pictures(list(sources.values()), gallery, rig, device)
    for index in range(len(names)):
        pictures.search(index, None)
    bundle = _solved(pictures, lens, names)
    for index, name in enumerate(names):
        if faces_one_way(bundle, index):
            raise Error(
                f"the boards face the same way in every view of {name}, which leaves the focal length unknown: tilt "
                "them by 30 degrees or more in several directions"
            )
    # With a lens model, a second pass finds the boards that the lens bends most.
    gains = [
        pictures.search(index, lens.camera(bundle.state["lens", index], size))
        for index, size in enumerate(bundle.sizes)
    ]
    bundle, reasons = _agreeing(_solved(pictures, lens, names) if any(gains) else bundle, pictures.names)
    result = _result(bundle, reasons)
    for name, reason in reasons.items():
        caution(f"{name} is left out, as {reason}")
    for index, name in enumerate(names):
        if result._coverage(index) < _LEAST_COVERAGE:
            caution(f"distortion is a guess where {name} saw no board: add views near the image's edges and corners")
    if result.rms > _POOR_ERROR:
        caution("the fit is poor: check that the boards are stiff and the focus fixed, or try another lens model")
    return result


def _source(name: str, images: Iterable[ImageLike | None]) -> Source:
    if isinstance(images, str | os.PathLike) or not isinstance(images, Iterable):
        raise ArgumentError(f"{name} must be a list of images, not {type(images).__name__}")
    listed = [
        (moment, str(image) if isinstance(image, str | os.PathLike) else f"{name}[{moment}]", image)
        for moment, image in enumerate(images)
        if image is not None
    ]
    return lambda: listed


def calibrate(
    images: Iterable[ImageLike] | Mapping[str, Iterable[ImageLike | None]],
    gallery: Gallery,
    *,
    model: str = "opencv",
    rig: Rig | None = None,
    device: DeviceChoice = None,
) -> Calibration:
    """A camera from pictures of boards, with the sheet's bow and the printer's stretch. It needs the `calibrate` extra.

    `model` is a Camera's, or "rational" for eight OpenCV coefficients. For synchronised cameras, map each one's name to
    its pictures in step, with None for one that it missed. A `rig` ties boards together, so that the cameras may see
    different ones. Views that disagree are left out with a Warning, and too many of them are an Error.
    """
    arguments.instance("gallery", gallery, Gallery)
    if rig is not None:
        arguments.instance("rig", rig, Rig)
    if isinstance(images, Mapping):
        return calibrate_from({name: _source(name, each) for name, each in images.items()}, gallery, model, rig, device)
    return calibrate_from({"the camera": _source("images", images)}, gallery, model, rig, device)
