"""Choosing a device, the GPU kernel shapes, other drivers and the kernel cache."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scenes import CAMERA, assert_found, python, run, sheet

import blobboards as bb
from blobboards._simulation import photograph, pinhole

RUSTICL = {"RUSTICL_ENABLE": "llvmpipe", "LP_CL": "1"}
TOLERANCE = 0.02  # pixels, at the corners, between any two devices or shapes

SMALL = """
import json, sys
board = bb.Board.generate(10, 3)
image = np.load("image.npy")
detector = bb.Detector(bb.Gallery([board], weights=sys.argv[1] if sys.argv[1:] else None))
print(json.dumps([detector.device.platform, [found.corners.tolist() for found in detector.detect(image)]]))
"""


@pytest.fixture
def small(tmp_path):
    """A folder with a tiny picture, and the corners that this process finds in it."""
    camera, board = pinhole(61, 57, 100), bb.Board.generate(10, 3)
    image = photograph(camera, [sheet(board, (30, 28), 46, (15, 0, 5), camera)])
    np.save(tmp_path / "image.npy", image)
    return tmp_path, pytest.approx(bb.detect(image, bb.Gallery([board]))[0].corners[None], abs=TOLERANCE)


def corners_from(done, platform):
    name, corners = json.loads(done.stdout.splitlines()[-1])
    assert platform in name
    return np.array(corners)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_both_shapes_agree(boards, scene, preset):
    results = [bb.Detector(bb.Gallery(boards[:3], kernels=shape), CAMERA, preset=preset, kernels=shape).detect(scene[0]) for shape in ("cpu", "gpu")]
    assert_found(results[1], scene[1], 2, 1)
    for cpu, gpu in zip(*results):
        assert cpu.corners == pytest.approx(gpu.corners, abs=TOLERANCE if preset == "default" else 0.2)


def test_waits_do_not_grow_with_the_boards(boards, gallery):
    detector = bb.Detector(gallery, profile=True)
    assert len(detector.detect(np.tile(np.pad(boards[2].render(50), 8, constant_values=255), (6, 8)))) == 48
    assert detector.statistics["count.waits"] < 40
    assert detector.statistics["kernel_seconds.scale_space"] > 0


def test_rusticl_and_its_kernel_cache(small):
    folder, expected = small
    environment = {**RUSTICL, "BLOBBOARDS_DEVICE": "rusticl", "BLOBBOARDS_CACHE_DIR": str(folder / "cache")}

    def check(code=SMALL, **changes):
        return python(code, cwd=folder, **{**environment, **changes})

    opening = "bb.Gallery([bb.Board.from_blobs([[0, 0, 1]], 5)])"
    with ThreadPoolExecutor() as pool:  # both write the cache
        list(pool.map(check, [opening] * 2))
    (entry,) = (folder / "cache").iterdir()
    whole, written = entry.read_bytes(), entry.stat().st_mtime_ns
    assert corners_from(check(), "rusticl") == expected
    assert entry.stat().st_mtime_ns == written
    entry.write_bytes(whole[:1000] + bytes(50) + whole[1050:])
    check(opening)
    assert entry.read_bytes()[1000:1050] != bytes(50)
    check(opening, BLOBBOARDS_CACHE_DIR=str(entry / "unwritable"))


def test_a_broken_driver_is_skipped():
    """Mesa's Clover lists a device that cannot build the kernels."""
    code = "print([d.platform for d in bb.devices()]); print(bb.Detector(bb.Gallery([bb.Board.generate(10)])).device.platform)"
    listed, chosen = python(code, LP_CL="1").stdout.splitlines()
    if "Clover" not in listed:
        pytest.skip("this Mesa has no Clover")
    assert chosen != "Clover"
    assert "Clover" in python(code, LP_CL="1", BLOBBOARDS_DEVICE="clover", check=False).stderr


def test_no_driver_says_what_to_install(tmp_path):
    nothing = {"OCL_ICD_VENDORS": str(tmp_path), "OCL_ICD_FILENAMES": ""}
    error = python("bb.Gallery([bb.Board.generate(10)])", check=False, **nothing).stderr
    assert "DeviceError" in error and "pocl-opencl-icd" in error
    doctor = run(sys.executable, "-m", "blobboards", "doctor", check=False, **nothing)
    assert doctor.returncode == 1 and "pocl-opencl-icd" in doctor.stdout


def test_choosing_by_index_and_name(gallery):
    device = bb.Detector(gallery).device
    assert bb.Detector(gallery, device=bb.devices().index(device)).device == device
    assert bb.Detector(gallery, device=device.platform.upper()).device == device
    with pytest.raises(bb.DeviceError, match="abacus"):
        bb.Detector(gallery, device="abacus")
