"""Fiducial markers made of Gaussian blobs: which boards are in an image, and where."""

from ._board import Board
from ._calibration import Calibration, calibrate
from ._camera import Camera
from ._detection import Detection, Detections, Pose
from ._detector import Detector, Tracker, detect
from ._devices import Device, devices
from ._diagnosis import diagnose
from ._drawing import draw, draw_features
from ._errors import ArgumentError, DeviceError, Error, FileError, FormatError
from ._errors import Warning as Warning  # not in __all__, where a star import would hide the built-in one
from ._features import Features
from ._gallery import Gallery
from ._hand_eye import HandEye, hand_eye
from ._native import VERSION as _VERSION
from ._pdf import write_pdf
from ._rig import Rig, RigPose

__version__ = _VERSION
__all__ = [
    "ArgumentError",
    "Board",
    "Calibration",
    "Camera",
    "Detection",
    "Detections",
    "Detector",
    "Device",
    "DeviceError",
    "Error",
    "Features",
    "FileError",
    "FormatError",
    "Gallery",
    "HandEye",
    "Pose",
    "Rig",
    "RigPose",
    "Tracker",
    "calibrate",
    "detect",
    "devices",
    "diagnose",
    "draw",
    "draw_features",
    "hand_eye",
    "write_pdf",
]

# Pickles then hold public names, which outlive any change to the private modules.
for _name in [*__all__, "Warning"]:
    globals()[_name].__module__ = __name__
