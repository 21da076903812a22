"""The command line. Each command is a module with `add_arguments` and `run`; its docstring is its help."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._binding.errors import Error
from .._binding.native import VERSION
from . import calibrate, convert, demo, detect, doctor, evaluate, finetune, generate, hand_eye, pivot, rig, train, view
from .console import Exit, interruptible, printable, showing_warnings, warn
from .protection import protect_inputs

_COMMANDS = (demo, generate, detect, view, calibrate, rig, pivot, hand_eye, evaluate, doctor, train, finetune, convert)
_EXIT_CODES = """exit codes:
  0  done
  1  something failed; any other inputs were still processed
  2  wrong usage
  3  no board was found"""


class _LastValue(argparse.Action):
    """As argparse's own action for a flag with one value, but it tells of a value that a later one displaces."""

    def __call__(self, parser: Any, options: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        given = vars(options).setdefault("given", {})
        if given.setdefault(self.dest, value) != value:
            warn(f"warning: {flag} is given more than once, and only the last counts")
        setattr(options, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))  # it may quote a URL


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        "blobboards", description="Fiducial markers made of Gaussian blobs.", epilog=_EXIT_CODES, formatter_class=layout
    )
    parser.add_argument("--version", action="version", version=f"blobboards {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name, text = module.__name__.rpartition(".")[2].replace("_", "-"), module.__doc__ or "\n"
        # An abbreviated flag would stop working when a later release adds a similar one.
        command = commands.add_parser(
            name,
            help=text.splitlines()[0],
            description=text,
            epilog=_EXIT_CODES,
            formatter_class=layout,
            allow_abbrev=False,
        )
        command.register("action", None, _LastValue)
        module.add_arguments(command)
        command.set_defaults(run=module.run, usage_error=command.error)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with showing_warnings(), interruptible():
            protect_inputs(options)
            code = options.run(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit complains
        return Exit.PIPE_CLOSED
    except (Error, OSError) as error:
        warn(f"error: {error}")
        return Exit.FAILED
    return int(code)
