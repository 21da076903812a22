"""The fast preset, and several frames in flight."""

import json
import platform
from itertools import count, islice

import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA, assert_found, assert_identical, python

import blobboards as bb


@pytest.mark.parametrize("smallest", [None, 56])
@pytest.mark.parametrize("channels", [1, 3])
def test_the_fast_preset_finds_plain_boards_with_less_work(scene, gallery, smallest, channels):
    image, work = np.dstack([scene[0]] * channels), []
    for preset in ("default", "fast"):
        detector = bb.Detector(gallery, CAMERA, preset=preset, profile=True)
        assert_found(detector.detect(image, smallest=smallest), scene[1])
        work.append(detector.statistics["kernel_work.pattern_measure"])
    assert work[1] < work[0] / 2
    tracker = bb.Tracker(gallery, CAMERA, preset="fast", smallest=smallest)
    for _ in range(3):
        assert_found(tracker.update(image), scene[1])


def test_the_command_takes_the_fast_preset(cli, scene, gallery):
    Image.fromarray(scene[0]).save("photo.png")
    gallery.save("all.bbg")
    code, out, _ = cli("detect photo.png -b all.bbg --preset fast --smallest 56 --deadline 9 --format jsonl")
    assert code == 0 and len(json.loads(out)["detections"]) == 3


def test_a_tracker_refuses_the_paper_preset(gallery):
    with pytest.raises(bb.ArgumentError, match="default or fast"):
        bb.Tracker(gallery, preset="paper")


@pytest.mark.parametrize("preset", ["default", "fast"])
def test_many_images_give_the_same_bits_in_order_from_one_buffer(scene, gallery, preset, tmp_path):
    images, buffer = [np.roll(scene[0], 3 * shift, 1) for shift in range(12)], np.empty_like(scene[0])
    Image.fromarray(images[0]).save(tmp_path / "first.png")

    def source():
        yield tmp_path / "first.png"
        for image in images[1:]:
            buffer[:] = image
            yield buffer

    for found, image in zip(bb.detect_many(source(), gallery, CAMERA, preset=preset), images, strict=True):
        assert_identical(found, bb.detect(image, gallery, CAMERA, preset=preset))


def test_an_endless_source_is_read_only_a_little_ahead(scene, gallery):
    taken = count()
    assert len(list(islice(bb.detect_many((scene[0] for _ in taken), gallery), 3))) == 3
    assert 3 < next(taken) <= 3 + 16


@pytest.mark.parametrize(("bad", "error"), [(None, bb.ArgumentError), ("absent.png", bb.FileError)])
def test_an_error_comes_in_its_turn(scene, gallery, bad, error):
    results = bb.detect_many([scene[0], scene[0], bad, scene[0]], gallery)
    assert len(next(results)) == len(next(results)) == 3
    with pytest.raises(error):
        next(results)


@pytest.mark.parametrize("wrong", [{"images": "photo.jpg"}, {"images": [], "smallest": -1}])
def test_wrong_arguments_are_named_at_once(gallery, wrong):
    with pytest.raises(bb.ArgumentError, match=list(wrong)[-1]):
        bb.detect_many(gallery=gallery, **wrong)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these are x86-64's instruction sets")
def test_the_instruction_set_can_be_capped():
    code = "print(bb.Detector(bb.Gallery.standard(60, ids=[0], device='cpu')).device.name)"
    assert python(code, BLOBBOARDS_INSTRUCTIONS="sse4").stdout == "built-in CPU (SSE4)\n"
    assert "must be one of avx512 avx2 sse4 sse2" in python(code, check=False, BLOBBOARDS_INSTRUCTIONS="mmx").stderr
