"""Simulated photographs with exact poses, for the demo, the tests, training and the benchmark."""

from .._geometry.errors import chi_square, pose_errors
from .._geometry.motions import rotation
from .bends import crumpled, rolled
from .capture import Conditions
from .clutter import clutter, speckle
from .dots import dot_marker
from .flaws import Flaws
from .misprints import misprinted
from .render import photograph
from .scene import Marker, Occluder, Print, Sheet, facing, panel, pinhole

__all__ = [
    "Conditions",
    "Flaws",
    "Marker",
    "Occluder",
    "Print",
    "Sheet",
    "chi_square",
    "clutter",
    "crumpled",
    "dot_marker",
    "facing",
    "misprinted",
    "panel",
    "photograph",
    "pinhole",
    "pose_errors",
    "rolled",
    "rotation",
    "speckle",
]
