import json

import numpy as np
import pytest

import blobboards as bb


@pytest.mark.parametrize(("side", "published"), [(40, 213), (60, 375), (120, 1027)])
def test_blob_counts_are_the_papers(side, published):
    assert np.mean([len(bb.Board.generate(side, seed).blobs) for seed in range(4)]) == pytest.approx(
        published, rel=0.06
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"cutoff": 2.6, "alpha": 1.2, "scales_per_octave": 2},
        {"min_sigma": 0.5, "max_diameter_fraction": 0.3, "max_trials": 50},
    ],
)
def test_blobs_stay_apart_and_inside(keywords):
    board = bb.Board.generate((70, 45), 3, **keywords)
    centres, radii = board.blobs[:, :2], board.blobs[:, 2] * board.cutoff
    gaps = np.linalg.norm(centres[:, None] - centres, axis=-1) - radii[:, None] - radii
    assert gaps[np.triu_indices(len(radii), 1)].min() > -1e-5
    assert (np.abs(centres) + radii[:, None] <= np.array([35, 22.5]) + 1e-5).all()
    assert board.blobs[:, 2].min() == pytest.approx(keywords.get("min_sigma", 0.2))
    assert 2 * radii.max() <= keywords.get("max_diameter_fraction", 0.5) * 45


def test_a_two_metre_board():
    board = bb.Board.generate(2000, min_sigma=5)
    assert bb.detect(board.render(8), bb.Gallery([board]))[0].board == board


def test_the_default_name_follows_the_content():
    board = bb.Board.generate(30, 1)
    assert board.name == bb.Board.from_blobs(board.blobs, 30).name != bb.Board.generate(30, 2).name


@pytest.mark.parametrize("polarity", ["dark", "light"])
def test_render_is_the_truncated_gaussian(polarity):
    x, y = np.meshgrid((np.arange(300) + 0.5) / 10 - 15, (np.arange(200) + 0.5) / 10 - 10)
    ink = np.maximum(np.exp(-((x - 5) ** 2 + (y + 2) ** 2) / 18) - np.exp(-2), 0) / (1 - np.exp(-2))
    image = bb.Board.from_blobs([[5, -2, 3]], (30, 20), polarity=polarity).render(254)
    assert np.abs(image - 255 * (1 - ink if polarity == "dark" else ink)).max() < 0.6


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: bb.Board.generate(-1), "size"),
        (lambda: bb.Board.generate(1), "too small"),
        (lambda: bb.Board.generate(20_000), "limit of 10000 mm"),
        (lambda: bb.Board.generate(9000, min_sigma=0.01), "limit of 1000000 blobs"),
        (lambda: bb.Board.generate(60, -1), "seed"),
        (lambda: bb.Board.generate(60, polarity="grey"), "polarity"),
        (lambda: bb.Board.generate(60, name="a\nb"), "name"),
        (lambda: bb.Board.generate(60, alpha=float("nan")), "alpha"),
        (lambda: bb.Board.from_blobs([[0, 0]], 60), "blobs"),
        (lambda: bb.Board.from_blobs([[40, 0, 1]], 60), "outside"),
        (lambda: bb.Board.from_blobs([[0, 0, np.nan]], 60), "sigma"),
        (lambda: bb.Board.from_blobs([[0, 0, 10]] * 100, 60), "overlap"),
        (lambda: bb.Board.generate(60).render(1e6), "dpi"),
    ],
)
def test_wrong_arguments_are_named(call, word):
    with pytest.raises(bb.ArgumentError, match=word):
        call()


def quantity(value, unit):
    return {"value": value, "unit": unit}


@pytest.mark.parametrize(
    ("version", "config", "pattern", "per_mm"),
    [
        (
            3,
            {"print_density": quantity(254, "dpi")},
            {"sigma_cutoff": 2.5, "pattern_resolution": {"width": 400, "height": 300}},
            10,
        ),
        (5, {"layout_grid": {}, "canvas_size": {"width": 6, "height": 5}, "margin": 1}, {"cutoff": 2.5}, 72 / 25.4),
    ],
)
def test_the_julia_tools_files(tmp_path, version, config, pattern, per_mm):
    content = {
        "schema": f"blobboards/board/v{version}",
        "units": {"world": "cm"},
        "hashes": {"config": "a1f09"},
        "preamble": {"board_config": config, "pattern_config": pattern},
        "blobs": {"centers": [[10 * per_mm, 5 * per_mm]], "sigmas": [2 * per_mm]},
    }
    (tmp_path / "board.json").write_text(json.dumps(content))
    board = bb.Board.load(tmp_path / "board.json")
    size = pytest.approx((40, 30), abs=0.004)  # a grid's pages are whole hundredths of a point
    assert (board.name, board.cutoff, board.polarity, board.size) == ("a1f", 2.5, "dark", size)
    assert board.blobs == pytest.approx(np.array([[-10, -10, 2]]), abs=0.002)
