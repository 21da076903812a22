"""The device that needs no driver, and its threads."""

import os
import platform
import sys

import numpy as np
import pytest
from scenes import CAMERA, python, run

import blobboards as bb

DIGEST = """
import hashlib, os
gallery, image = bb.Gallery.load("gallery.bbg", device="cpu"), np.load("image.npy")
def digest():
    found = bb.detect(image, gallery) + bb.detect(image, gallery, preset="paper")
    assert len(found) == 6
    return hashlib.sha256(b"".join(each.H.tobytes() + each.image_points.tobytes() for each in found)).hexdigest()
def threads():
    return len(os.listdir("/proc/self/task"))
"""


@pytest.fixture
def folder(tmp_path, gallery, scene):
    gallery.save(tmp_path / "gallery.bbg")
    np.save(tmp_path / "image.npy", scene[0])
    return tmp_path


def test_it_is_the_default_without_a_gpu(gallery):
    if not any(device.is_gpu for device in bb.devices()):
        assert bb.Detector(gallery).device == bb.devices()[0] == bb.Detector(gallery, device="cpu").device
    assert bb.Detector(gallery, device="cpu").device.platform == "blobboards"
    assert bb.Detector(gallery, device="cpu", kernels="gpu").device.platform != "blobboards"


def test_it_agrees_with_pocl(gallery, scene):
    own, pocl = (bb.Detector(gallery, CAMERA, device=device).detect(scene[0]) for device in ("cpu", "portable"))
    assert len(own) == 3
    assert np.array([each.corners for each in own]) == pytest.approx(
        np.array([each.corners for each in pocl]), abs=0.02
    )


def test_it_needs_no_driver_and_writes_no_file(tmp_path):
    nothing = {
        "OCL_ICD_VENDORS": str(tmp_path),
        "OCL_ICD_FILENAMES": "",
        "BLOBBOARDS_CACHE_DIR": str(tmp_path / "cache"),
    }
    done = python("board = bb.Board.generate(20); assert bb.detect(board.render(), bb.Gallery([board]))", **nothing)
    assert done.stdout + done.stderr == "" and not [path for path in tmp_path.rglob("*") if path.is_file()]
    assert "built-in CPU" in run(sys.executable, "-m", "blobboards", "doctor", **nothing).stdout
    error = python("bb.Gallery([bb.Board.generate(10)], kernels='gpu')", check=False, **nothing).stderr
    assert "DeviceError" in error and "needs an OpenCL device" in error and "doctor" in error


def test_any_number_of_threads_gives_the_same_bits(folder):
    code = DIGEST + "before = threads(); print(digest(), threads() - before)"
    results = [python(code, cwd=folder, BLOBBOARDS_THREADS=str(count)).stdout.split() for count in (1, 2, 7)]
    assert [int(added) for _, added in results] == [0, 1, 6] and len({digest for digest, _ in results}) == 1


@pytest.mark.parametrize("setting", ["0", "-2", "many", "2.5", "1000"])
def test_a_wrong_number_of_threads_is_refused(gallery, monkeypatch, setting):
    monkeypatch.setenv("BLOBBOARDS_THREADS", setting)
    with pytest.raises(bb.ArgumentError, match="BLOBBOARDS_THREADS"):
        bb.Detector(gallery)


def test_affinity_bounds_the_threads(folder):
    core = min(os.sched_getaffinity(0))
    code = (
        f"import os; os.sched_setaffinity(0, [{core}])"
        + DIGEST
        + "before = threads(); digest(); print(threads() - before)"
    )
    assert python(code, cwd=folder).stdout == "0\n"


def test_idle_threads_sleep(folder):
    code = """
import time
before = set(os.listdir("/proc/self/task"))
digest()
def states():
    workers = set(os.listdir("/proc/self/task")) - before
    return {open(f"/proc/self/task/{task}/stat").read().split()[2] for task in workers}
while states() != {"S"}:
    time.sleep(0.01)"""
    python(DIGEST + code, cwd=folder, BLOBBOARDS_THREADS="3")


def test_a_child_forked_in_the_middle_of_a_search(folder):
    code = """
import threading
expected, busy = digest(), True
def search():
    while busy:
        bb.detect(image, gallery)
threading.Thread(target=search, daemon=True).start()
for _ in range(3):
    if os.fork() == 0:
        os._exit(digest() != expected or threads() != 2 or not bb.Detector(bb.Gallery(gallery)).detect(image))
    assert os.wait()[1] == 0
busy = False"""
    python(DIGEST + code, cwd=folder, BLOBBOARDS_THREADS="2")


@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_caller_with_a_small_stack(folder, threads):
    code = """
import threading
threading.stack_size(112 << 10)
threading.Thread(target=lambda: print(len(bb.detect(image, gallery)))).start()"""
    assert python(DIGEST + code, cwd=folder, BLOBBOARDS_THREADS=threads).stdout == "3\n"


def test_the_callers_arithmetic_is_left_as_it_was(detections):
    assert np.float32(1e-38) / np.float32(100) > 0


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these are x86-64's instruction sets")
@pytest.mark.parametrize(
    ("processor", "name"),
    [("Nehalem", "SSE4"), ("SandyBridge", "SSE4"), ("Haswell,-xsave", "SSE4"), ("Haswell", "AVX2")],
)
def test_older_processors(processor, name):
    code = """
import blobboards as bb
board = bb.Board.generate(10)
detector = bb.Detector(bb.Gallery([board], device="cpu"))
print(len(detector.detect(board.render(200))), detector.device.name)"""
    blas = {"OPENBLAS_CORETYPE": "Nehalem"}  # NumPy's goes by the model's name, which qemu gets wrong
    done = run("qemu-x86_64-static", "-cpu", processor, sys.executable, "-c", code, **blas)
    assert done.stdout == f"1 built-in CPU ({name})\n"
