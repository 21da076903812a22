"""Packages that only some calls need."""

import importlib
from typing import Any

from .errors import Error

# Each extra's module, and what it is for.
EXTRAS = {
    "video": ("av", "video files and streams"),
    "heic": ("pillow_heif", "HEIC photographs"),
    "bags": ("rosbags", "ROS bags and MCAP"),
    "opencv": ("cv2", "--tags"),
    "view": ("aiohttp", "view"),
    "rerun": ("rerun", "--rerun"),
    "plots": ("matplotlib", "the plots of evaluate"),
    "onnx": ("onnx", "convert"),
    "train": ("torch", "train and finetune"),
}


def require(extra: str, purpose: str, module: str | None = None) -> Any:
    """The extra's module, or another that it brings."""
    try:
        return importlib.import_module(module or EXTRAS[extra][0])
    except ImportError as error:
        raise Error(f"{purpose} needs the '{extra}' extra: pip install 'blobboards[{extra}]' ({error})") from None
