"""What every later release must keep. Add to these tests and to tests/stored, but never change either."""

import copy
import hashlib
import inspect
import json
import pickle
import typing

import numpy as np
import pytest
from scenes import ROOT, STORED

import blobboards as bb

PATTERNS = [
    (40, 0, {}, "cf4377602953", "5b321994bb5586014a18fbcd"),
    (60, 7, {}, "79f907d88e85", "c19fdd60340c41e6c87461ed"),
    (120, 2**64 - 1, {}, "bf36c40059a0", "8ea1a1e85a38ba3933eda557"),
    (40, 0, {"profile": "disc"}, "170fef447b7b", "70b55e54689886acb6c866b7"),
    (
        (80, 50),
        12345,
        {
            "min_sigma": 0.35,
            "max_diameter_fraction": 0.4,
            "cutoff": 2.5,
            "alpha": 1.3,
            "scales_per_octave": 2,
            "max_trials": 700,
            "polarity": "light",
        },
        "5406b4da2399",
        "6e1acf1a32637c94ec4ae88e",
    ),
]


@pytest.mark.parametrize(("size", "seed", "keywords", "name", "digest"), PATTERNS)
def test_a_seed_keeps_its_pattern(size, seed, keywords, name, digest):
    board = bb.Board.generate(size, seed, **keywords)
    assert (board.name, hashlib.sha256(board.blobs.tobytes()).hexdigest()[:24]) == (name, digest)


def test_board_version_1():
    assert bb.Board.load(STORED / "board-1.json") == bb.Board.generate((16, 12), 7, name="dock é")


def test_gallery_version_1_finds_its_print():
    gallery = bb.Gallery.load(STORED / "gallery-1.bbg")
    assert gallery.boards == (
        bb.Board.load(STORED / "board-1.json"),
        bb.Board.generate(8, 1, name="lid", polarity="light"),
    )
    assert [found.name for found in bb.detect(STORED / "print-1.png", gallery)] == ["dock é"]


def test_board_version_2():
    assert bb.Board.load(STORED / "board-2.json") == bb.Board.generate((30, 24), 7, name="plate é", profile="disc")


def test_gallery_version_2_finds_its_prints():
    gallery = bb.Gallery.load(STORED / "gallery-2.bbg")
    assert gallery.boards == (bb.Board.load(STORED / "board-2.json"), bb.Board.load(STORED / "board-1.json"))
    assert [found.name for found in bb.detect(STORED / "print-2.png", gallery)] == ["plate é"]
    assert [found.name for found in bb.detect(STORED / "print-1.png", gallery)] == ["dock é"]


def test_rig_version_1():
    members = bb.Rig.load(STORED / "rig-1.json").members
    assert list(members) == ["dock é", "lid"]
    assert np.column_stack(members["lid"]).tolist() == [[0, 0, 1, 30.5], [0, 1, 0, 0], [-1, 0, 0, -12.25]]


def test_rig_version_2():
    mapped, measured = bb.Rig.load(STORED / "rig-2.json"), bb.Rig.load(STORED / "rig-2-tolerance.json")
    assert mapped.members["1"].t == pytest.approx([108.5526, -43.2198, 11.7221], abs=1e-4)
    assert np.sqrt(np.diag(mapped.covariances["1"]))[:3] == pytest.approx([0.1081, 0.1580, 0.3490], abs=1e-4)
    assert np.sqrt(np.diag(measured.covariances["dock é"])) == pytest.approx([2] * 3 + [np.radians(0.5)] * 3)


def test_rig_version_3(tmp_path):
    rig = bb.Rig.load(STORED / "rig-3.json")
    assert np.sqrt(rig.covariances["7"][0, 0]) == pytest.approx(0.07513, rel=1e-3)
    gallery = bb.Gallery([bb.Board.standard(4321, 45), bb.Board.standard(7, 45)])
    (found,) = bb.detect(STORED / "print-3.png", gallery, (300, 300, 118, 59), rigs=[rig])
    surveyed = dict(zip(found.blob_indices.tolist(), found.object_points.tolist()))
    assert surveyed[0] == pytest.approx([-9.5286, 14.4897, 0.0042], abs=1e-4)
    rig.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads((STORED / "rig-3.json").read_text())


@pytest.mark.parametrize(
    ("profile", "digest"), [("gaussian", "652dddfc683761008096ed06"), ("disc", "522a338f32a9bf06e616ddc0")]
)
def test_an_id_keeps_its_pattern(profile, digest):
    """The generator on a sample of the ids, and the choice among its candidates for all of them."""
    boards = (bb.Board.standard(number, 64, profile=profile) for number in [*range(0, 10000, 41), 9999])
    assert hashlib.sha256(b"".join(board.blobs.tobytes() for board in boards)).hexdigest()[:24] == digest
    variants = (ROOT / "models/family/variants.bin").read_bytes()
    assert hashlib.sha256(variants).hexdigest()[:24] == "f0af692ffc702ecb93a49a74"


def test_a_standard_boards_file():
    board = bb.Board.load(STORED / "board-standard.json")
    assert board == bb.Board.standard(7, (60, 59.5)) and (board.family, board.id) == ("blobs1", 7)


def test_gallery_version_3_finds_its_prints():
    gallery = bb.Gallery.load(STORED / "gallery-3.bbg")
    assert gallery["gate é"] == bb.Board.standard(4321, 45, name="gate é")
    camera = (300, 300, 118, 59)
    gate, discs = bb.detect(STORED / "print-3.png", gallery, camera)
    assert (gate.id, discs.id, discs.board.family) == (4321, 7, "discs1")
    assert gate.t[2] == pytest.approx(300 * 45 / 94, rel=0.02) and discs.t is None
    assert [found.name for found in bb.detect(STORED / "print-1.png", gallery)] == ["dock é"]


def test_weights_version_1():
    detector = bb.Detector(bb.Gallery([bb.Board.generate(10)], weights=STORED / "weights-1.bbw"))
    descriptor = detector.extract(STORED / "print-1.png", [[60, 50, 20, 3, 14, 1]]).descriptors[0]
    assert descriptor[:4] == pytest.approx([0.041, 0.2026, 0.0041, -0.4738], abs=1e-3)


def test_weights_version_2():
    detector = bb.Detector(bb.Gallery([bb.Board.generate(10)], weights=STORED / "weights-2.bbw"))
    descriptor = detector.extract(STORED / "print-1.png", [[60, 50, 20, 3, 14, 1]]).descriptors[0]
    assert descriptor[:4] == pytest.approx([0.0399, 0.2005, 0.0127, -0.4804], abs=1e-3)


def test_weights_version_3():
    detector = bb.Detector(bb.Gallery([bb.Board.generate(10)], weights=STORED / "weights-3.bbw"))
    descriptor = detector.extract(STORED / "print-1.png", [[60, 50, 20, 3, 14, 1]]).descriptors[0]
    assert descriptor[:4] == pytest.approx([0.4808, -0.1561, 0.1198, 0.3333], abs=1e-3)


def test_pickles_of_release_0_2():
    objects = pickle.loads((STORED / "objects-0.2.pickle").read_bytes())
    assert objects["calibration"].camera.K[0, 0] == pytest.approx(600, rel=0.02)
    assert objects["calibration"].draw().ndim == 3
    assert objects["rig"].locate(objects["detections"]).t == pytest.approx(objects["pose"].t, abs=1e-3)


def test_pickles_of_release_0_3():
    objects = pickle.loads((STORED / "objects-0.3.pickle").read_bytes())
    for calibration in (objects["calibration"], pickle.loads(pickle.dumps(objects["calibration"]))):
        assert (calibration.camera.K[0, 0], calibration.rms) == pytest.approx((301.11, 0.0418), rel=1e-3)
        errors = np.concatenate([view.errors for view in calibration._views])
        assert np.median(np.linalg.norm(errors, axis=1)) == pytest.approx(0.03, abs=0.01)
        assert calibration.draw().ndim == 3
    found = objects["detections"][0]
    assert found.inverse().covariance == pytest.approx(objects["inverse"].covariance)
    assert bb.Rig({found.name: np.eye(4)}).locate([found]).t == pytest.approx(found.t, abs=1e-3)


def python_interface():
    """A line for each public name, and for each parameter with its position, kind and default."""
    for name in bb.__all__:
        value = getattr(bb, name)
        members = [*vars(value), *getattr(value, "__annotations__", ())] if inspect.isclass(value) else []
        for path, member in {
            name: value,
            **{f"{name}.{key}": getattr(value, key, None) for key in members if key[0] != "_"},
        }.items():
            yield path
            if inspect.isroutine(member) or path in ("Camera", "Detector", "Gallery", "Rig", "Tracker"):
                for index, parameter in enumerate(inspect.signature(member).parameters.values()):
                    place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else index
                    if parameter.name != "self":
                        yield f"{path} {place} {parameter.replace(annotation=parameter.empty)}"


def test_the_python_interface():
    assert sorted(set(python_interface())) == (STORED / "python-interface.txt").read_text().splitlines()


def test_public_classes_can_be_inspected_and_pickle_by_their_public_names(detections):
    assert "class Detector" in inspect.getsource(bb.Detector) and "score" in typing.get_type_hints(bb.Detection)
    assert b"blobboards._objects" not in pickle.dumps(detections)
    assert copy.deepcopy(detections)[0].name == copy.copy(detections[0]).name == "b0"
