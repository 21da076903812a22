"""A network in PyTorch."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import torch
from torch import nn
from torch.nn import functional

from .weights_file import Kind, Layer, Network


class _Wrap(torch.autograd.Function):
    """Pads the angles. Autograd's own gradient of these slices would take a fifth of the training time."""

    @staticmethod
    def forward(context: Any, x: torch.Tensor, reach: int) -> torch.Tensor:
        context.reach = reach
        return torch.cat([x[:, :, -reach:], x, x[:, :, :reach]], 2)

    @staticmethod
    def backward(context: Any, padded: torch.Tensor) -> tuple[torch.Tensor, None]:
        reach = context.reach
        gradient = padded[:, :, reach:-reach].clone()
        gradient[:, :, :reach] += padded[:, :, -reach:]
        gradient[:, :, -reach:] += padded[:, :, :reach]
        return gradient, None


def _wrapped(x: torch.Tensor, layer: Layer) -> torch.Tensor:
    return _Wrap.apply(x, layer.taps[0] // 2) if layer.taps[0] > 1 else x


class Step(nn.Module):
    """One layer, on (patch, channel, angle, radius)."""

    def __init__(self, layer: Layer, batch_norm: bool) -> None:
        super().__init__()
        self.layer = layer
        self.norm = nn.BatchNorm2d(layer.channels) if batch_norm and layer.kind == Kind.CONVOLUTION else None
        if layer.kind == Kind.CONVOLUTION:
            self.weights = nn.Parameter(torch.tensor(layer.weights, dtype=torch.float32).permute(0, 3, 1, 2))
            self.biases = nn.Parameter(torch.tensor(layer.biases, dtype=torch.float32))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        layer = self.layer
        if layer.kind == Kind.ANGLE_MAXIMUM:
            return x.max(2, keepdim=True).values
        if layer.kind == Kind.NORMALISE:
            return functional.normalize(x, dim=1)
        if layer.kind == Kind.BLUR_POOL:
            weights = torch.tensor([layer.side, 1 - 2 * layer.side, layer.side])
            blur = torch.outer(weights, weights).repeat(layer.channels, 1, 1, 1)
            x = functional.pad(
                _wrapped(x, layer), (*[layer.padding] * 2, 0, 0), "replicate" if layer.repeats_edge else "constant"
            )
            return functional.conv2d(x, blur, None, layer.stride, groups=layer.channels)
        if (layer.taps, layer.stride, layer.padding) == ((1, x.shape[3]), (1, 1), 0):  # faster as a matrix product
            weights = self.weights.permute(0, 2, 3, 1).flatten(1)
            x = functional.linear(x.permute(0, 2, 3, 1).flatten(2), weights, self.biases)[:, :, None].permute(
                0, 3, 1, 2
            )
        else:
            x = functional.conv2d(_wrapped(x, layer), self.weights, self.biases, layer.stride, (0, layer.padding))
        x = self.norm(x) if self.norm else x
        return x.relu_() if layer.relu else x

    @torch.no_grad()
    def folded(self) -> Layer:
        """With the batch norm folded into the weights."""
        if self.layer.kind != Kind.CONVOLUTION:
            return self.layer
        weights, biases = self.weights.permute(0, 2, 3, 1).clone(), self.biases.clone()
        if self.norm:
            scale = self.norm.weight / torch.sqrt(self.norm.running_var + self.norm.eps)
            weights, biases = (
                weights * scale[:, None, None, None],
                (biases - self.norm.running_mean) * scale + self.norm.bias,
            )
        return replace(self.layer, weights=weights.numpy(), biases=biases.numpy())


class Model(nn.Module):
    """Patches (N, angles, radii) to vectors (N, D)."""

    def __init__(self, network: Network, batch_norm: bool = False) -> None:
        super().__init__()
        self.grid = network.grid
        self.steps = nn.Sequential(*(Step(layer, batch_norm) for layer in network.layers))

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        return self.steps(patches[:, None]).flatten(1)

    def exported(self) -> Network:
        return Network(self.grid, [step.folded() for step in self.steps])
