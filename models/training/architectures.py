"""The shipped networks and the paper's, with random weights."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .weights_file import Grid, Kind, Layer, Network


def _convolution(channels: int, taps: int = 3, stride: tuple[int, int] = (1, 1)) -> Layer:
    return Layer(Kind.CONVOLUTION, channels, (taps, taps), stride, taps // 2, relu=True)


def _dense(channels: int, radii: int = 1, relu: bool = False) -> Layer:
    """Over all the radii and channels at each angle."""
    return Layer(Kind.CONVOLUTION, channels, (1, radii), relu=relu)


def _randomised(grid: Grid, layers: list[Layer], seed: int) -> Network:
    rng, inputs = np.random.default_rng(seed), 1
    for index, layer in enumerate(layers):
        if layer.kind == Kind.CONVOLUTION:
            weights = rng.normal(0, np.sqrt(2 / (np.prod(layer.taps) * inputs)), (layer.channels, *layer.taps, inputs))
            layers[index] = replace(layer, weights=weights, biases=rng.normal(0, 0.05, layer.channels))
        inputs = layer.channels
    return Network(grid, layers)


def descriptor(seed: int = 0) -> Network:
    """6.1 MFLOP a patch."""
    layers = [
        _convolution(16),
        _convolution(32, stride=(2, 2)),
        _convolution(32),
        _convolution(64, stride=(1, 2)),
        _dense(256, radii=3, relu=True),
        Layer(Kind.ANGLE_MAXIMUM, 256),
        _dense(64),
        Layer(Kind.NORMALISE, 64),
    ]
    return _randomised(Grid(32, 12, 1.25, 12, taps=3, smoothing=0.8), layers, seed)


def screen(seed: int = 0) -> Network:
    """0.03 MFLOP a patch. Only its first two outputs count; the kernels work in blocks of 16."""
    layers = [
        Layer(Kind.CONVOLUTION, 16, (3, 7), (2, 1), relu=True),
        Layer(Kind.CONVOLUTION, 32, (3, 1), (2, 1), relu=True),
        Layer(Kind.CONVOLUTION, 32, (3, 1), (2, 1)),
        Layer(Kind.ANGLE_MAXIMUM, 32),
        _dense(32, relu=True),
        _dense(16),
    ]
    return _randomised(Grid(16, 7, 0.7, 7, taps=1, smoothing=1.1), layers, seed)


def papers_grid(angles: int, radii: int, inner: float, outer: float) -> Grid:
    """The authors sample the middles of the cells between those two radii."""
    half_step = (outer / inner) ** (0.5 / radii)
    return Grid(angles, radii, inner * half_step, outer / half_step, taps=1, phase=0.5, is_plain=True)


def paper(seed: int = 0) -> Network:
    """The published architecture: 1.49 GFLOP a patch."""
    layers = [
        *(_convolution(channels, 5) for channels in (32, 32, 64)),
        Layer(Kind.BLUR_POOL, 64, (3, 3), (2, 2), 1, repeats_edge=True),
        *(_convolution(channels, 5) for channels in (64, 128)),
        Layer(Kind.BLUR_POOL, 128, (3, 3), (2, 2), 1, repeats_edge=True),
        _convolution(128, 5),
        Layer(Kind.ANGLE_MAXIMUM, 128),
        _dense(128, radii=16),
        Layer(Kind.NORMALISE, 128),
    ]
    return _randomised(papers_grid(64, 64, 2, 96), layers, seed)


def sampler(grid: Grid) -> Network:
    """Next to no network: for a detector that is only asked for patches."""
    return _randomised(grid, [_dense(16, grid.radii), Layer(Kind.ANGLE_MAXIMUM, 16), Layer(Kind.NORMALISE, 16)], 0)
