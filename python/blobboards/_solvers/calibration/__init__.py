"""Calibration: lenses, the cameras' relative poses and the sheet's shape, from pictures of boards."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..._binding import arguments
from ..._binding.devices import DeviceChoice
from ..._binding.errors import ArgumentError, Error, caution
from ..._objects.camera import Camera
from ..._objects.gallery import Gallery, Sizes, gallery_for
from ..._objects.rig import Rig
from ..._search.images import ImageLike
from .adjustment import Fit, adjust
from .models import MODELS, Model
from .observations import spread_out
from .pictures import Pictures, Retime, Source
from .result import Calibration, result_of
from .review import faces_one_way, lacks_perspective, worst_views
from .start import first_state

_LEAST_VIEWS = 3
_MOST_LEFT_OUT = 1 / 3  # beyond this share, the views that remain may as well be the wrong ones
_LEAST_COVERAGE = 0.7
_POOR_ERROR = 1.0  # pixels


class NothingFound(Error):
    """No picture shows a board."""


def first_fit(pictures: Pictures, model: Model, names: Sequence[str]) -> Fit:
    by_camera = {index: pictures.of(index) for index in range(len(names))}
    if not any(by_camera.values()):
        raise NothingFound("no board was found")
    for name, views in zip(names, by_camera.values()):
        if len(views) < _LEAST_VIEWS:
            raise Error(
                f"only {len(views)} views of a board were found for {name}, and a calibration needs {_LEAST_VIEWS}; "
                "15 or more do well"
            )
    sizes = [pictures.sizes[index] for index in by_camera]
    fit = adjust(*first_state(spread_out(by_camera), model, sizes, names), is_final=False)
    for index, name in enumerate(names):
        if lacks_perspective(fit, index):
            raise Error(
                f"the views of {name} show no perspective, which leaves the focal length unknown. A telecentric lens "
                "has none, and is not supported. With any other, come closer or use a larger board"
            )
        if faces_one_way(fit, index):
            raise Error(
                f"the boards face the same way in every view of {name}, which leaves the focal length unknown: tilt "
                "them by 30 degrees or more in several directions"
            )
    return fit


def rough_lens(source: Source, gallery: Gallery, model: str, name: str, device: DeviceChoice) -> Camera:
    """Of one camera, from the boards one by one."""
    pictures = Pictures([source], gallery, None, device)
    pictures.search(0, None)
    return first_fit(pictures, MODELS[model], [name]).state.cameras[0]._with(pictures.taken[0])


def _agreeing(first: Fit, names: Mapping[tuple[int, int], str]) -> tuple[Fit, dict[str, str]]:
    """The final fit, without the views that disagree, and why each does."""
    views, reasons = [each.view for each in first.views], dict[str, str]()
    fit = adjust(views, first.state, is_final=True)
    while verdicts := worst_views(fit):
        reasons |= {names[view.camera, view.moment]: reason for view, reason in verdicts}
        views = [view for view in views if not any(view is wrong for wrong, _ in verdicts)]
        cameras = np.bincount([view.camera for view in views], minlength=len(first.state.cameras))
        if len(views) < (1 - _MOST_LEFT_OUT) * len(first.views) or cameras.min() < _LEAST_VIEWS:
            raise Error(
                f"the views do not agree on one camera. Against the rest are {', '.join(reasons)} and perhaps more. "
                f"Of the first, {next(iter(reasons.values()))} If not, try another lens model"
            )
        fit = adjust(views, fit.state, is_final=True)
    return fit, reasons


def calibrate_from(
    sources: Mapping[str, Source],
    gallery: Gallery,
    model: str,
    rig: Rig | None,
    device: DeviceChoice,
    retime: Retime | None = None,
) -> Calibration:
    chosen, names = arguments.choice("model", model, MODELS), list(sources)
    pictures = Pictures(list(sources.values()), gallery, rig, device, retime)
    for index in range(len(names)):
        pictures.search(index, None)
    fit = first_fit(pictures, chosen, names)
    # With a lens model, a second pass finds the boards that the lens bends most.
    gains = [pictures.search(index, camera) for index, camera in fit.state.cameras.items()]
    fit, reasons = _agreeing(first_fit(pictures, chosen, names) if any(gains) else fit, pictures.names)
    fit.state.cameras.update({index: each._with(pictures.taken[index]) for index, each in fit.state.cameras.items()})
    result = result_of(fit, reasons)
    for name, reason in reasons.items():
        caution(f"{name} is left out, as {reason}")
    for index, name in enumerate(names):
        if result._coverage(index) < _LEAST_COVERAGE:
            caution(f"distortion is a guess where {name} saw no board: add views near the image's edges and corners")
        if fit.pupils[index]:
            caution(
                f"the rays of {name} do not meet in one point, as happens behind a flat port under water or in a very "
                "wide lens. Poses are from the point where the central rays meet, which may be some mm from the "
                "lens, and the covariance allows for the rest"
            )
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
    gallery: Gallery | None = None,
    *,
    size: Sizes = None,
    model: str = "opencv",
    rig: Rig | None = None,
    device: DeviceChoice = None,
) -> Calibration:
    """A camera from pictures of boards, with the print's true shape.

    With no `gallery` it searches the standard family, whose `size` only several cameras or a rig need.
    `model` is a Camera's, or "rational" for eight OpenCV coefficients. For synchronised cameras, map each one's name to
    its pictures in step, with None for one that it missed. A `rig` ties boards together, so that the cameras may see
    different ones. Views that disagree are left out with a Warning, and too many of them are an Error.
    """
    gallery = gallery_for(gallery, size)
    if rig is not None:
        arguments.instance("rig", rig, Rig)
    if isinstance(images, Mapping):
        return calibrate_from({name: _source(name, each) for name, each in images.items()}, gallery, model, rig, device)
    return calibrate_from({"the camera": _source("images", images)}, gallery, model, rig, device)
