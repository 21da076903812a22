"""Describes ids 0 to 999 of the Gaussian family, and writes references.bin. Usage: references.py OUTPUT

Run it again after changing the shipped network. Until then the library ignores the file.
src/match/shipped_references.c has the layout.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np

import blobboards as bb

IDS, REFERENCES, RING_VALUES, CHECKSUM_BYTES = 1000, 48, 192, 8


def packed(values: np.ndarray) -> bytes:
    """The first references of an int8 array, at four bits a value."""
    steps = (values[:REFERENCES].ravel().astype(int) + 128 >> 4).astype(np.uint8)
    return (steps[::2] | steps[1::2] << 4).tobytes()


def described(id_: int, path: Path) -> tuple[bytes, bytes]:
    """The recipe and the references, from the end of a gallery file. A custom copy never takes the shipped ones."""
    board = bb.Board.standard(id_, 100)
    gallery = bb.Gallery([bb.Board.from_blobs(board.blobs, board.size)], device="cpu")
    gallery.save(path)
    count, dimensions = gallery.references(0)[1].shape
    tail = path.read_bytes()[-(8 + count * (dimensions + RING_VALUES) + CHECKSUM_BYTES) : -CHECKSUM_BYTES]
    descriptors, rings = np.split(np.frombuffer(tail[8:], np.int8), [count * dimensions])
    return tail[:8], packed(descriptors.reshape(count, -1)) + packed(rings.reshape(count, -1))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        recipes, references = zip(*(described(id_, Path(folder, "gallery")) for id_ in range(IDS)))
    Path(sys.argv[1]).write_bytes(recipes[0] + b"".join(references))
