"""The first stage: both networks, on simulated frames."""

from __future__ import annotations

import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from tqdm import tqdm

from .._binding.errors import ArgumentError
from .._objects.board import Board
from .._objects.gallery import Gallery
from . import architectures
from .model import Model
from .optimise import recall, train_descriptor, train_screen
from .patches import joined
from .simulated import Dataset, simulate
from .weights_file import decode, encode

_FRAMES_PER_SHARD = 50
_HELD_OUT_FRAMES = 16
_DESCRIPTOR_RATE, _CONTINUED_RATE = 6e-3, 1.2e-3
_SCREEN_STEPS = 3  # for each of the descriptor's, which cost far more


def _shard(frames: int, backgrounds: Sequence[Path], seed: int) -> Dataset:
    photographs = [Image.open(path).convert("L") for path in backgrounds]
    return simulate(frames, architectures.descriptor().grid, architectures.screen().grid, photographs, seed)


def simulate_in_parallel(frames: int, backgrounds: Sequence[Path], seed: int) -> Dataset:
    sizes = [min(_FRAMES_PER_SHARD, frames - first) for first in range(0, frames, _FRAMES_PER_SHARD)]
    seeds = np.random.SeedSequence(seed).generate_state(len(sizes)).tolist()
    # An OpenCL driver does not survive a fork.
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        shards = list(
            tqdm(pool.map(_shard, sizes, [backgrounds] * len(sizes), seeds), "simulating", len(sizes), disable=None)
        )
    return Dataset(
        joined([shard.pairs for shard in shards]),
        tuple(np.concatenate(parts) for parts in zip(*(shard.screened for shard in shards))),
    )


def _descriptor(start: Path | None, seed: int) -> tuple[Model, float]:
    """The model to train, and its learning rate."""
    fresh = architectures.descriptor(seed)
    if start is None:
        return Model(fresh, batch_norm=True), _DESCRIPTOR_RATE
    Gallery([Board.generate(10)], weights=start)  # which names whatever is wrong with the file
    given = decode(start.read_bytes())[0]
    if replace(given.grid, smoothing=fresh.grid.smoothing) != fresh.grid:
        raise ArgumentError("training can only continue a descriptor that has the shipped one's patch")
    return Model(replace(given, grid=fresh.grid)), _CONTINUED_RATE


def train(
    backgrounds: Sequence[Path], frames: int, steps: int, seed: int = 0, start: Path | None = None
) -> tuple[bytes, float]:
    """A weights file, and the descriptor's recall on other boards in other frames. It continues that of `start`."""
    torch.manual_seed(seed)
    (descriptor, rate), screen = _descriptor(start, seed), Model(architectures.screen(seed), batch_norm=True)
    data = simulate_in_parallel(frames, backgrounds, seed)
    train_screen(screen, data.screened, _SCREEN_STEPS * steps, seed)
    train_descriptor(descriptor, data.pairs, steps, rate, seed)
    held_out = _shard(min(frames, _HELD_OUT_FRAMES), backgrounds, seed + 1)
    return encode([descriptor.exported(), screen.exported()]), recall(descriptor, held_out.pairs)
