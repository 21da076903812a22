"""Tests and times blobboards on every device, and writes gpu-report.md. Please send us that file.

It needs Python 3.10 or later with NumPy, installs nothing, and takes under 8 minutes.
"""

from __future__ import annotations

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

HERE, REPORT = Path(__file__).resolve().parent, Path("gpu-report.md")
SECONDS = 440  # for all the steps
STEPS = ("self-test", "agreement", "VGA", "1080p", "kernels", "detect_many", "12 MP")


def unpack(folder: Path) -> None:
    for wheel in (HERE / "wheels").glob("*.whl"):
        if not wheel.name.startswith(("cffi", "pillow", "Pillow")) or f"-cp3{sys.version_info.minor}-" in wheel.name:
            zipfile.ZipFile(wheel).extractall(folder)
    if not (folder / "cffi").exists():
        sys.exit(f"This folder has no wheels for Python {platform.python_version()}.")


def step(folder: Path, seconds: float, *arguments: str) -> str:
    """In a process of its own, since a driver may crash or hang. What it had printed by then is kept."""
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    settings = os.environ | {"PYTHONPATH": path, "BLOBBOARDS_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-u", str(HERE / "steps.py"), *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=folder, env=settings) as child:
        try:
            out, messages = child.communicate(timeout=seconds)
            ending = f"\nFAILED with exit code {child.returncode}: {messages[-2000:].decode(errors='replace')}"
        except subprocess.TimeoutExpired:
            child.kill()
            out, ending = child.communicate()[0], f"\nSTOPPED after {seconds:.0f} s"
    return (out.decode(errors="replace").strip() + (ending if child.returncode else "")).strip()


def sections(folder: Path) -> Iterator[str]:
    end = time.monotonic() + SECONDS
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    yield "# blobboards GPU report\n\nIts frames are simulated."
    yield f"{len(os.sched_getaffinity(0))} cores of {models[0]}; {platform.platform()}; Python {sys.version.split()[0]}"
    yield step(folder, SECONDS / 4, "prepare")
    yield step(folder, SECONDS / 12, "list")
    listing = folder / "devices.json"
    devices = json.loads(listing.read_text()) if listing.exists() else [["cpu", "the built-in device"]]
    for place, (device, title) in enumerate(devices):
        own_end = time.monotonic() + (end - time.monotonic()) / (len(devices) - place)
        yield f"## {title}"
        for name in STEPS:
            left = own_end - time.monotonic()
            outcome = step(folder, max(left * 0.6, 1), name, device) if left > 1 else "SKIPPED for lack of time"
            yield f"### {name}\n\n```text\n{outcome}\n```"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, REPORT.open("w", encoding="utf-8") as report:
        unpack(Path(folder))
        for section in sections(Path(folder)):
            for stream in (report, sys.stdout):
                print(section + "\n", file=stream, flush=True)
    print(f"Wrote {REPORT.resolve()}. Please send us that file.")


if __name__ == "__main__":
    main()
