"""Simulated photographs with exact poses, for the demo, the tests, training and the benchmark."""

from .capture import Conditions
from .clutter import clutter
from .errors import chi_square, pose_errors
from .render import photograph
from .scene import Marker, Occluder, Print, Sheet, facing, panel, pinhole, rotation

__all__ = [
    "Conditions",
    "Marker",
    "Occluder",
    "Print",
    "Sheet",
    "chi_square",
    "clutter",
    "facing",
    "panel",
    "photograph",
    "pinhole",
    "pose_errors",
    "rotation",
]
