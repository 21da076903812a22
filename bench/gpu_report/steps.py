"""One step of the GPU report, in the folder that its frames are kept in. Usage: steps.py STEP [DEVICE]"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import blobboards as bb
from blobboards._binding.native import check, lib
from blobboards._simulation import Print, Sheet, clutter, facing, photograph, pinhole

FRAMES = {"VGA": (640, 480, 1, 1), "1080p": (1920, 1080, 3, 2), "12 MP": (4272, 2848, 6, 5)}  # and boards across, down
PRESETS = {"default": None, "fast": 56}  # with the `smallest` that each is run at
SIDE, IDS = 60, range(50)
TIMED_SECONDS, MOST_REPEATS = 1.5, 200


def camera_of(name: str) -> bb.Camera:
    width, height, *_ = FRAMES[name]
    return pinhole(width, height, 0.7 * width)


def prepare() -> None:
    rng = np.random.default_rng(0)
    for name, (width, height, across, down) in FRAMES.items():
        camera, sheets = camera_of(name), []
        for index in range(across * down):
            pixel = (np.array([index % across, index // across]) + 0.5) * [width / across, height / down]
            distance = camera.K[0, 0] * SIDE / rng.uniform(70, 200)
            pose = facing(camera, pixel, distance, *rng.uniform(0, [55, 360, 360]))
            sheets.append(Sheet(*pose, [Print(bb.Board.standard(index, SIDE))]))
        tile = clutter(960, 540, rng)
        background = np.pad(tile, [(0, height), (0, width)], "reflect")[:height, :width]
        np.save(f"{name}.npy", photograph(camera, sheets, None, 0, background))
    print(f"blobboards {bb.__version__}, NumPy {np.__version__}")


def list_devices() -> None:
    devices = [(str(i), f"{each.name} ({each.platform} {each.driver})") for i, each in enumerate(bb.devices())]
    # The built-in device goes first, and leaves the time that it does not need to the others.
    Path("devices.json").write_text(json.dumps(sorted(devices, key=lambda each: "built-in" not in each[1])))
    print(f"The default device is {bb.Detector(gallery_on(None)).device.name}.")


def gallery_on(device: str | None) -> bb.Gallery:
    return bb.Gallery.standard(SIDE, ids=IDS, device=device)


def self_test(device: str) -> None:
    start = time.perf_counter()
    check(lib.bb_device_test(device.encode()))
    print(f"every kernel gives its known answer; {time.perf_counter() - start:.1f} s with compiling")


def agreement(device: str) -> None:
    for name in ("VGA", "1080p"):
        for preset, smallest in PRESETS.items():
            image, camera = np.load(f"{name}.npy"), camera_of(name)
            own, built_in = (
                {each.id: each for each in bb.detect(image, gallery_on(on), camera, preset=preset, smallest=smallest)}
                for on in (device, "cpu")
            )
            gaps = [np.abs(own[key].corners - built_in[key].corners).max() for key in own.keys() & built_in.keys()]
            boards = f"the same {len(own)}" if own.keys() == built_in.keys() else f"DIFFERENT {[*own]}, {[*built_in]}"
            print(f"{name}, {preset}: boards {boards}; corners within {max(gaps, default=np.nan):.4f} pixels")


def repeats() -> Iterator[None]:
    end = time.perf_counter() + TIMED_SECONDS
    for count in range(MOST_REPEATS):
        if count < 2 or time.perf_counter() < end:
            yield None


def time_frames(name: str, device: str) -> None:
    image = np.load(f"{name}.npy")
    for preset, smallest in PRESETS.items():
        detector, seconds = bb.Detector(gallery_on(device), camera_of(name), preset=preset), []
        for _ in repeats():
            start = time.perf_counter()
            found = detector.detect(image, smallest=smallest)
            seconds.append(time.perf_counter() - start)
        waits = detector.statistics["count.waits"]
        print(f"{preset}: {1000 * np.median(seconds[1:]):.2f} ms, {len(found)} boards, {waits:.0f} waits")


def time_kernels(device: str) -> None:
    detector, image = bb.Detector(gallery_on(device), camera_of("1080p"), profile=True), np.load("1080p.npy")
    for _ in range(2):
        detector.detect(image)
    for key, seconds in detector.statistics.items():
        if "seconds." in key:
            print(f"{key.replace('kernel_seconds.', 'kernel ').replace('seconds.', 'stage ')}: {1000 * seconds:.3f} ms")


def time_many(device: str) -> None:
    image = np.load("1080p.npy")
    for preset, smallest in PRESETS.items():
        images, gallery = (image for _ in repeats()), gallery_on(device)
        start = time.perf_counter()
        count = sum(1 for _ in bb.detect_many(images, gallery, camera_of("1080p"), preset=preset, smallest=smallest))
        print(f"1080p, {preset}: {count / (time.perf_counter() - start):.1f} frames a second")


def main(step: str, device: str = "") -> None:
    if step in FRAMES:
        time_frames(step, device)
    elif device:
        {"self-test": self_test, "agreement": agreement, "kernels": time_kernels, "detect_many": time_many}[step](
            device
        )
    else:
        {"prepare": prepare, "list": list_devices}[step]()


if __name__ == "__main__":
    main(*sys.argv[1:])
