"""Adapt the descriptor to your camera and printer, from your own photographs of boards.

  blobboards finetune photos/ --boards boards -o mine.bbw

The detector labels the blobs of each board that it finds, including those that the descriptor missed. Give a few dozen
photographs, easy and hard alike, then pass the result as --weights. This needs the 'train' extra.
"""

from __future__ import annotations

import argparse
from importlib import import_module
from pathlib import Path

from .._binding.extras import require
from .._files.whole import write_bytes
from . import options as shared
from .console import Exit, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser)
    shared.add_camera(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the weights file to write")
    parser.add_argument("--steps", type=shared.count, default=400, help="default: 400")


def run(options: argparse.Namespace) -> Exit:
    require("train", "finetune")
    tuning = import_module("blobboards._training.finetune")
    inputs = shared.open_inputs(options)
    images = (frame.image for frame in inputs)
    result = tuning.finetune(
        images, shared.load_gallery(options), shared.load_camera(options), options.steps, options.device
    )
    write_bytes(options.output, result.weights)
    print(f"labelled {result.patches} blobs in {result.photographs} photographs")
    print(f"held-out blobs nearest to their own reference: {result.before:.1%} before, {result.after:.1%} after")
    print(printable(f"wrote {options.output}"))
    return Exit.FAILED if inputs.failed else Exit.DONE
