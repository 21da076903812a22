"""The folder of photographs and motion capture that the paper's authors have published."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._binding.errors import FormatError
from .._geometry.motions import is_rigid, motion, nearest_rotation, parts
from .text import decoded
from .whole import read_bytes

_MOST_BYTES = 16 << 20
_WITHIN = ("", "*/", "*/*/", "*/*/*/")  # the experiment may lie some folders down

Shots = dict[Path, np.ndarray]  # each photograph's panel in its camera's rig; NaN if either was not tracked


class Experiment(NamedTuple):
    boards: list[Path]
    camera: Path
    calibration: Shots
    by_hidden: dict[int, Shots]  # percent


def experiment_in(folder: Path) -> Path | None:
    found = (path for within in _WITHIN for path in sorted(folder.glob(within + "poses/motion_tracker")))
    return next((path.parents[1] for path in found if (path.parents[1] / "images/bb").is_dir()), None)


def _listed(folder: Path, *suffixes: str) -> list[Path]:
    return sorted(
        path for path in folder.glob("*") if path.suffix.lower() in suffixes and not path.name.startswith(".")
    )


def _rigs(path: Path) -> np.ndarray:
    """The panel's and the camera's, to the tracker. Their matrices go column by column."""
    text = decoded(read_bytes(path, _MOST_BYTES))
    try:
        panel, camera = (
            motion(np.array(each["rot_mat"], float).reshape(3, 3).T, np.array(each["trans"], float).reshape(3))
            for each in json.loads(text)["poses"]
        )
    except (LookupError, TypeError, ValueError, RecursionError) as error:
        raise FormatError(f"{path} needs two poses, each with rot_mat and trans: {error}") from None
    return np.array([each if is_rigid(*parts(each)) else np.full((4, 4), np.nan) for each in (panel, camera)])


def _shots(root: Path, images: Path, subset: str, stands_still: bool = False) -> Shots:
    files = _listed(images / subset, ".jpg", ".jpeg", ".png", ".tif", ".tiff")
    poses = _listed(root / "poses/motion_tracker" / subset, ".json")
    if len(files) != len(poses) or not files:
        raise FormatError(f"{images / subset} has {len(files)} photographs, but there are {len(poses)} files of poses")
    panels, cameras = np.array(list(map(_rigs, poses))).swapaxes(0, 1)
    if stands_still and len(tracked := cameras[np.isfinite(cameras).all((1, 2))]):
        R, t = parts(tracked.mean(0))
        cameras[np.isnan(cameras).any((1, 2))] = motion(nearest_rotation(R), t)
    R, t = parts(cameras)
    return dict(zip(files, motion(R.swapaxes(1, 2), -np.einsum("nji,nj->ni", R, t)) @ panels))


def read_experiment(root: Path) -> Experiment:
    stores = [
        path for path in sorted((root / "calibration").rglob("*.json")) if b"vgio" in read_bytes(path, _MOST_BYTES)
    ]
    if not stores:
        raise FormatError(f"{root / 'calibration'} holds no camera store")
    sweep = {int(path.name): path / "images" for path in _listed(root / "occlusion", "") if path.name.isdecimal()}
    by_hidden = {share: _shots(root, images, "bb") for share, images in sorted((sweep | {0: root / "images"}).items())}
    boards = [path for path in sorted((root / "boards/blobboards").rglob("*.json")) if not path.name.startswith(".")]
    return Experiment(boards, stores[0], _shots(root, root / "images", "calibration_bb", True), by_hidden)
