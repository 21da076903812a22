"""The order of files' names."""

import re
from pathlib import Path
from typing import Any


def natural(path: Path) -> list[Any]:
    """A key that puts 2 before 10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", str(path)))]
