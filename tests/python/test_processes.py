"""Threads, forks, signals and exits."""

import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

from scenes import CAMERA, assert_identical, python

import blobboards as bb

SETUP = (
    "board = bb.Board.generate(20); gallery, image = bb.Gallery([board]), board.render(); assert "
    "bb.detect(image, gallery)\n"
)


def test_threads_get_identical_results(scene, gallery, detections):
    shared = bb.Detector(gallery, CAMERA)
    calls = [
        shared.detect,
        lambda image: bb.detect(image, gallery, CAMERA),
        lambda image: bb.Detector(gallery, CAMERA).detect(image),
    ]
    with ThreadPoolExecutor(6) as pool:
        for found in pool.map(lambda call: call(scene[0]), calls * 4):
            assert_identical(found, detections)


def test_the_gil_is_released(scene, gallery):
    """With switching all but off, the second thread runs only if the call lets go."""
    detector, events, go, interval = bb.Detector(gallery), [], threading.Event(), sys.getswitchinterval()
    other = threading.Thread(target=lambda: go.wait() and events.append("other"))
    other.start()
    sys.setswitchinterval(100)
    try:
        go.set()
        detector.detect(scene[0])
        events.append("returned")
    finally:
        sys.setswitchinterval(interval)
    other.join()
    assert events == ["other", "returned"]


def test_a_forked_child_cannot_use_its_parents_opencl():
    done = python(
        SETUP
        + """
import os
if os.fork() == 0:
    try:
        bb.detect(image, gallery)
    except bb.DeviceError as error:
        print(error)
    del gallery
    raise SystemExit
assert os.wait()[1] == 0 and bb.detect(image, gallery)""",
        BLOBBOARDS_DEVICE="portable",
    )
    assert "spawn" in done.stdout


def test_a_fork_before_the_first_use_works():
    assert (
        python("import os\nif os.fork():\n    raise SystemExit(os.wait()[1])\n" + SETUP + "print('found')").stdout
        == "found\n"
    )


def test_ctrl_c():
    done = python(
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # background jobs ignore it
        + SETUP
        + """
import os, signal, threading
threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
while True:
    bb.detect(image, gallery)""",
        check=False,
        BLOBBOARDS_DEVICE="portable",
    )
    assert "KeyboardInterrupt" in done.stderr and done.returncode in (-signal.SIGINT, 130)


def test_results_outlive_their_makers_and_nothing_is_printed():
    done = python(
        SETUP
        + """
import gc
(found,), tracker, cycle = bb.detect(image, gallery), bb.Tracker(gallery), [bb.Detector(gallery)]
cycle.append(cycle)
blobs = board.blobs
del board, gallery
gc.collect()
assert np.array_equal(found.board.blobs, blobs) and tracker.update(image)"""
    )
    assert done.stdout + done.stderr == ""
