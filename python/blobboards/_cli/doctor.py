"""List the devices, test each, and say which driver a GPU needs."""

from __future__ import annotations

import argparse
import json
import os
import platform
import subprocess
import sys
from importlib.util import find_spec
from typing import Any

from .._binding.extras import EXTRAS
from .._binding.native import VERSION
from .console import Exit

_PATIENCE = 300  # seconds; a first compilation on a slow CPU takes a minute
_DRIVERS = """A GPU needs an OpenCL driver. On Debian or Ubuntu:
  Intel        sudo apt install intel-opencl-icd
  AMD          ROCm's OpenCL runtime; or, with Mesa 23.1 or later (Debian 12's is older),
               sudo apt install mesa-opencl-icd and set RUSTICL_ENABLE=radeonsi
  NVIDIA       NVIDIA's desktop driver includes it; sudo apt install ocl-icd-libopencl1 adds the loader
  Jetson       NVIDIA provides none, so the built-in device is the one to use
  WSL2         NVIDIA provides none, and Intel's needs its compute runtime inside WSL
  a container  needs the GPU passed in, the loader, and the driver's file in /etc/OpenCL/vendors;
               NVIDIA's needs only libnvidia-opencl.so.1, libnvidia-nvvm.so.4 and libnvidia-ptxjitcompiler.so.1"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def _probe(*arguments: str) -> dict[str, Any]:
    try:
        child = subprocess.run(
            [sys.executable, "-m", f"{__package__}.probe", *arguments],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
        )
    except subprocess.TimeoutExpired:
        return {"error": f"the driver did not answer within {_PATIENCE} s"}
    if child.returncode:
        return {"error": f"the driver crashed (exit code {child.returncode}) {child.stderr.strip()[-500:]}"}
    return json.loads(child.stdout.splitlines()[-1])


def _own_cause(error: str, index: int) -> str:
    """A failure to open a device lists every device, with its cause."""
    return error.rpartition(f"\n  {index}: ")[2].partition(f"\n  {index + 1}: ")[0].strip()


def run(options: argparse.Namespace) -> Exit:
    print(f"blobboards {VERSION}, Python {platform.python_version()}, {platform.platform()}")
    for name in sorted(name for name in os.environ if name.startswith("BLOBBOARDS_")):
        print(f"{name}={os.environ[name]}")
    listing, working = _probe(), []
    print("\nDevices, most preferred first:")
    if not listing.get("devices"):
        print(f"  none: {listing.get('error', 'this build has no built-in device, and no OpenCL driver lists one')}")
    for warning in listing.get("warnings", []):
        print(f"  {warning}")
    for index, device in enumerate(listing.get("devices", [])):
        print(
            f"  {index}: {device['name']} ({'GPU' if device['is_gpu'] else 'CPU'}, {device['platform']} "
            f"{device['driver']})",
            flush=True,
        )
        outcome = _probe(str(index))
        if "error" in outcome:
            print(f"     FAILS: {_own_cause(outcome['error'], index)}")
            continue
        if outcome["fault"]:
            print(f"     {_own_cause(outcome['fault'], index)}, so the slower gpu shape is used")
        print("     passes the self-test and a detection")
        print(f"     {1000 * outcome['seconds']:.1f} ms for a plain 1080p frame with one board, warm")
        if (race := outcome["race"])[0]:
            verdict = "it is preferred" if race[0] < race[1] else "it is used only if it is asked for"
            own, built_in = (f"{1000 * seconds:.1f} ms" for seconds in race)
            print(f"     {own} in the short timing, and the built-in device {built_in}, so {verdict}")
        working.append(device)
    print("\nExtras:")
    for extra, (module, purpose) in EXTRAS.items():
        state = "installed" if find_spec(module) else f"pip install 'blobboards[{extra}]'"
        print(f"  {extra}, for {purpose}: {state}")
    if not any(device["is_gpu"] for device in working):
        print(f"\n{'No GPU is in use, which is fine' if working else 'No device works'}. {_DRIVERS}")
    return Exit.DONE if working else Exit.FAILED
