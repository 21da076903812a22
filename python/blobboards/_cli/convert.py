"""Turn an ONNX descriptor network, such as the paper's authors', into a weights file.

  blobboards convert track_logpolar_circ_s96_iter4.onnx -o authors.bbw
  blobboards detect photo.jpg --boards boards --preset paper --weights authors.bbw

Its patches are sampled as the authors' are. This needs the 'onnx' extra.
"""

from __future__ import annotations

import argparse
import tempfile
from importlib import import_module
from importlib.resources import files
from pathlib import Path

from .._binding.errors import FormatError
from .._binding.extras import require
from .._files.whole import write_bytes
from .._objects.board import Board
from .._objects.gallery import Gallery
from . import options as shared
from .console import Exit, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", type=Path, metavar="FILE")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the weights file to write")
    parser.add_argument(
        "--radii",
        nargs=2,
        type=shared.positive,
        default=(2, 96),
        metavar=("INNER", "OUTER"),
        help="between which its patches lie, in sigmas; default: 2 96",
    )


def run(options: argparse.Namespace) -> Exit:
    require("onnx", "convert")
    onnx_file, weights_file = (import_module(f"blobboards._training.{name}") for name in ("onnx_file", "weights_file"))
    screens = weights_file.decode((files("blobboards._training") / "descriptor.bbw").read_bytes())[1:]
    try:
        data = weights_file.encode([network := onnx_file.network_in(str(options.network), *options.radii), *screens])
        with tempfile.TemporaryDirectory() as folder:  # the library has the last word on what it can run
            write_bytes(trial := Path(folder, "converted"), data)
            Gallery([Board.generate(8)], weights=trial)
    except FormatError as error:
        raise FormatError(f"{options.network}: {error}") from None
    write_bytes(options.output, data)
    print(printable(f"wrote {options.output}, with {len(network.layers)} layers"))
    return Exit.DONE
