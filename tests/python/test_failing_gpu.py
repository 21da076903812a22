"""A GPU that fails costs neither the answer nor a word about it. A stand-in loader plays the GPU."""

import json
import shutil

import pytest
from scenes import ROOT, python, run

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
    """Runs code beside the stand-in. Gives the name of the device of its `detector`, and the warnings."""
    folder = tmp_path_factory.mktemp("stand-in")
    source, library = ROOT / "tests/drivers/stand_in.c", folder / "stand-in.so"
    run("cc", "-shared", "-fPIC", source, "-Wl,--no-as-needed", "-l:libOpenCL.so.1", "-o", library)
    vendors = tmp_path_factory.mktemp("vendors")
    shutil.copy("/etc/OpenCL/vendors/pocl.icd", vendors)

    def call(code, fault=""):
        settings = {"BLOBBOARDS_OPENCL_LIBRARY": str(library), "OCL_ICD_VENDORS": str(vendors), "FAULT": fault}
        return json.loads(python(f"{START}{code}\nprint(json.dumps([detector.device.name, told]))", **settings).stdout)

    return call


EVERY_WAY = """
gallery = bb.Gallery([board])
detector = bb.Detector(gallery)
for call in (detector.detect, bb.Tracker(gallery).update, lambda image: bb.detect(image, gallery)):
    finds(call)
"""


def test_a_working_gpu_is_preferred(on_gpu):
    assert on_gpu(EVERY_WAY) == ["Stand-in GPU", []]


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
    device, (warning,) = on_gpu(EVERY_WAY + 'os.environ["FAULT"] = "clCreateBuffer"\nfinds(detector.detect)')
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
