"""Choosing a device, the GPU kernel shapes, other drivers and the kernel cache."""

import json
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scenes import CAMERA, STORED, assert_found, python, run, sheet

import blobboards as bb
from blobboards._simulation import photograph, pinhole

RUSTICL = {"RUSTICL_ENABLE": "llvmpipe", "LP_CL": "1"}
TOLERANCE = 0.02  # pixels, at the corners, between any two devices or shapes

SMALL = """
import json
detector = bb.Detector(bb.Gallery.load("gallery.bbg"))
(found,) = detector.detect(np.load("image.npy"))
print(json.dumps([detector.device.platform, [found.corners.tolist(), found.image_points[:4].tolist()]]))
"""


@pytest.fixture
def small(tmp_path):
    """A folder with a tiny picture, and the corners and centres that this process finds in it."""
    camera, board = pinhole(61, 57, 100), bb.Board.generate(10, 3)
    image = photograph(camera, [sheet(board, (30, 28), 46, (15, 0, 5), camera)])
    np.save(tmp_path / "image.npy", image)
    bb.Gallery([board]).save(tmp_path / "gallery.bbg")
    (found,) = bb.detect(image, bb.Gallery([board]))
    return tmp_path, pytest.approx(np.array([found.corners, found.image_points[:4]]), abs=TOLERANCE)


def corners_from(done, platform):
    name, corners = json.loads(done.stdout.splitlines()[-1])
    assert platform in name
    return np.array(corners)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_both_shapes_agree(boards, scene, preset):
    results = [
        bb.Detector(bb.Gallery(boards[:3], device="portable", kernels=shape), CAMERA, preset=preset).detect(scene[0])
        for shape in ("cpu", "gpu")
    ]
    assert_found(results[1], scene[1], 2, 1)
    for cpu, gpu in zip(*results):
        assert cpu.corners == pytest.approx(gpu.corners, abs=TOLERANCE if preset == "default" else 0.2)


@pytest.mark.long
def test_pocls_cache_may_be_shared_damaged_or_read_only(tmp_path):
    def check(cache=tmp_path):
        code = "assert len(bb.Gallery([bb.Board.from_blobs([[0, 0, 1]], 5)]))"
        python(code, BLOBBOARDS_DEVICE="portable", BLOBBOARDS_CACHE_DIR=str(cache))

    with ThreadPoolExecutor() as pool:
        list(pool.map(check, [tmp_path] * 2))
    compiled = [*tmp_path.rglob("program.bc"), *tmp_path.rglob("log_polar.so")]
    assert len(compiled) == 2
    for path in compiled:
        path.write_bytes(path.read_bytes()[:1000])
    check()
    assert all(path.stat().st_size > 1000 for path in compiled)
    check(compiled[0] / "unwritable")


def test_rusticl_fits_the_same_ellipses(small):
    folder = small[0]
    code = (
        'np.save("out.npy", bb.Detector(bb.Gallery.load("gallery.bbg"), '
        'device="rusticl").extract(np.load("image.npy")).ellipses)'
    )
    python(code, cwd=folder, **RUSTICL, BLOBBOARDS_CACHE_DIR=str(folder))
    expected = bb.Detector(bb.Gallery.load(folder / "gallery.bbg")).extract(np.load(folder / "image.npy")).ellipses
    assert np.load(folder / "out.npy") == pytest.approx(expected, abs=TOLERANCE)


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
    (entry,) = (folder / "cache").glob("*.bin")
    whole, written = entry.read_bytes(), entry.stat().st_mtime_ns
    assert corners_from(check(), "rusticl") == expected
    assert entry.stat().st_mtime_ns == written
    entry.write_bytes(whole[:1000] + bytes(50) + whole[1050:])
    check(opening)
    assert entry.read_bytes()[1000:1050] != bytes(50)
    check(opening, BLOBBOARDS_CACHE_DIR=str(entry / "unwritable"))


@pytest.mark.long
def test_oclgrind_finds_no_race(small):
    """Besides a detection, it runs the kernels that only the paper's preset and architecture use."""
    folder, expected = small
    others = f"""
gallery = bb.Gallery([bb.Board.from_blobs([[0, 0, 1]], 5)], weights="{STORED}/weights-1.bbw")
assert len(bb.Detector(gallery, preset="paper").extract(np.pad(gallery[0].render(45), 8, "edge")).ellipses)
"""
    code = "import blobboards as bb, numpy as np" + others + SMALL
    done = run(
        "oclgrind",
        "--data-races",
        "--log",
        "log",
        sys.executable,
        "-c",
        code,
        cwd=folder,
        BLOBBOARDS_CACHE_DIR=str(folder),
        BLOBBOARDS_DEVICE="oclgrind",
    )
    assert corners_from(done, "Oclgrind") == expected
    assert (folder / "log").read_text() == ""


def test_a_driver_without_a_loader(small):
    folder, expected = small
    driver = Path("/etc/OpenCL/vendors/pocl.icd").read_text().strip()
    assert corners_from(python(SMALL, cwd=folder, BLOBBOARDS_OPENCL_LIBRARY=driver), "Portable") == expected


def test_a_broken_driver_is_skipped():
    """Mesa's Clover lists a device that cannot build the kernels."""
    code = (
        "print([d.platform for d in bb.devices()]); "
        "print(bb.Detector(bb.Gallery([bb.Board.generate(10)], kernels='gpu')).device.platform)"
    )
    listed, chosen = python(code, LP_CL="1").stdout.splitlines()
    if "Clover" not in listed:
        pytest.skip("this Mesa has no Clover")
    assert chosen != "Clover"
    assert "Clover" in python(code, LP_CL="1", BLOBBOARDS_DEVICE="clover", check=False).stderr


@pytest.mark.long
def test_a_shape_with_a_broken_kernel_is_named_and_passed_over(small):
    """A copy of the package has the comment above one kernel overwritten by code that breaks its CPU shape."""
    folder, expected = small
    library = shutil.copytree(Path(bb.__file__).parent, folder / "blobboards") / "libblobboards.so"
    whole = library.read_bytes()
    comment = re.search(rb"(/\*[^\n]*\*/)\n[^\n]* pyramid_halve\(", whole)[1]
    library.write_bytes(whole.replace(comment, b"#define halve_rows(...)".ljust(len(comment))))
    settings = {"cwd": folder, "BLOBBOARDS_CACHE_DIR": str(folder / "cache"), "BLOBBOARDS_DEVICE": "portable"}
    report = run(sys.executable, "-m", "blobboards", "doctor", **settings).stdout
    assert re.search(
        r"kernel pyramid_halve gives a wrong answer in the cpu shape \(.*not within.*slower gpu shape", report
    )
    verdicts = {path: path.stat().st_mtime_ns for path in (folder / "cache").glob("*.verdict")}
    assert corners_from(python(SMALL, **settings), "Portable") == expected
    assert "pyramid_halve" in python(SMALL, check=False, BLOBBOARDS_KERNELS="cpu", **settings).stderr
    assert len(verdicts) == 1 and all(
        path.stat().st_mtime_ns == when for path, when in verdicts.items()
    )  # of the shape that passed


def test_choosing_by_index_and_name(gallery):
    device = bb.Detector(gallery, device="portable").device
    assert bb.Detector(gallery, device=bb.devices().index(device)).device == device
    assert bb.Detector(gallery, device=device.platform.upper()).device == device
    with pytest.raises(bb.DeviceError, match="abacus"):
        bb.Detector(gallery, device="abacus")
