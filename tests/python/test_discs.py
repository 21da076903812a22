import json
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from scenes import CAMERA, assert_found, corners_of, run, sheet

import blobboards as bb
from blobboards._sheets.svg import svg_of
from blobboards._simulation import Conditions, Occluder, photograph

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(scope="module")
def discs():
    return bb.Board.generate(60, 1, name="discs", profile="disc")


def test_the_third_column_is_the_radius():
    board = bb.Board.from_blobs([[-5, 0, 3], [5, 2, 1]], 20, profile="disc")
    ink = 1 - board.render(508) / 255  # 20 pixels a millimetre
    assert ink.sum() / 400 == pytest.approx(np.pi * (9 + 1), rel=0.005)
    assert np.mean((ink > 0) & (ink < 1)) < 0.01
    assert (board.profile, board.scaled(2).profile, pickle.loads(pickle.dumps(board))) == ("disc", "disc", board)


def test_generated_discs_stay_apart_and_on_the_board(discs):
    centres, radii = discs.blobs[:, :2], discs.blobs[:, 2]
    gaps = np.linalg.norm(centres[:, None] - centres, axis=2) - radii[:, None] - radii
    assert gaps[np.triu_indices(len(radii), 1)].min() > 0.2 and (np.abs(centres) + radii[:, None]).max() < 30


def test_only_discs_need_the_second_file_versions(tmp_path, discs, boards):
    for version, board in enumerate((boards[2], discs), 1):
        board.save(tmp_path / "board.json")
        bb.Gallery([boards[5], board]).save(tmp_path / "lab.bbg")
        assert json.loads((tmp_path / "board.json").read_text())["version"] == version
        assert (tmp_path / "lab.bbg").read_bytes()[8] == version
        assert bb.Board.load(tmp_path / "board.json") == bb.Gallery.load(tmp_path / "lab.bbg").boards[1] == board


def test_an_unknown_profile_is_named(tmp_path, discs):
    with pytest.raises(bb.ArgumentError, match="profile"):
        bb.Board.generate(40, profile="ring")
    discs.save(tmp_path / "board.json")
    (tmp_path / "board.json").write_text((tmp_path / "board.json").read_text().replace('"disc"', '"ring"'))
    with pytest.raises(bb.FormatError, match="profile"):
        bb.Board.load(tmp_path / "board.json")


@pytest.mark.parametrize(
    ("conditions", "occluder"),
    [(None, None), (Conditions(blur=2), None), (None, Occluder(0.6))],
    ids=["plain", "soft", "hidden"],
)
def test_poses_beside_a_gaussian_board(discs, boards, conditions, occluder):
    sheets = [sheet(boards[0], (160, 240)), sheet(discs, (450, 240), 200, occluder=occluder)]
    assert_found(bb.detect(photograph(CAMERA, sheets, conditions), bb.Gallery([boards[0], discs]), CAMERA), sheets)


@pytest.mark.parametrize("polarity", ["dark", "light"])
def test_the_pdf_has_vectors_at_true_size(tmp_path, polarity):
    board = bb.Board.generate((70, 50), 2, polarity=polarity, profile="disc")
    (rig,) = bb.write_pdf([board], tmp_path / "sheet.pdf")
    assert len(run("pdfimages", "-list", tmp_path / "sheet.pdf").stdout.splitlines()) == 2  # its heading alone
    run("pdftoppm", "-r", "200", "-gray", "-png", "-singlefile", "sheet.pdf", "page", cwd=tmp_path)
    (found,) = bb.detect(tmp_path / "page.png", bb.Gallery([board]))
    expected = corners_of(board) + rig.members[board.name].t[:2] + [105, 148.5]
    assert (found.corners + 0.5) / 200 * 25.4 == pytest.approx(expected, abs=0.2)


def test_the_svg_has_each_disc_in_millimetres_and_its_name_as_text():
    board = bb.Board.generate((30, 20), 3, name="<a> & é", profile="disc")
    root = ElementTree.fromstring(svg_of(board))
    assert (root.get("width"), root.get("height"), root.get("viewBox")) == ("30mm", "20mm", "0 0 30 20")
    assert root.findtext(SVG + "title") == board.name
    circles = [[float(each.get(key)) for key in ("cx", "cy", "r")] for each in root.iter(SVG + "circle")]
    assert np.array(circles) == pytest.approx(board.blobs + np.array([15, 10, 0]), abs=1e-6)
