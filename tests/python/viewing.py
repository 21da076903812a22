"""Runs `blobboards view` as a user would."""

import signal
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def viewing(line):
    """Gives its address."""
    command = [sys.executable, "-m", "blobboards", "view", "--no-open", *line.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 0
        finally:
            process.kill()
