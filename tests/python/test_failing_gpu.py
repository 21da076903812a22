"""A GPU that fails costs neither the answer nor a word about it. A stand-in loader plays the GPU."""

import json
import platform
import shutil
from pathlib import Path

import pytest
from scenes import ROOT, python, run

SLOWEST = "sse2" if platform.machine() == "x86_64" else "neon"
START = """
import json, os, warnings
told = []
warnings.simplefilter("always")
warnings.showwarning = lambda message, category, *_: told.append(f"{category.__name__}: {message}")
board = bb.Board.generate(20)
image = np.pad(board.render(100), 8, constant_values=255)
def finds(call): assert [found.board for found in call(image)] == [board]
"""


@pytest.fixture(scope="module")
def on_gpu(tmp_path_factory):
    """Runs code beside the stand-in. Gives the name of the device of its `detector`, and the warnings.

    The stand-in has won the timing against one slow thread, and that verdict is in the cache.
    """
    folder = tmp_path_factory.mktemp("stand-in")
    source, library = ROOT / "tests/drivers/stand_in.c", folder / "stand-in.so"
    run("cc", "-shared", "-fPIC", source, "-Wl,--no-as-needed", "-l:libOpenCL.so.1", "-o", library)
    vendors = tmp_path_factory.mktemp("vendors")
    shutil.copy("/etc/OpenCL/vendors/pocl.icd", vendors)

    usual = {"BLOBBOARDS_OPENCL_LIBRARY": str(library), "OCL_ICD_VENDORS": str(vendors), "BLOBBOARDS_THREADS": "1"}
    usual |= {"BLOBBOARDS_CACHE_DIR": str(folder / "cache"), "BLOBBOARDS_INSTRUCTIONS": SLOWEST}
    python("bb.Detector(bb.Gallery.standard(60, ids=[0], device='cpu'), device='')", FAULT="swift", **usual)

    def call(code, fault="", **changes):
        settings = usual | {"FAULT": fault} | changes
        return json.loads(python(f"{START}{code}\nprint(json.dumps([detector.device.name, told]))", **settings).stdout)

    return call


EVERY_WAY = """
gallery = bb.Gallery([board])
detector = bb.Detector(gallery)
for call in (detector.detect, bb.Tracker(gallery).update, lambda image: bb.detect(image, gallery)):
    finds(call)
"""


def test_a_faster_gpu_is_preferred(on_gpu):
    assert on_gpu(EVERY_WAY) == ["Stand-in GPU", []]


def test_copies_are_pinned_buffers_are_kept_and_frames_overlap(on_gpu):
    code = """
import ctypes
tally = (ctypes.c_long * 6).in_dll(ctypes.CDLL(os.environ["BLOBBOARDS_OPENCL_LIBRARY"]), "tally")
def counted(work):
    before = np.array(tally)
    work()
    told.append((tally - before).tolist())
gallery = bb.Gallery([board])
detector = bb.Detector(gallery)
finds(detector.detect)
counted(lambda: finds(detector.detect))
counted(lambda: list(bb.detect_many([image] * 12, gallery)))"""
    (buffers, unpinned, flushes, _, waits, overlapped), many = on_gpu(code)[1]
    assert buffers == unpinned == overlapped == 0 and flushes >= waits > 0
    assert many[-1] > many[-2] / 4


@pytest.mark.parametrize(("fault", "words"), [("warnings", "error: the cause"), ("silence", "the log is empty")])
def test_a_failed_build_names_its_cause(on_gpu, fault, words):
    (warning,) = on_gpu(EVERY_WAY, fault)[1]
    assert words in warning


def test_nvidias_driver_is_found_with_no_file_to_name_it(tmp_path):
    """PoCL plays it."""
    name = Path("/etc/OpenCL/vendors/pocl.icd").read_text().strip()
    driver = next(Path("/usr/lib").glob(f"*/{name}"))
    (tmp_path / "libnvidia-opencl.so.1").symlink_to(driver)
    (tmp_path / "pocl").symlink_to(driver.parent / "pocl")
    settings = {"OCL_ICD_VENDORS": str(tmp_path), "OCL_ICD_FILENAMES": ""}
    code = "print([device.platform for device in bb.devices()])"
    assert "Portable" not in python(code, **settings).stdout
    assert "Portable" in python(code, LD_LIBRARY_PATH=str(tmp_path), **settings).stdout


@pytest.mark.parametrize(
    "call",
    [
        "clGetDeviceIDs",
        "clGetDeviceInfo",
        "clCreateContext",
        "clCreateCommandQueue",
        "clCreateKernel",
        "clCreateBuffer",
    ],
)
def test_a_gpu_that_cannot_be_opened_is_named_once(on_gpu, call):
    device, (warning,) = on_gpu(EVERY_WAY, call)
    assert device.startswith("built-in") and device in warning and f"{call} failed with OpenCL error -6" in warning
    assert warning.startswith(
        "Warning: an OpenCL driver (Port" if call == "clGetDeviceIDs" else "Warning: Stand-in GPU"
    )


def test_a_gpu_that_was_asked_for_gives_an_error(on_gpu):
    code = """
try:
    bb.Gallery([board], device="gpu")
except bb.DeviceError as error:
    told.append(str(error))
detector = bb.Detector(bb.Gallery([board], device="cpu"))"""
    (error,) = on_gpu(code, "clCreateContext")[1]
    assert "Stand-in GPU" in error and "error -6" in error and "Warning" not in error


def test_old_and_new_detectors_outlive_a_reset(on_gpu):
    code = """
gallery = bb.Gallery([board])
detector, tracker = bb.Detector(gallery), bb.Tracker(gallery)
finds(tracker.update)
os.environ["FAULT"] = "reset"
later = bb.Detector(gallery)
for call in (tracker.update, detector.detect, later.detect):
    finds(call)
assert later.device == detector.device"""
    device, (warning,) = on_gpu(code)
    assert device == "Stand-in GPU" and "opened anew" in warning and "error -5" in warning


def test_a_gpu_that_goes_on_failing_is_left(on_gpu):
    device, (warning,) = on_gpu(EVERY_WAY + 'os.environ["FAULT"] = "clFlush"\nfinds(detector.detect)')
    assert device.startswith("built-in") and "Stand-in GPU" in warning


def test_a_forked_child_leaves_the_gpu(on_gpu):
    device, (warning,) = on_gpu(EVERY_WAY + "if os.fork():\n    os._exit(os.wait()[1] != 0)\nfinds(detector.detect)")
    assert device.startswith("built-in") and "Stand-in GPU" in warning and "spawn" in warning


def test_memory_that_cannot_be_pinned(on_gpu):
    assert on_gpu(EVERY_WAY, "pinning") == ["Stand-in GPU", []]


def test_searches_use_their_gallerys_device(on_gpu):
    """Any use of the GPU would be warned of."""
    code = EVERY_WAY.replace("bb.Gallery([board])", 'pickle.loads(pickle.dumps(bb.Gallery([board], device="cpu")))')
    device, told = on_gpu("import pickle" + code, "clCreateContext")
    assert device.startswith("built-in") and told == []


def test_a_slower_gpu_is_used_only_if_asked_for(on_gpu):
    """More threads are another rival, so this times the stand-in as it is. It comes last, as it changes the verdict."""
    code = """
import subprocess, sys
told.append(bb.Detector(bb.Gallery([board], device="gpu")).device.name)
told.append(subprocess.run([sys.executable, "-m", "blobboards", "doctor"], capture_output=True, text=True).stdout)"""
    device, (insisted, report) = on_gpu(EVERY_WAY + code, BLOBBOARDS_THREADS="2")
    assert device.startswith("built-in") and insisted == "Stand-in GPU"
    assert "ms in the short timing, and the built-in device" in report and "only if it is asked for" in report
