"""Reads other tools' calibration files.

`syntax` turns a file into a tree. The readers in `tools` each know one tool's cameras in it, and their poses. A mapping
that none knows goes to the general reader, which is `matrix` and `scalars`. The other modules read what layouts share.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..._binding.arguments import PathLike
from ..._binding.errors import ArgumentError, FormatError, caution
from ..whole import read_bytes
from . import matrix, scalars, tools
from .fields import Fields, Intrinsics, Reader, numbers
from .syntax import PARSING_ERRORS, parse
from .unread import unread_keys
from .window import rectified_camera, windowed

_MOST_BYTES = 64 << 20
_DEEPEST = 7  # levels of nesting at which a camera is looked for
_MOST_COMPARED = 16  # of a file's cameras
_NOTES = ("readoutseconds", "exiforientation", "digitalzoom")


class _Rank(IntEnum):
    """The order in which a file's cameras are counted."""

    WHOLE = 0
    SCALARS = 1  # these often repeat a matrix, or give a rectified one
    UNNAMED = 2  # only if there is no other


class Found(NamedTuple):
    rank: _Rank
    fields: Fields
    reader: Reader


def _first_to_know(fields: Fields, *readers: Any) -> list[Reader]:
    return next(filter(None, (each.cameras(fields) for each in readers)), [])


def _walk(
    node: Any, name: str = "", parent: Fields | None = None, position: int | None = None, depth: int = 0
) -> Iterator[Found]:
    if depth > _DEEPEST:
        return
    if isinstance(node, list):
        for index, child in enumerate(node):
            yield from _walk(child, name, parent, index, depth + 1)
    elif isinstance(node, Mapping):
        fields = Fields(node, name, parent, position)
        if readers := _first_to_know(fields, *tools.WITH_MATRICES, matrix):
            yield from (Found(_Rank.WHOLE, fields, reader) for reader in readers)
            return
        if readers := _first_to_know(fields, *tools.WITH_SCALARS, scalars):
            yield Found(_Rank.SCALARS, fields, readers[0])
        yield from (Found(_Rank.UNNAMED, fields, reader) for reader in matrix.unnamed_cameras(fields))
        for key, child in fields.own.items():
            yield from _walk(child, key, fields, position, depth + 1)


def cameras_in(tree: Any) -> list[Found]:
    if not (cameras := sorted(_walk(tree), key=lambda camera: camera.rank)):
        raise FormatError(
            "it holds no camera: expected a key such as camera_matrix, K, intrinsics or fx, or COLMAP's lines"
        )
    return [each for each in cameras if each.rank != _Rank.UNNAMED] or cameras


def _readable(cameras: Sequence[Found]) -> Iterator[Intrinsics]:
    for each in cameras[:_MOST_COMPARED]:
        with suppress(*PARSING_ERRORS, LookupError, AttributeError):
            yield each.reader.read(None)


def _doubt_of_choice(cameras: Sequence[Found]) -> Iterator[str]:
    peers = [each for each in cameras if each.rank == cameras[0].rank]
    read = list(_readable(peers))
    if len(read) < len(peers[:_MOST_COMPARED]) > 1 or len({each.K.tobytes() for each in read}) > 1:
        labels = [
            each.reader.label or each.reader.tag.around("") or each.fields.name for each in peers[:_MOST_COMPARED]
        ]
        named = f" ({'; '.join(labels)})" * (len(set(labels)) == len(labels))
        yield f"it holds {len(peers)} cameras{named}, and the first is taken: choose with index= or --camera-index"


def _doubt_of_rest(tree: Any, cameras: Sequence[Found], fields: Fields, camera: Intrinsics) -> Iterator[str]:
    beside = [camera, *_readable([each for each in cameras if each.fields is fields])]
    used = np.concatenate([np.append(each.K, each.dist) for each in beside])
    told = " ".join(fields.doubts).split()
    if keys := [key for key in unread_keys(tree, fields, [each.fields for each in cameras], used) if key not in told]:
        yield f"{', '.join(keys)} may be part of the lens, but {'is' if len(keys) == 1 else 'are'} not read"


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
    tree: Any, source: PathLike, index: int | None, model: str | None, rectified: bool
) -> tuple[Intrinsics, Intrinsics | None, dict[str, float]]:
    """The camera, that of the whole sensor if the file crops or bins it, and what else our own files note."""
    with naming(source):
        cameras = cameras_in(tree)
        if (index or 0) < len(cameras):
            _, fields, reader = cameras[index or 0]
            whole = rectified_camera(fields, reader.tag) if rectified else _with_covariance(fields, reader.read(model))
            doubts = list(dict.fromkeys(fields.doubts))
            doubts += [] if rectified or reader.is_whole else _doubt_of_rest(tree, cameras, fields, whole)
            for doubt in [*doubts, *(_doubt_of_choice(cameras) if index is None else ())]:
                caution(f"{source}: {doubt}")
            window = windowed(fields, whole, rectified)
            notes = {key: float(numbers(key, fields.own[key], 1)[0]) for key in _NOTES if key in fields.own}
            return (window, whole, notes) if window else (whole, None, notes)
    raise ArgumentError(
        f"index is {index}, but {source} holds {len(cameras)} camera{'s' * (len(cameras) > 1)}, counted from 0"
    )


def read_tree(path: PathLike) -> Any:
    data = read_bytes(path, _MOST_BYTES)
    with naming(path):
        return parse(data)


@contextmanager
def naming(source: PathLike) -> Iterator[None]:
    try:
        yield
    except PARSING_ERRORS as error:
        raise FormatError(f"{source}: {error}") from None
    except (LookupError, AttributeError) as error:
        raise FormatError(f"{source}: part of a camera is missing, or has another form: {error}") from None
