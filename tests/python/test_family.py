"""The standard family: ids, sizes, sheets, and the stand-in for AprilTag's binding."""

import json

import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA, assert_found, corners_of, run, sheet, true_pixels

import blobboards as bb
from blobboards._simulation import photograph, pinhole
from blobboards.apriltag import Detection, Detector

SHEETS = [sheet(bb.Board.standard(7, 60), (170, 240)), sheet(bb.Board.standard(999, 25), (460, 240), 120)]


@pytest.fixture(scope="module")
def image():
    return photograph(CAMERA, SHEETS)


def test_ids_with_and_without_sizes(image):
    found = bb.detect(image, camera=CAMERA, size={7: 60})
    assert [each.id for each in found] == [7, 999] and found[1].t is None and found[1].name == "999"
    assert_found(found[:1], SHEETS[:1])
    for each, truth in zip(bb.detect(image), SHEETS):
        assert each.corners == pytest.approx(true_pixels(truth, corners_of(truth.prints[0].marker)), abs=1)


def test_standard_and_custom_boards_share_a_gallery(boards, tmp_path):
    mixed = [boards[0], bb.Board.standard(4321, 45), bb.Board.standard(7, 80, profile="disc")]
    bb.Gallery(mixed).save(tmp_path / "mixed.bbg")
    gallery = bb.Gallery.load(tmp_path / "mixed.bbg")
    sheets = [sheet(board, (120 + 200 * index, 240), 130) for index, board in enumerate(mixed)]
    found = bb.detect(photograph(CAMERA, sheets), gallery, CAMERA)
    assert_found(found, sheets)
    assert [each.id for each in found] == [None, 4321, 7] and gallery["4321"] == mixed[1]


def test_the_shipped_references_are_the_shipped_networks():
    shipped = bb.Gallery.standard(60, ids=[0, 999])
    described = bb.Gallery([bb.Board.from_blobs(board.blobs, 60, name=board.name) for board in shipped])
    for name in ("0", "999"):
        (blobs, first), (others, second) = shipped.references(name), described.references(name)
        _, here, there = np.intersect1d(blobs, others, return_indices=True)
        assert len(here) == 48 and (first[here] * second[there]).sum(1).min() > 0.97


@pytest.mark.parametrize(("number", "size", "word"), [(10000, 60, "9999"), (-1, 60, "id"), (7, 0.06, "metres")])
def test_a_wrong_id_or_size(number, size, word):
    with pytest.raises(bb.ArgumentError, match=word):
        bb.Board.standard(number, size)


def test_from_a_sheet_to_ids_with_no_files(cli, tmp_path):
    assert cli("generate --id 0-4,2500 --size 60 -o sheets")[::2] == (0, "")
    (pdf,) = (tmp_path / "sheets").glob("*.pdf")
    assert all(words in run("pdftotext", pdf, "-").stdout for words in ("2500", "60 x 60 mm", "blobs1"))
    run("pdftoppm", "-r", "120", "-gray", "-png", "-singlefile", pdf, "page")
    record = json.loads(cli("detect page.png --id 0-999,2500 --smallest 100 --format jsonl")[1])
    assert [each["id"] for each in record["detections"]] == [0, 1, 2, 3, 4, 2500]


def test_tiles_overlap_and_make_up_the_board(tmp_path):
    board = bb.Board.standard(3, 300)
    bb.write_pdf([board], tmp_path / "large.pdf", tile=True)
    run("pdftoppm", "-r", "50.8", "-gray", "-png", "large.pdf", "page", cwd=tmp_path)
    points, times = np.mgrid[-149:150:2, -149:150:2].reshape(2, -1).T, 0
    for page in sorted(tmp_path.glob("page*.png")):
        (found,) = bb.detect(page, bb.Gallery([board]))
        assert np.linalg.norm(found.corners[1] - found.corners[0]) == pytest.approx(600, rel=0.005)
        pixels = 2 * points + found.corners.mean(0)
        times = times + ((pixels > 10) & (pixels < np.subtract(Image.open(page).size, 10))).all(1)
    assert times.min() == 1 and times.max() == 4


def test_apriltags_fields_and_conventions():
    camera = pinhole(640, 480, 600)
    truth = sheet(bb.Board.standard(7, 60), camera=camera)
    (tag,) = Detector("tag36h11").detect(photograph(camera, [truth]), True, (600, 600, 319.5, 239.5), 0.06)
    square = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]])
    assert (tag.tag_family, tag.tag_id, tag.hamming) == (b"tag36h11", 7, 0)
    assert tag.corners == pytest.approx(true_pixels(truth, 30 * square, camera) + 0.5, abs=0.1)
    mapped = np.c_[square, np.ones(4)] @ tag.homography.T
    assert mapped[:, :2] / mapped[:, 2:] == pytest.approx(tag.corners, abs=0.01)
    assert tag.pose_t == pytest.approx(truth.t[:, None] / 1000, abs=2e-4)
    assert tag.pose_R == pytest.approx(truth.R, abs=6e-3)


def test_the_stand_in_has_its_familys_ids_and_its_parameters():
    image = photograph(CAMERA, [sheet(bb.Board.standard(1500, 60))])
    detector = Detector(families="tagStandard41h12 tag36h11", nthreads=2)
    assert [tag.tag_id for tag in detector.detect(image)] == [1500] and not Detector().detect(image)
    assert detector.params["nthreads"] == 2 and Detection().tag_id is None
