"""Simulated photographs with exact poses, for the demo, the tests, training and the benchmark."""

from .capture import Conditions
from .clutter import clutter, speckle
from .dots import dot_marker
from .errors import chi_square, pose_errors
from .flaws import Flaws
from .render import photograph
from .scene import Marker, Occluder, Print, Sheet, facing, panel, pinhole, rotation

__all__ = [
    "Conditions",
    "Flaws",
    "Marker",
    "Occluder",
    "Print",
    "Sheet",
    "chi_square",
    "clutter",
    "dot_marker",
    "facing",
    "panel",
    "photograph",
    "pinhole",
    "pose_errors",
    "rotation",
    "speckle",
]
