import numpy as np
import pytest
from scenes import corners_of, run

import blobboards as bb

RASTERISERS = {
    "poppler": (200, ["pdftoppm", "-r", "200", "-gray", "-png", "-singlefile", "sheet.pdf", "page"]),
    "halftone": (600, ["gs", "-q", "-r600", "-sDEVICE=pngmono", "-o", "page.png", "sheet.pdf"]),
}


@pytest.mark.parametrize("rasteriser", RASTERISERS)
def test_a_rasterised_sheet_is_true_to_size_and_to_its_rig(tmp_path, boards, gallery, rasteriser):
    (rig,) = bb.write_pdf(boards[:4], tmp_path / "sheet.pdf")
    dpi, command = RASTERISERS[rasteriser]
    run(*command, cwd=tmp_path)
    found = bb.detect(tmp_path / "page.png", gallery)
    assert [each.board for each in found] == boards[:4]
    for each in found:
        corners = (each.corners + 0.5) / dpi * 25.4
        assert np.linalg.norm(corners - np.roll(corners, -1, 0), axis=1) == pytest.approx(each.board.size * 2, abs=0.15)
        assert corners == pytest.approx(corners_of(each.board) + rig.members[each.name].t[:2] + [105, 148.5], abs=0.2)


def test_names_stay_text(tmp_path):
    names = ["a) Tj <b>&amp;\\", "Größe-é", "Ωmega"]
    bb.write_pdf(
        [bb.Board.generate(50, seed, name=name) for seed, name in enumerate(names)], tmp_path / "sheet.pdf", "letter"
    )
    text = run("pdftotext", tmp_path / "sheet.pdf", "-").stdout
    assert all(part in text for part in [*names[:2], "mega", "50 x 50 mm", "100 mm"])
    assert "612 x 792" in run("pdfinfo", tmp_path / "sheet.pdf").stdout


def test_boards_spill_onto_more_pages_without_touching(tmp_path):
    rigs = bb.write_pdf([bb.Board.generate(70, seed, min_sigma=1) for seed in range(9)], tmp_path / "sheet.pdf")
    assert [len(rig.members) for rig in rigs] == [6, 3]
    centres = np.array([pose.t for pose in rigs[0].members.values()])
    assert np.sort(np.abs(centres[:, None] - centres).max(2), axis=1)[:, 1].min() > 75


def test_a_board_larger_than_the_paper(tmp_path):
    with pytest.raises(bb.ArgumentError, match="larger paper"):
        bb.write_pdf([bb.Board.generate(250, min_sigma=3)], tmp_path / "sheet.pdf")
    assert not list(tmp_path.iterdir())
