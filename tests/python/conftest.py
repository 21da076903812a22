import pytest
from scenes import CAMERA, three_boards

import blobboards as bb


@pytest.fixture(scope="session")
def boards():
    return [bb.Board.generate(size, seed, name=f"b{seed}") for seed, size in enumerate([60, 60, 40, (80, 50), 120, 40])]


@pytest.fixture(scope="session")
def gallery(boards):
    return bb.Gallery(boards)


@pytest.fixture(scope="session")
def scene(boards):
    """An image of the first three boards, and their sheets."""
    return three_boards(boards)


@pytest.fixture(scope="session")
def detections(scene, gallery):
    return bb.detect(scene[0], gallery, CAMERA)
