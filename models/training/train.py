"""The first stage: both networks from nothing, on simulated frames."""

from __future__ import annotations

import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from tqdm import tqdm

from . import architectures
from .model import Model
from .optimise import recall, train_descriptor, train_screen
from .patches import joined
from .simulated import Dataset, simulate
from .weights_file import encode

_FRAMES_PER_SHARD = 50
_HELD_OUT_FRAMES = 16
_DESCRIPTOR_RATE = 6e-3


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
        np.concatenate([shard.on_board for shard in shards]),
        np.concatenate([shard.off_board for shard in shards]),
    )


def train(backgrounds: Sequence[Path], frames: int, steps: int, seed: int = 0) -> tuple[bytes, float]:
    """A weights file, and the descriptor's recall on other boards in other frames."""
    torch.manual_seed(seed)
    data = simulate_in_parallel(frames, backgrounds, seed)
    descriptor, screen = (
        Model(make(seed), batch_norm=True) for make in (architectures.descriptor, architectures.screen)
    )
    train_screen(screen, data.on_board, data.off_board, steps, seed)
    train_descriptor(descriptor, data.pairs, steps, _DESCRIPTOR_RATE, seed)
    held_out = _shard(min(frames, _HELD_OUT_FRAMES), backgrounds, seed + 1)
    return encode([descriptor.exported(), screen.exported()]), recall(descriptor, held_out.pairs)
