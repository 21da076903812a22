"""Simulated photographs with exact poses, for the demo, the tests, training and the benchmark."""

from .capture import Conditions
from .clutter import clutter
from .render import photograph
from .scene import Occluder, Print, Sheet, facing, panel, pinhole, rotation

__all__ = ["Conditions", "Occluder", "Print", "Sheet", "clutter", "facing", "panel", "photograph", "pinhole", "rotation"]
