"""Train the networks on simulated frames.

  blobboards train --backgrounds photos/ -o descriptor.bbw

The defaults take about an hour on two cores. This needs the 'train' extra.
"""

from __future__ import annotations

import argparse
from importlib import import_module
from pathlib import Path

from .._binding.extras import require
from .._files.whole import write_bytes
from .._sources import Inputs
from . import options as shared
from .console import Exit, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the weights file to write")
    parser.add_argument(
        "--backgrounds",
        nargs="+",
        type=Path,
        default=[],
        metavar="PATH",
        help="photographs with no board in them; default: synthetic clutter alone",
    )
    parser.add_argument("--frames", type=shared.count, default=1000, help="to simulate; default: 1000")
    parser.add_argument("--steps", type=shared.count, default=8000, help="default: 8000")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--weights", type=Path, metavar="FILE", help="continue this descriptor; default: start afresh")


def run(options: argparse.Namespace) -> Exit:
    require("train", "train")
    training = import_module("blobboards._training.train")
    inputs = Inputs(options.backgrounds)
    backgrounds = [Path(frame.path) for frame in inputs if frame.number is None]
    weights, recall = training.train(backgrounds, options.frames, options.steps, options.seed % 2**32, options.weights)
    write_bytes(options.output, weights)
    print(
        printable(
            f"wrote {options.output}; {recall:.1%} of blobs in held-out frames are nearest to their own reference"
        )
    )
    return Exit.FAILED if inputs.failed else Exit.DONE
