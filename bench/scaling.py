"""Large galleries, large images, memory, and the start of a process."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import blobboards as bb

from . import scenes
from .report import Report
from .speed import seconds, warm_seconds

_FIRST = """
import sys, time, numpy as np, blobboards as bb
image, start = np.load(sys.argv[2]), time.process_time()
bb.detect(image, {})
print(time.process_time() - start, int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024)
"""
_MEMORY = """
import sys, timeit, numpy as np, blobboards as bb
def megabytes(key):
    return int(open("/proc/self/status").read().split(key)[1].split()[0]) / 1024
detector = bb.Detector(bb.Gallery.load(sys.argv[1]))
idle = megabytes("VmRSS:")
image = np.load(sys.argv[2])
detector.detect(image)
print(np.median(timeit.repeat(lambda: detector.detect(image), number=1, repeat=3)), megabytes("VmHWM:") - idle)
"""


def _in_new_process(code: str, gallery: Path, image: np.ndarray) -> tuple[float, list[float]]:
    """Its seconds from start to end, and what it printed."""
    np.save(gallery.with_name("image.npy"), image)
    printed: list[str] = []
    command = [sys.executable, "-c", code, str(gallery), str(gallery.with_name("image.npy"))]
    return seconds(lambda: printed.extend(subprocess.check_output(command, text=True).split())), list(
        map(float, printed)
    )


def run(report: Report) -> None:
    gallery, frames = bb.Gallery(scenes.boards()), [scenes.loose(scenes.boards(), seed) for seed in range(12)]
    detectors = [bb.Detector(each, scenes.WEBCAM) for each in (gallery, bb.Gallery(scenes.boards(1000)))]
    usual, large = np.median([[warm_seconds(each.detect, frames)[0] for each in detectors] for _ in range(5)], axis=0)
    rows = [["1080p against 1,000 boards", f"{large:.3f} s, {large / usual:.2f} times that against 50"]]
    rows.append(["building a gallery of 50", f"{seconds(partial(bb.Gallery, scenes.boards())):.2f} s"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gallery.bbg")
        gallery.save(path)
        rows.append(["loading it", f"{seconds(partial(bb.Gallery.load, path)):.3f} s"])
        for name, source in (("that gallery", "bb.Gallery.load(sys.argv[1])"), ("ids 0 to 999", "None")):
            runs = [_in_new_process(_FIRST.format(source), path, frames[0].image)[1] for _ in range(3)]
            cpu, megabytes = np.median(runs, axis=0)
            rows.append(
                [f"a new process with {name}, to its first 1080p result", f"{cpu:.2f} s of CPU, {megabytes:.0f} MB"]
            )
        image = scenes.at_station(scenes.boards(), scenes.Station(2, 30)).image
        for pixels in (image, np.tile(image, (5, 2))):
            elapsed, megabytes = _in_new_process(_MEMORY, path, pixels)[1]
            rows.append(
                [
                    f"{pixels.size / 1e6:.0f} MP with {30 * pixels.size // image.size} boards",
                    f"{elapsed:.2f} s, {megabytes:.0f} MB above the idle library, with the image",
                ]
            )
    report.table("Scaling", ["", ""], rows)
