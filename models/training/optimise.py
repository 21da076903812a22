"""The losses and the training loop."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch.nn import functional
from tqdm import trange

from .model import Model
from .patches import Pairs

_BATCH = 256
_SCREEN_BATCH = (320, 144, 48)  # clutter is by far the commonest, so its rare look-alikes matter most
_CONFUSERS = 32
_TEMPERATURE = 0.08
_NO_MATCH = 0.5  # the similarity that a match must beat and a confuser must not; it anchors the search's thresholds


def _augmented(patches: np.ndarray, mirrored: np.ndarray, rng: np.random.Generator) -> torch.Tensor:
    """Turned at random. A mirrored pair is as good as one from another board."""
    patches = np.where(mirrored[:, None, None], patches[:, ::-1], patches)
    return torch.from_numpy(np.roll(patches, rng.integers(patches.shape[1]), 1)).float()


def _minimise(model: Model, loss: Callable[[], torch.Tensor], steps: int, rate: float, name: str) -> None:
    optimiser = torch.optim.AdamW(model.parameters(), rate, weight_decay=0.02)
    model.train()
    progress = trange(steps, desc=name, disable=None)
    for step in progress:
        optimiser.param_groups[0]["lr"] = rate * min((step + 1) / (0.03 * steps + 1), 1, 1.5 * (1 - step / steps))
        optimiser.zero_grad()
        value = loss()
        value.backward()
        optimiser.step()
        progress.set_postfix(loss=f"{value.item():.3f}", refresh=False)
    model.eval()


def train_descriptor(model: Model, pairs: Pairs, steps: int, rate: float, seed: int = 0) -> None:
    """Contrastive: each view must pick its own reference, and each confuser none."""
    rng = np.random.default_rng(seed)

    def loss() -> torch.Tensor:
        chosen, mirrored = rng.integers(len(pairs.views), size=_BATCH), rng.random(_BATCH) < 0.5
        confusers = pairs.confusers[rng.integers(len(pairs.confusers) or 1, size=min(_CONFUSERS, len(pairs.confusers)))]
        parts = (pairs.references[pairs.labels[chosen]], pairs.views[chosen], confusers)
        vectors = model(torch.cat([_augmented(part, mirrored[: len(part)], rng) for part in parts]))
        references, views = vectors[:_BATCH], vectors[_BATCH:]
        classes = torch.from_numpy(2 * pairs.labels[chosen] + mirrored)
        same = functional.pad(classes[:, None] == classes, (0, 0, 0, len(confusers)))
        others = torch.exp((views @ references.T - _NO_MATCH) / _TEMPERATURE).masked_fill(same, 0).sum(1)
        own = ((views[:_BATCH] * references).sum(1) - _NO_MATCH) / _TEMPERATURE
        # The 1 is the choice of no match at all.
        return (torch.log(others[:_BATCH] + 1 + own.exp()) - own).mean() + torch.log1p(others[_BATCH:]).sum() / _BATCH

    _minimise(model, loss, steps, rate, "descriptor")


def train_screen(model: Model, classes: Sequence[np.ndarray], steps: int, seed: int = 0) -> None:
    """Output i becomes the log-likelihood ratio of class i + 1 against class 0. A class may have no patch."""
    rng = np.random.default_rng(seed)
    counts = np.array([count if len(part) else 0 for count, part in zip(_SCREEN_BATCH, classes)])
    targets = torch.from_numpy(np.repeat(np.arange(len(counts)), counts))
    priors = torch.from_numpy(np.log(counts + 1e-3)).float()

    def loss() -> torch.Tensor:
        patches = np.concatenate(
            [part[rng.integers(len(part) or 1, size=count)] for count, part in zip(counts, classes)]
        )
        ratios = model(_augmented(patches, rng.random(len(patches)) < 0.5, rng))[:, : len(counts) - 1]
        return functional.cross_entropy(functional.pad(ratios, (1, 0)) + priors, targets)

    _minimise(model, loss, steps, 1e-2, "screen")


@torch.no_grad()
def recall(model: Model, pairs: Pairs, most: int = 20_000) -> float:
    """The share of views whose nearest reference is their own."""

    def embedded(patches: np.ndarray) -> torch.Tensor:
        return torch.cat([model(part.float()) for part in torch.from_numpy(patches).split(1024)])

    model.eval()
    references = embedded(pairs.references)
    nearest = torch.cat([(part @ references.T).argmax(1) for part in embedded(pairs.views[:most]).split(1024)])
    return float(np.mean(nearest.numpy() == pairs.labels[:most]))
