import pytest
from PIL import Image
from scenes import CAMERA, three_boards

import blobboards as bb
from blobboards._cli import main
from blobboards._files.calibration.writing import write_camera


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


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys, boards, scene):
    """Runs a command in a folder with boards/, camera.yaml and photo.png. Gives its exit code, output and messages."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "boards").mkdir()
    for board in boards[:3]:
        board.save(f"boards/{board.name}.json")
    write_camera(CAMERA, tmp_path / "camera.yaml")
    Image.fromarray(scene[0]).save("photo.png")

    def call(line, *more):
        try:
            code = main([*line.split(), *more])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return call
