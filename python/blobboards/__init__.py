"""Fiducial markers made of Gaussian blobs: which boards are in an image, and where."""

from . import _pickles
from ._binding.devices import Device, devices
from ._binding.errors import ArgumentError, DeviceError, Error, FileError, FormatError
from ._binding.errors import Warning as Warning  # not in __all__, where a star import would hide the built-in one
from ._binding.native import VERSION as _VERSION
from ._geometry.pose import Pose, PoseEstimate
from ._objects.board import Board
from ._objects.camera import Camera
from ._objects.detection import Detection, Detections
from ._objects.gallery import Gallery
from ._objects.rig import Rig, RigPose
from ._search.detector import Detector, Tracker, detect, detect_many
from ._search.diagnosis import diagnose
from ._search.drawing import draw, draw_features
from ._search.features import Features
from ._sheets.pdf import write_pdf
from ._solvers.calibration import Calibration, calibrate
from ._solvers.hand_eye import HandEye, hand_eye
from ._solvers.pivot import Pivot, pivot
from ._solvers.recording import smooth
from ._sources import frames
from ._sources.frame import Frame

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
    "Frame",
    "Gallery",
    "HandEye",
    "Pivot",
    "Pose",
    "PoseEstimate",
    "Rig",
    "RigPose",
    "Tracker",
    "calibrate",
    "detect",
    "detect_many",
    "devices",
    "diagnose",
    "draw",
    "draw_features",
    "frames",
    "hand_eye",
    "pivot",
    "smooth",
    "write_pdf",
]

_pickles.use_public_names({name: globals()[name] for name in [*__all__, "Warning"]})
