"""Which of a calibration file's cameras are a command's inputs, and where those are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._binding.arguments import PathLike
from .._binding.errors import FormatError, caution
from .._geometry.motions import parts
from .._geometry.pose import Pose
from .calibration import Found, cameras_in, naming, read_tree
from .calibration.poses import general_poses

_REMEDY = "several cameras need a camchain, as `calibrate --each-a-camera` writes"


class Place(NamedTuple):
    number: int  # among the file's cameras
    pose: Pose  # from the first camera's frame


def _chosen(cameras: Sequence[Found], topics: Sequence[str | None], first: int) -> list[int]:
    """A topic that the file names decides, and then a camera's number."""
    named = [each.fields.own.get("rostopic") for each in cameras]
    by_topic = {str(topic).strip("/"): index for index, topic in enumerate(named) if topic}
    wanted = [(topic or "").removesuffix("/compressed").strip("/") for topic in topics]
    if len(set(wanted)) == len(wanted) and set(wanted) <= by_topic.keys():
        return [by_topic[topic] for topic in wanted]
    if by_topic and len(set(wanted)) > 1:
        caution(f"the calibration is for the topics {', '.join(by_topic)}, so its cameras are taken in their order")
    names = [each.fields.name for each in cameras]
    if first < len(names) and names[first].startswith("leftcam"):  # a ZED has a pair for each resolution
        return [index for index, name in enumerate(names) if name in (names[first], "right" + names[first][4:])]
    return sorted(range(len(cameras)), key=lambda index: cameras[index].reader.order)[first:]


def camera_places(path: PathLike, topics: Sequence[str | None], first: int = 0) -> list[Place]:
    """For inputs with these topics, or None where they have none. `first` is the first camera's place in the file."""
    tree = read_tree(path)
    with naming(path):
        cameras = cameras_in(tree)
        if len(chosen := _chosen(cameras, topics, first)[: len(topics)]) < len(topics):
            raise FormatError(f"it has {len(chosen)} of the {len(topics)} cameras: {_REMEDY}")
        motions = (
            [each for index in chosen if (each := cameras[index].reader.pose()) is not None]
            if chosen[1:]
            else [np.eye(4)]
        )
        if len(motions) < len(chosen):
            if not (poses := general_poses([each.fields for each in cameras])):
                raise FormatError(f"it does not say where its cameras are, as with T_cn_cnm1: {_REMEDY}")
            motions = [poses[index] for index in chosen]
    return [Place(index, Pose(*parts(each @ np.linalg.inv(motions[0])))) for index, each in zip(chosen, motions)]
