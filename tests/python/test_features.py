"""The blob fit, the sampler, the networks and matching, in both kernel shapes, against plain references."""

import numpy as np
import pytest
import torch
from scenes import ROOT

import blobboards as bb
from blobboards._training import architectures
from blobboards._training.model import Model
from blobboards._training.patches import projected
from blobboards._training.weights_file import Grid, decode, encode

pytestmark = pytest.mark.parametrize("kernels", ["cpu", "gpu"])

TINY = bb.Board.generate(5)


def detector_with(network, folder, kernels):
    (folder / "weights").write_bytes(encode([network]))
    return bb.Detector(bb.Gallery([TINY], weights=folder / "weights", kernels=kernels), kernels=kernels)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_fit_recovers_known_ellipses(gallery, kernels, preset):
    truth = np.array(
        [
            [30.3, 25.6, 9, 0, 9],
            [90.7, 40.2, 30, 12, 10],
            [150.5, 80.1, 60, -20, 90],
            [6.4, 100.8, 5, 1, 7],
            [70.2, 126.0, 6, 0, 4],
        ]
    )
    y, x = np.mgrid[:133, :201]
    image = np.full(x.shape, 0.8)
    for cx, cy, xx, xy, yy in truth:
        squared = (yy * (x - cx) ** 2 - 2 * xy * (x - cx) * (y - cy) + xx * (y - cy) ** 2) / (xx * yy - xy * xy)
        image -= 0.8 * np.maximum(np.exp(-squared / 2) - np.exp(-2), 0)
    image[78:80, 158:161] = 0.1  # a speck, for the robust weights
    found = bb.Detector(gallery, preset=preset, kernels=kernels).extract(image).ellipses
    for expected in truth:
        nearest = found[np.linalg.norm(found[:, :2] - expected[:2], axis=1).argmin()]
        assert nearest[:2] == pytest.approx(expected[:2], abs=0.1)
        assert nearest[2:5] == pytest.approx(expected[2:], abs=0.2 * expected[2:].max())


def test_log_polar_is_plain_bilinear_sampling(tmp_path, kernels):
    image = np.random.default_rng(0).integers(0, 256, (37, 53), np.uint8)
    ellipses = np.array([[26.2, 18.4, 1, 0, 1, 1], [1.5, 2.5, 1.5, 0.5, 0.8, -1], [52, 36, 0.7, -0.2, 1.2, 1]])
    patches = (
        detector_with(architectures.sampler(Grid(32, 7, 1, 8, 1)), tmp_path, kernels).extract(image, ellipses).patches
    )
    circle = np.exp(2j * np.pi * np.arange(32) / 32)[:, None] * np.geomspace(1, 8, 7)
    for patch, (cx, cy, xx, xy, yy, polarity) in zip(patches, ellipses):
        variances, axes = np.linalg.eigh([[xx, xy], [xy, yy]])
        x, y = np.moveaxis(
            np.stack([circle.real, circle.imag], -1) @ (axes * variances**0.5) @ axes.T + [cx, cy], -1, 0
        )
        across, down = (
            np.maximum(1 - np.abs(at.clip(0, size - 1)[..., None] - np.arange(size)), 0)
            for at, size in ((x, 53), (y, 37))
        )
        values, inside = (
            np.einsum("ary,yx,arx->ar", down, image, across),
            (np.abs(x - 26) <= 26.5) & (np.abs(y - 18) <= 18.5),
        )
        centred = np.where(inside, values - values[inside].mean(), 0)
        assert patch == pytest.approx(polarity * centred / centred.std(), abs=1e-3)


@pytest.mark.parametrize(("name", "count"), [("shipped", 37), ("paper", 3)])
def test_the_network_is_pytorchs(tmp_path, scene, kernels, name, count):
    network = architectures.paper() if name == "paper" else decode((ROOT / "models" / "descriptor.bbw").read_bytes())[0]
    ellipses = np.column_stack([np.linspace([2, 3], [600, 470], count), np.tile([9, 2, 6, 1], (count, 1))])
    features = detector_with(network, tmp_path, kernels).extract(scene[0], ellipses)
    with torch.no_grad():
        expected = Model(network)(torch.from_numpy(features.patches)).numpy()
    assert np.abs(features.descriptors - expected).max() < 1e-4


def test_matches_are_the_nearest_references(kernels):
    boards = [bb.Board.generate(12, seed) for seed in range(3)]  # so few blobs that each is a reference
    detector, references = bb.Detector(bb.Gallery(boards), kernels=kernels), []
    for board in boards:
        ellipses = projected(board, lambda points: (points + 6) * 7.5 - 0.5)
        references.append(detector.extract(board.render(7.5 * 25.4), ellipses).descriptors)
    features = detector.extract(np.pad(boards[1].render(300), 7, constant_values=255))
    similarities = features.descriptors @ np.concatenate(references).T
    firsts, matches = np.cumsum([0, *map(len, references)]), features.matches
    assert len(matches) > 20
    assert matches["similarity"] == pytest.approx(
        similarities[matches["feature"], firsts[matches["board"]] + matches["blob"]], abs=0.02
    )
    for feature, row in enumerate(similarities):
        best = [value for value in np.sort(row)[::-1][:3] if value > 0.52]
        assert matches["similarity"][matches["feature"] == feature][: len(best)] == pytest.approx(best, abs=0.02)
