"""Show what the camera sees on a page in the browser, and calibrate or map there.

  blobboards view 0 --size 60
  blobboards view walk.mp4 --size 150 --camera camera.yaml
  blobboards view rtsp://camera.local/stream --size 60 --host 0.0.0.0 --no-open

It takes the same sources and flags as `detect`. Its first line is the page's address, and it serves until
Ctrl-C. A recording loops. With --host, anyone on the network who has that address can see the pictures.
"""

from __future__ import annotations

import argparse

from ..._binding.extras import require
from .. import search as searching
from ..console import Exit


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"must be a whole number below 65536, not {text!r}")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    searching.add_arguments(parser)
    searching.add_limits(parser)
    parser.add_argument(
        "--host", help="an address of this machine to listen on, or 0.0.0.0 for all; default: 127.0.0.1"
    )
    parser.add_argument("--port", type=_port, default=0, help="default: any that is free")
    parser.add_argument("--no-open", action="store_true", help="do not open the browser")


def run(options: argparse.Namespace) -> Exit:
    searching.check_usage(options)
    require("view", "the page")
    from .server import serve
    from .session import Session

    with Session(options) as session:
        serve(session, options.host, options.port, not options.no_open)
    return Exit.FAILED if session.player.has_failed else Exit.DONE
