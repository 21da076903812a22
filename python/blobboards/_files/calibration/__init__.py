"""Reads other tools' calibration files.

`syntax` turns a file into a tree. Each layout's module then says which cameras a node of that tree holds, and `lens`,
`size` and `window` read what the layouts share.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..._binding.arguments import PathLike
from ..._binding.errors import ArgumentError, FormatError, caution
from ..whole import read_bytes
from . import colmap, matrix, metashape, scalars, vector
from .fields import Fields, Intrinsics, Reader, numbers
from .syntax import PARSING_ERRORS, parse
from .window import rectified_camera, windowed

_MOST_BYTES = 64 << 20
_DEEPEST = 7  # levels of nesting at which a camera is looked for
_WHOLE_LAYOUTS = (colmap, matrix, vector)
_SCALAR_LAYOUTS = (metashape, scalars)  # these often repeat a matrix, or give a rectified one, and so count last


def _cameras_in(
    node: Any, name: str = "", parent: Fields | None = None, position: int | None = None, depth: int = 0
) -> Iterator[tuple[bool, Fields, Reader]]:
    if depth > _DEEPEST:
        return
    if isinstance(node, list):
        for index, child in enumerate(node):
            yield from _cameras_in(child, name, parent, index, depth + 1)
    elif isinstance(node, Mapping):
        fields = Fields(node, name, parent, position)
        if readers := [reader for layout in _WHOLE_LAYOUTS for reader in layout.cameras(fields)]:
            yield from ((False, fields, reader) for reader in readers)
            return
        if readers := [reader for layout in _SCALAR_LAYOUTS for reader in layout.cameras(fields)]:
            yield True, fields, readers[0]
        for key, child in fields.own.items():
            yield from _cameras_in(child, key, fields, position, depth + 1)


def _with_covariance(fields: Fields, camera: Intrinsics) -> Intrinsics:
    """As our own calibration writes it."""
    if "intrinsicscovariance" not in fields.own:
        return camera
    side = 4 + len(camera.dist)
    values = numbers("intrinsics_covariance", fields.own["intrinsicscovariance"])
    if len(values) != side**2:
        fields.doubts.append(f"intrinsics_covariance is not {side}x{side}, and is ignored")
        return camera
    return camera._replace(covariance=values.reshape(side, side))


def camera_in(
    tree: Any, source: PathLike, index: int, model: str | None, rectified: bool
) -> tuple[Intrinsics, Intrinsics | None]:
    """The camera, and that of the whole sensor if the file crops or bins it."""
    with _naming(source):
        cameras = sorted(_cameras_in(tree), key=lambda camera: camera[0])
        if not cameras:
            raise FormatError(
                "it holds no camera: expected a key such as camera_matrix, K, intrinsics or fx, or COLMAP's lines"
            )
        if index < len(cameras):
            _, fields, reader = cameras[index]
            whole = rectified_camera(fields, reader.tag) if rectified else _with_covariance(fields, reader.read(model))
            for doubt in fields.doubts:
                caution(f"{source}: {doubt}")
            window = windowed(fields, whole, rectified)
            return (window, whole) if window else (whole, None)
    raise ArgumentError(
        f"index is {index}, but {source} holds {len(cameras)} camera{'s' * (len(cameras) > 1)}, counted from 0"
    )


def read_tree(path: PathLike) -> Any:
    data = read_bytes(path, _MOST_BYTES)
    with _naming(path):
        return parse(data)


@contextmanager
def _naming(source: PathLike) -> Iterator[None]:
    try:
        yield
    except PARSING_ERRORS as error:
        raise FormatError(f"{source}: {error}") from None
