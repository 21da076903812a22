"""List the OpenCL devices, test each, and say what to install."""

from __future__ import annotations

import argparse
import json
import os
import platform
import subprocess
import sys
from importlib.util import find_spec
from typing import Any

from .._extras import EXTRAS
from .._native import VERSION
from .console import Exit

_PATIENCE = 300  # seconds; a first compilation on a slow CPU takes a minute
_DRIVERS = """OpenCL drivers, on Debian or Ubuntu:
  any CPU      sudo apt install pocl-opencl-icd
               or, without root but with binutils: pip install 'blobboards[cpu]'
  Intel GPU    sudo apt install intel-opencl-icd
  AMD GPU      sudo apt install mesa-opencl-icd, then set RUSTICL_ENABLE=radeonsi; or ROCm's OpenCL runtime
  NVIDIA GPU   NVIDIA's own driver includes it"""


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
        print(f"  none: {listing.get('error', 'no OpenCL driver lists a device')}")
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
        working.append(device)
    print("\nExtras:")
    for extra, (module, purpose) in EXTRAS.items():
        state = "installed" if find_spec(module) else f"pip install 'blobboards[{extra}]'"
        print(f"  {extra}, for {purpose}: {state}")
    if not any(device["is_gpu"] for device in working):
        print(f"\n{'No GPU is in use, which is fine' if working else 'No device works'}. {_DRIVERS}")
    return Exit.DONE if working else Exit.FAILED
