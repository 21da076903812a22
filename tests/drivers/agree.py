"""Checks that files of detections in one image have the same boards, at the same corners."""

import json
import sys
from pathlib import Path

import numpy as np

TOLERANCE = 0.02  # pixels


def corners_in(path):
    return {found["name"]: np.array(found["corners"]) for found in json.loads(path.read_text())["detections"]}


results = {path.stem: corners_in(path) for path in map(Path, sys.argv[1:])}
first, worst = next(iter(results.values())), 0
for name, boards in results.items():
    assert boards.keys() == first.keys(), f"{name} finds {sorted(boards)}, not {sorted(first)}"
    distance = max(np.abs(boards[board] - first[board]).max() for board in first)
    print(f"{name}: {len(boards)} boards, within {distance:.4f} pixels of the first")
    worst = max(worst, distance)
assert worst < TOLERANCE
