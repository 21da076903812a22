"""Networks as plain data, and their flat binary file. docs/formats.md has the layout."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from enum import IntEnum

import numpy as np

_SIGNATURE = b"BBWEIGHT"
_HEADER, _LAYER, _BLUR = struct.Struct("<8sII"), struct.Struct("<8I"), struct.Struct("<If")
# By version, with the number of layers.
_GRIDS = {1: struct.Struct("<IIffII"), 2: struct.Struct("<IIffIfI"), 3: struct.Struct("<IIffIffII")}


class Kind(IntEnum):
    CONVOLUTION = 0
    BLUR_POOL = 1
    ANGLE_MAXIMUM = 2
    NORMALISE = 3


@dataclass(frozen=True)
class Grid:
    """A log-polar patch. Radii are in sigmas; `taps` samples are averaged along each footprint."""

    angles: int
    radii: int
    inner: float
    outer: float
    taps: int
    smoothing: float = 0  # sigmas; a pyramid level with pixels this wide is fine enough for any sample
    phase: float = 0  # of the first angle, in steps
    is_plain: bool = False  # whether samples are of the full image, and mid-grey beyond it


@dataclass(frozen=True)
class Layer:
    """Pairs are (angle, radius). Angles wrap; radii are padded with zeros."""

    kind: Kind
    channels: int
    taps: tuple[int, int] = (1, 1)
    stride: tuple[int, int] = (1, 1)
    padding: int = 0
    relu: bool = False
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))  # [output][angle][radius][input]
    biases: np.ndarray = field(default_factory=lambda: np.empty(0))
    repeats_edge: bool = False  # whether a blur pads the radii with their ends instead
    side: float = 0.25  # a blur's weight on each side


@dataclass(frozen=True)
class Network:
    grid: Grid
    layers: Sequence[Layer]


def _checksum(data: bytes) -> bytes:
    """64-bit FNV-1a."""
    value = 0xCBF29CE484222325
    for byte in data:
        value = (value ^ byte) * 0x100000001B3 % 2**64
    return value.to_bytes(8, "little")


def _needs_version_3(network: Network) -> bool:
    blurs = any(layer.repeats_edge or layer.side != 0.25 for layer in network.layers)
    return bool(network.grid.phase or network.grid.is_plain or blurs)


def encode(networks: Sequence[Network]) -> bytes:
    """The descriptor, and optionally the screen, in the oldest version that holds them."""
    body, version = b"", 3 if any(map(_needs_version_3, networks)) else 2
    for network in networks:
        body += _GRIDS[version].pack(*astuple(network.grid)[: 8 if version == 3 else 6], len(network.layers))
        for layer in network.layers:
            body += _LAYER.pack(layer.kind, layer.channels, *layer.taps, *layer.stride, layer.padding, layer.relu)
            if version == 3 and layer.kind == Kind.BLUR_POOL:
                body += _BLUR.pack(layer.repeats_edge, layer.side)
            body += layer.weights.astype("<f4").tobytes() + layer.biases.astype("<f4").tobytes()
    data = _HEADER.pack(_SIGNATURE, version, len(body)) + body
    return data + _checksum(data)


def decode(data: bytes) -> list[Network]:
    """Reads a file that the C library has accepted."""
    networks, at, layout = [], _HEADER.size, _GRIDS[(version := _HEADER.unpack_from(data)[1])]
    while at < len(data) - 8:
        *grid, count = layout.unpack_from(data, at)
        at += layout.size
        layers, inputs = [], 1
        for _ in range(count):
            kind, channels, *window, padding, relu = _LAYER.unpack_from(data, at)
            at += _LAYER.size
            layer = Layer(Kind(kind), channels, (window[0], window[1]), (window[2], window[3]), padding, bool(relu))
            if version == 3 and layer.kind == Kind.BLUR_POOL:
                repeats_edge, side = _BLUR.unpack_from(data, at)
                layer, at = replace(layer, repeats_edge=bool(repeats_edge), side=side), at + _BLUR.size
            if layer.kind == Kind.CONVOLUTION:
                values = np.frombuffer(data, "<f4", channels * (window[0] * window[1] * inputs + 1), at)
                at += values.nbytes
                layer = replace(
                    layer, weights=values[:-channels].reshape(channels, *layer.taps, inputs), biases=values[-channels:]
                )
            layers.append(layer)
            inputs = channels
        networks.append(Network(Grid(*grid), layers))
    return networks
