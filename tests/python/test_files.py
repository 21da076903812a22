"""Saving and loading boards, galleries, rigs and weights."""

import json
import pickle

import numpy as np
import pytest
from scenes import CAMERA, STORED, assert_found, assert_identical, python, run

import blobboards as bb
from blobboards._simulation import rotation

LOADERS = {
    "board-1.json": bb.Board.load,
    "rig-1.json": bb.Rig.load,
    "gallery-1.bbg": bb.Gallery.load,
    "weights-1.bbw": lambda path: bb.Gallery([bb.Board.generate(10)], weights=path),
}


@pytest.mark.parametrize("seed", range(10))
def test_round_trips(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "файл"
    name = "".join(rng.choice(list('aZ9 "\\/,é板😀'), 12))
    board = bb.Board.generate(
        tuple(rng.uniform(8, 30, 2)), seed, name=name, cutoff=rng.uniform(1.5, 3), polarity=["dark", "light"][seed % 2]
    ).scaled(np.pi)
    board.save(path)
    assert bb.Board.load(path) == board
    bb.Gallery([board]).save(path)
    assert bb.Gallery.load(path).boards == (board,)
    pose = rotation(rng.normal(size=3)), rng.normal(0, 100, 3)
    bb.Rig({name: pose}).save(path)
    assert all(map(np.array_equal, bb.Rig.load(path).members[name], pose))


def test_a_loaded_gallery_detects_the_same(tmp_path, gallery, scene, detections):
    gallery.save(tmp_path / "lab.bbg")
    assert_identical(bb.detect(scene[0], bb.Gallery.load(tmp_path / "lab.bbg"), CAMERA), detections)


def test_a_gallery_of_another_network_is_described_anew(tmp_path, boards, scene):
    bb.Gallery(boards, weights=STORED / "weights-1.bbw").save(tmp_path / "lab.bbg")
    assert_found(bb.detect(scene[0], bb.Gallery.load(tmp_path / "lab.bbg"), CAMERA), scene[1])


def test_one_name_is_one_board(boards):
    assert len(bb.Gallery([boards[2], boards[2]])) == 1
    with pytest.raises(bb.ArgumentError, match='two different boards named "b2"'):
        bb.Gallery([boards[2], bb.Board.generate(20, name="b2")])
    with pytest.raises(bb.ArgumentError, match="limit of 20000"):
        bb.Gallery([boards[2]] * 20_001)


def test_pickling(boards, gallery, scene, detections):
    rig = bb.Rig({"b0": np.eye(4)})
    board, copy, camera, found, same_rig = pickle.loads(pickle.dumps((boards[0], gallery, CAMERA, detections, rig)))
    assert board == boards[0] and same_rig.locate(found).names == ("b0",)
    assert_identical(found, detections)
    assert_identical(bb.detect(scene[0], copy, camera), detections)


@pytest.mark.parametrize("name", LOADERS)
def test_damage_is_refused_with_its_cause(tmp_path, name):
    data, text = (STORED / name).read_bytes(), name.endswith(".json")
    damaged = {
        "truncated": data[: len(data) // 2],
        "newer": data.replace(b'"version": 1', b'"version": 99') if text else data[:8] + b"c" + data[9:],
        "not valid JSON" if text else "checksum": data[:200] + b"}" + data[201:],
        "not a": b'{"a": 1}',
    }
    for cause, content in damaged.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(bb.FormatError, match=f"{name}.*{cause}"):
            LOADERS[name](tmp_path / name)
    with pytest.raises(bb.FileError, match="No such file"):
        LOADERS[name](tmp_path / "absent")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_json_as_windows_saves_it(tmp_path, encoding):
    content = json.loads((STORED / "board-1.json").read_bytes())
    (tmp_path / "board.json").write_bytes(
        json.dumps(content, indent="\t", ensure_ascii=False, sort_keys=True).replace("\n", "\r\n").encode(encoding)
    )
    assert bb.Board.load(tmp_path / "board.json") == bb.Board.load(STORED / "board-1.json")


@pytest.mark.parametrize(
    "save", ["board.save", "gallery.save", "rig.save", "(lambda path: bb.write_pdf([board], path))"]
)
@pytest.mark.parametrize("ending", ["SIG_IGN", "SIG_DFL"], ids=["full disk", "killed"])
def test_a_failed_write_leaves_the_old_file(tmp_path, save, ending):
    (tmp_path / "file").write_text("old")
    done = python(
        f"""
import resource, signal
board, rig = bb.Board.generate(10), bb.Rig({{"a": np.eye(4)}})
gallery = {"bb.Gallery([board])" if "gallery" in save else None}
signal.signal(signal.SIGXFSZ, signal.{ending})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
{save}("file")""",
        cwd=tmp_path,
        check=False,
        PYTHONDONTWRITEBYTECODE="1",
    )
    assert (tmp_path / "file").read_text() == "old"
    if ending == "SIG_IGN":
        assert "FileError: cannot write file" in done.stderr and len(list(tmp_path.iterdir())) == 1
    else:
        assert done.returncode < 0


def test_a_decimal_comma_changes_nothing(tmp_path):
    run("localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8")
    python(
        f"""
import locale
locale.setlocale(locale.LC_ALL, "de_DE.UTF-8")
assert locale.localeconv()["decimal_point"] == ","
board = bb.Board.load("{STORED}/board-1.json")
board.save("board-1.json")
bb.Rig.load("{STORED}/rig-1.json").save("rig-1.json")
assert bb.detect(board.render(), bb.Gallery([board]))""",
        cwd=tmp_path,
        LOCPATH=str(tmp_path),
    )
    for name in ("board-1.json", "rig-1.json"):
        assert (tmp_path / name).read_bytes() == (STORED / name).read_bytes()
