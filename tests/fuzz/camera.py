"""A libFuzzer target for Camera.load, through Atheris. docs/development.md says how to run it."""

import contextlib
import os
import sys
import warnings

import atheris

with atheris.instrument_imports(include=["blobboards", "yaml"]):
    import blobboards as bb

FILE = os.memfd_create("camera")


def load(data):
    os.ftruncate(FILE, len(data))
    os.pwrite(FILE, data, 0)
    with contextlib.suppress(bb.FormatError):
        bb.Camera.load(f"/dev/fd/{FILE}")


warnings.simplefilter("error")  # the library never prints
warnings.simplefilter("ignore", bb.Warning)
atheris.Setup(sys.argv, load)
atheris.Fuzz()
