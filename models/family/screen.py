"""Chooses each id's pattern among its 256 candidates, and writes variants.bin. Usage: screen.py OUTPUT

The released choice is frozen: this shows how it was made, and is the start of any second family. An id takes its first
candidate that is strong and that resembles neither itself nor an earlier id, of either family, in any attitude.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from blobboards._binding.native import ffi, lib, pointer

ffi.cdef("size_t bb_private_family_pattern(bb_profile profile, int id, int variant, bb_blob *blobs);")

IDS, BATCH, MOST_BLOBS = 10_000, 250, 763
SIGMA_PER_SIZE = (0.76, 0.5)  # of the Gaussian with a blob's second moment, and with a disc's
TURNS = 24

# Correlations that no two patterns may reach: whole and 20 pixels wide, and by quarters when 32 pixels wide. The first
# thousand ids are searched by default, so they are kept further apart.
WHOLE_LIMIT, QUARTER_LIMIT = (0.66, 0.72), (0.85, 0.89)
OWN_LIMIT = 0.5
WEAKEST_SHARE = 0.2  # of the candidates, that are refused for their contrast as a whole, and as many for a quarter's


def candidate(profile: int, id_: int, variant: int) -> np.ndarray:
    blobs = np.zeros((MOST_BLOBS, 3))
    count = lib.bb_private_family_pattern(profile, id_, variant, pointer("bb_blob", blobs))
    return (blobs[:count] * [1, 1, SIGMA_PER_SIZE[profile]]).astype(np.float32)


def picture(blobs: np.ndarray, side: int) -> np.ndarray:
    """With a blur of 0.7 pixels, less its shading. `blobs` may have leading axes."""
    pixels = ((np.arange(side) + 0.5) / side - 0.5).astype(np.float32)
    planes = []
    for blur in (0.7 / side, 2.5 / side):
        variance = blobs[..., 2:] ** 2 + np.float32(blur**2)
        across, down = (np.exp(-((pixels - blobs[..., axis, None]) ** 2) / (2 * variance)) for axis in (0, 1))
        planes.append((down * blobs[..., 2:] ** 2 / variance).swapaxes(-1, -2) @ across)
    return planes[0] - planes[1]


def unit(rows: np.ndarray) -> np.ndarray:
    rows = rows - rows.mean(-1, keepdims=True)
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def attitudes(blobs: np.ndarray) -> np.ndarray:
    """The inscribed disc, turned and mirrored; the first is upright."""
    points = (blobs[:120, 0] + 1j * blobs[:120, 1]) * np.exp(2j * np.pi * np.arange(TURNS) / TURNS)[:, None]
    turned = np.stack([points.real, points.imag, np.broadcast_to(blobs[:120, 2], points.shape)], -1).astype(np.float32)
    pictures = picture(turned, 20)
    inside = np.hypot(*np.mgrid[-9.5:10, -9.5:10]) < 10
    return unit(np.concatenate([pictures, pictures[..., ::-1]])[:, inside])


def quarters(blobs: np.ndarray) -> np.ndarray:
    """Each with its corner of the board at the top left, and then each mirrored about its diagonal."""
    whole = picture(blobs, 32)
    own = np.array([np.rot90(whole, turn)[:16, :16] for turn in range(4)])
    return np.concatenate([own, own.swapaxes(1, 2)]).reshape(8, -1)


def contrasts(blobs: np.ndarray) -> np.ndarray:
    return np.array([picture(blobs, 14).std(), quarters(blobs)[:4].std(1).min()])


def strong_candidates(profile: int, id_: int, least: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    for variant in range(256):
        blobs = candidate(profile, id_, variant)
        if (contrasts(blobs) > least).all():
            views = attitudes(blobs)
            if np.delete(views @ views[0], [0, 1, TURNS - 1]).max() < OWN_LIMIT:
                yield variant, views, unit(quarters(blobs))


class Chosen:
    """The upright views of the patterns so far."""

    def __init__(self) -> None:
        self.wholes, self.quarters = np.zeros((2 * IDS, 316), np.float32), np.zeros((8 * IDS, 256), np.float32)
        self.count = 0

    def add(self, views: np.ndarray, parts: np.ndarray) -> None:
        self.wholes[self.count], self.quarters[4 * self.count : 4 * self.count + 4] = views[0], parts[:4]
        self.count += 1

    def resembles(self, views: np.ndarray, parts: np.ndarray, since: int, tier: int) -> np.ndarray:
        """For each of a stack of candidates."""
        tests = (
            (views, self.wholes[since : self.count], WHOLE_LIMIT),
            (parts, self.quarters[4 * since : 4 * self.count], QUARTER_LIMIT),
        )
        likeness = [
            (new.reshape(-1, new.shape[-1]) @ old.T).reshape(len(new), -1).max(1, initial=0) / limits[tier]
            for new, old, limits in tests
        ]
        return np.maximum(*likeness) >= 1


def choose() -> np.ndarray:
    variants, chosen = np.zeros((2, IDS), np.uint8), Chosen()
    least = [np.quantile([contrasts(candidate(p, i, 255)) for i in range(1000)], WEAKEST_SHARE, axis=0) for p in (0, 1)]
    for first in range(0, IDS, BATCH):
        for profile in (0, 1):
            open_ids = {i: strong_candidates(profile, i, least[profile]) for i in range(first, first + BATCH)}
            while open_ids:
                numbers, views, parts = map(np.array, zip(*[next(each) for each in open_ids.values()]))
                before, tier = chosen.count, int(first >= 1000)
                refused = chosen.resembles(views, parts, 0, tier)
                for k, id_ in enumerate(list(open_ids)):
                    if not (refused[k] or chosen.resembles(views[k, None], parts[k, None], before, tier)[0]):
                        chosen.add(views[k], parts[k])
                        variants[profile, id_] = numbers[k]
                        del open_ids[id_]
        print(
            f"{first + BATCH} ids, the last with {variants[:, first : first + BATCH].mean():.1f} refusals each",
            flush=True,
        )
    return variants


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(choose().tobytes())
