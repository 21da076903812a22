"""Finds the ids that most resemble each id when small and blurred. Usage: lookalikes.py lookalikes.bin

The file has a little-endian 16-bit number for each family, id and lookalike: 4 times its id, plus the quarter turns
that lay it on the first.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from screen import BATCH, IDS, candidate, picture, unit

LOOKALIKES, SIDE, DRAWN_BLOBS = 3, 12, 120


def lookalikes(profile: int, variants: np.ndarray) -> np.ndarray:
    pictures = [picture(candidate(profile, id_, variant)[:DRAWN_BLOBS], SIDE) for id_, variant in enumerate(variants)]
    turned = unit(np.array([np.rot90(each, -quarters).ravel() for each in pictures for quarters in range(4)]))
    rows = []
    for first in range(0, IDS, BATCH):
        ids = np.arange(first, first + BATCH)
        likeness = np.where(np.arange(4 * IDS) // 4 == ids[:, None], -1, turned[4 * ids] @ turned.T)
        rows.append(np.sort(np.argpartition(-likeness, LOOKALIKES)[:, :LOOKALIKES]))
    return np.vstack(rows)


if __name__ == "__main__":
    chosen = np.fromfile(Path(__file__).with_name("variants.bin"), np.uint8).reshape(2, IDS)
    np.array([lookalikes(*each) for each in enumerate(chosen)], "<u2").tofile(sys.argv[1])
