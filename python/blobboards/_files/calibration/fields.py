"""What the readers take and give."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ..._binding.errors import FormatError
from ..._geometry.motions import is_rigid, motion, nearest_rotation, parts, rotation

_GROUP = re.compile(
    "dist|mirror|param|intrinsic|coef|lens|optic|image|radial|tangent"
)  # keys under which part of a camera is put
_OWN_CAMERA = {"fx", "k", "cameramatrix", "mtx", "intrinsics"}


class Intrinsics(NamedTuple):
    K: np.ndarray
    dist: np.ndarray
    model: str
    size: Any
    covariance: np.ndarray | None = None


class Tag(NamedTuple):
    """What a stereo file puts around each of one camera's keys: a side or a number."""

    before: str = ""
    after: str = ""

    def around(self, stem: str) -> str:
        return self.before + stem + self.after


class Reader(NamedTuple):
    """Lazy, so that one unsupported camera does not spoil a file's others. It takes the user's model, if any."""

    read: Callable[[str | None], Intrinsics]
    tag: Tag = Tag()
    pose: Callable[[], np.ndarray | None] = lambda: None  # from some frame that the file's cameras share, in mm
    label: str = ""  # by which its tool names it
    order: int = 0  # among cameras that are used together
    is_whole: bool = False  # whether it has told of all the lens data that it leaves unused


def plain(text: Any) -> str:
    """In lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(text).lower())


def _keyed(node: Mapping[Any, Any]) -> dict[str, Any]:
    return {plain(key): value for key, value in node.items() if value is not None}


def _words(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return _words(value.get("data"))
    if isinstance(value, str):
        return re.sub(r"array\('d',|, |[][()\"]", " ", value).split()
    if isinstance(value, list | tuple):
        return [word for item in value for word in _words(item)]
    return np.ravel(value).tolist() if isinstance(value, np.ndarray) else [value]


def numbers(key: str, value: Any, count: int | None = None) -> np.ndarray:
    """From nested lists, a matrix with `data`, or text."""
    try:
        found = np.array([float(word) for word in _words(value)])
    except (TypeError, ValueError) as error:
        raise FormatError(f"{key} must be numbers: {error}") from None
    if count not in (None, len(found)):
        raise FormatError(f"{key} must be {count} number{'s' * (count != 1)}, not {len(found)}")
    return found


def any_numbers(value: Any) -> np.ndarray:
    """Empty if the value is something else."""
    try:
        return numbers("", value)
    except (FormatError, OverflowError):
        return np.empty(0)


def is_single(value: Any) -> bool:
    return len(_words(value)) == 1


def camera_matrix(fx: float, fy: float, cx: float, cy: float, skew: float = 0) -> np.ndarray:
    return np.array([[fx, skew, cx], [0, fy, cy], [0, 0, 1]])


def as_camera_matrix(value: Any) -> np.ndarray | None:
    """If the value has the shape of one, whether it is written by rows or by columns."""
    if len(values := any_numbers(value)) != 9:
        return None
    for K in (values.reshape(3, 3), values.reshape(3, 3).T):
        if K[2].tolist() == [0, 0, 1] and K[1, 0] == 0 and (K[[0, 1, 0, 1], [0, 1, 2, 2]] > 2).all():
            return K
    return None


def is_other_side(key: str, name: str) -> bool:
    return any(mine in name and other in key and mine not in key for mine, other in permutations(("left", "right")))


class Fields:
    """One mapping of a file, under plain keys. `position` is its place in the nearest list around it."""

    def __init__(self, node: Mapping[Any, Any], name: str, parent: Fields | None, position: int | None) -> None:
        self.own, self.name, self.parent, self.position = _keyed(node), name, parent, position
        self.node, self.doubts = node, list[str]()

    def nearby(self, outwards: bool = True, name: str | None = None) -> Iterator[dict[str, Any]]:
        """The mappings that may hold part of this camera, nearest first: its groups, and then those around it."""
        name = self.name if name is None else name
        yield self.own
        for key, value in self.own.items():
            is_group = isinstance(value, Mapping) and _GROUP.search(key) and not is_other_side(key, name)
            if is_group and not _OWN_CAMERA & (group := _keyed(value)).keys():
                yield group
        if self.parent and outwards:
            yield from self.parent.nearby(name=name)

    def around(self, key: str) -> Any:
        """The value in this mapping or in the nearest one around it, or None."""
        return self.own[key] if key in self.own else self.parent.around(key) if self.parent else None

    def scalar(self, key: str, strict: bool = False) -> float | None:
        """Unless it is `strict`, anything but a number counts as absent."""
        value = next((scope[key] for scope in self.nearby() if key in scope and is_single(scope[key])), None)
        return None if value is None or not (strict or len(any_numbers(value))) else float(numbers(key, value, 1)[0])


def motion_of(turn: Any, shift: Any, mm: float) -> np.ndarray:
    """From a rotation's matrix or vector, and a translation in units of so many mm."""
    values, t = numbers("a camera's rotation", turn), numbers("a camera's translation", shift, 3)
    R = rotation(values) if len(values) == 3 else numbers("a camera's rotation", turn, 9).reshape(3, 3)
    if not is_rigid(R, t):
        raise FormatError("a camera's pose is not a rotation and a translation")
    return motion(nearest_rotation(R), mm * t)


def matrix_in_metres(key: str, value: Any) -> np.ndarray:
    matrix = numbers(key, value, 16).reshape(4, 4)
    if not (is_rigid(*parts(matrix)) and np.allclose(matrix[3], [0, 0, 0, 1])):
        raise FormatError(f"{key} is not a rotation and a translation, over a last row of 0 0 0 1")
    return motion_of(*parts(matrix), 1000)
