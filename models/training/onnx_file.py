"""An ONNX network as ours.

Exporters spell padding, striding and the two normalisations in many ways. So the graph is run on one patch, and the
values between its convolutions show what lies there.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import onnx
from onnx.reference import ReferenceEvaluator

from .._binding.errors import FormatError
from .architectures import papers_grid
from .weights_file import Kind, Layer, Network

_BLOCK = 16  # channels come in multiples of this
_BETWEEN_LAYERS = {
    *(
        "Relu",
        "Pad",
        "Slice",
        "Concat",
        "Gather",
        "Reshape",
        "Flatten",
        "Squeeze",
        "Unsqueeze",
        "Transpose",
        "Identity",
    ),
    *("Add", "Sub", "Mul", "Div", "Pow", "Sqrt", "Reciprocal", "Abs", "Clip", "Max", "LpNormalization"),
    *("ReduceMean", "ReduceSum", "ReduceL2", "ReduceSumSquare", "ReduceProd"),
    *("Constant", "ConstantOfShape", "Shape", "Size", "Cast", "CastLike", "Expand", "Range", "Equal", "Where"),
}
_MAXIMA, _DENSE = {"MaxPool", "ReduceMax"}, {"Gemm"}


def _is_same(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and bool(np.abs(a - b).max() <= 1e-4 * np.abs(b).max())


def _attributes(node: Any) -> dict[str, Any]:
    return {each.name: onnx.helper.get_attribute_value(each) for each in node.attribute}


def _name(node: Any) -> str:
    return f"{node.op_type} {node.name or node.output[0]!r}"


class _Chain:
    """The layers so far, and the (channel, angle, radius) values that they give."""

    def __init__(self, patch: np.ndarray) -> None:
        self.layers: list[Layer] = []
        self.values = (patch - patch.mean()) / patch.std()

    def continuations(self) -> Iterator[tuple[list[Layer], np.ndarray]]:
        """A ReLU or a stride may follow the last layer as nodes of their own."""
        yield self.layers, self.values
        for last, has_relu, a, r in product(self.layers[-1:], (False, True), (1, 2, 4), (1, 2, 4)):
            if last.kind == Kind.CONVOLUTION or (last.kind == Kind.BLUR_POOL and not has_relu):
                changed = replace(last, relu=has_relu, stride=(last.stride[0] * a, last.stride[1] * r))
                yield [*self.layers[:-1], changed], (self.values.clip(0) if has_relu else self.values)[:, ::a, ::r]

    def join(self, node: Any, given: np.ndarray, reach: int = 0) -> tuple[int, bool, float]:
        """The radial padding that makes its input, whether that repeats the edge, and the input's gain."""
        for (layers, values), mode in product(self.continuations(), ("constant", "edge")):
            padding = max(given.shape[-1] - values.shape[2], 0) // 2 if given.ndim == 3 else 0
            padded = np.pad(
                np.pad(values, [(0, 0), (reach, reach), (0, 0)], "wrap"), [(0, 0), (0, 0), (padding, padding)], mode
            )  # type: ignore[call-overload]
            padded = padded.ravel() if given.ndim == 1 else padded
            gain = 1 if self.layers else float(np.linalg.norm(given) / np.linalg.norm(padded))
            if _is_same(gain * padded, given):
                self.layers, self.values = layers, values
                return padding, mode == "edge", gain
        raise FormatError(
            f"the input of {_name(node)} is not "
            + ("the layer before it" if self.layers else "the patch, scaled to mean 0 and variance 1")
            + ", with its angles wrapped and its radii padded"
        )

    def add(self, layer: Layer, output: np.ndarray) -> None:
        self.layers.append(layer)
        self.values = output


def _convolution(chain: _Chain, node: Any, tensors: Mapping[str, np.ndarray]) -> Layer:
    options, (given, weights) = _attributes(node), (tensors[name] for name in node.input[:2])
    biases = tensors[node.input[2]] if node.input[2:] and node.input[2] else np.zeros(len(weights))
    if (
        weights.ndim != 4
        or set(options.get("dilations", [1])) != {1}
        or options.get("auto_pad", b"NOTSET") not in (b"NOTSET", b"VALID")
        or weights.shape[2] % 2 == 0
    ):
        raise FormatError(f"{_name(node)} must have two axes, an odd number of angles, no dilation and no auto_pad")
    top, left, bottom, right = options.get("pads", [0] * 4)
    padding, repeats_edge, gain = chain.join(
        node, np.pad(given[0], [(0, 0), (top, bottom), (left, right)]), weights.shape[2] // 2
    )
    stride = tuple(options.get("strides", (1, 1)))
    layer = Layer(Kind.CONVOLUTION, len(weights), (weights.shape[2], weights.shape[3]), (stride[0], stride[1]), padding)
    if options.get("group", 1) == 1 and not repeats_edge:
        return replace(layer, weights=gain * weights.transpose(0, 2, 3, 1), biases=biases)
    along = np.array([side := float(weights[0, 0, 0].sum()), 1 - 2 * side, side])
    if (
        weights.shape != (given.shape[1], 1, 3, 3)
        or biases.any()
        or not _is_same(np.outer(along, along) + 0 * weights, weights)
    ):
        raise FormatError(f"{_name(node)} has groups or repeats the edge, which only a separable 3 x 3 blur may")
    return replace(layer, kind=Kind.BLUR_POOL, repeats_edge=repeats_edge, side=side)


def _dense(chain: _Chain, node: Any, tensors: Mapping[str, np.ndarray]) -> Layer:
    given, weights = tensors[node.input[0]][0], tensors[node.input[1]]
    chain.join(node, given)
    (channels, angles, radii), options = chain.values.shape, _attributes(node)
    if angles != 1:
        raise FormatError(f"{_name(node)} must come after the maximum over the angle")
    weights = options.get("alpha", 1) * (weights if options.get("transB") else weights.T)
    biases = tensors[node.output[0]][0] - weights @ given
    return Layer(
        Kind.CONVOLUTION,
        len(weights),
        (1, radii),
        weights=weights.reshape(-1, channels, 1, radii).transpose(0, 2, 3, 1),
        biases=biases,
    )


def _add(chain: _Chain, node: Any, tensors: Mapping[str, np.ndarray]) -> None:
    output = tensors[node.output[0]]
    if node.op_type in _MAXIMA:
        chain.join(node, tensors[node.input[0]][0])
        if not _is_same(output.ravel(), (most := chain.values.max(1, keepdims=True)).ravel()):
            raise FormatError(f"{_name(node)} is not the maximum over all the angles")
        chain.add(Layer(Kind.ANGLE_MAXIMUM, len(most)), most)
    elif node.op_type in _DENSE:
        chain.add(_dense(chain, node, tensors), output.reshape(-1, 1, 1))
    else:
        chain.add(_convolution(chain, node, tensors), output[0])


def _in_blocks(layers: list[Layer]) -> Iterator[Layer]:
    """With further channels that stay zero."""
    inputs = 1
    for layer in layers:
        more = -layer.channels % _BLOCK
        if layer.kind == Kind.CONVOLUTION:
            weights = np.pad(layer.weights, [(0, more), (0, 0), (0, 0), (0, inputs - layer.weights.shape[3])])
            layer = replace(layer, weights=weights, biases=np.pad(layer.biases, (0, more)))
        yield replace(layer, channels=(inputs := layer.channels + more))


def _run(model: Any) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    constants = {each.name for each in model.graph.initializer}
    inputs = [each for each in model.graph.input if each.name not in constants]
    shape = [each.dim_value for each in inputs[0].type.tensor_type.shape.dim][1:] if len(inputs) == 1 else []
    if len(shape) != 3 or shape[0] != 1 or not 0 < np.prod(shape) <= 4096:
        raise FormatError("it must have one input, of shape (N, 1, angles, radii) with at most 4,096 samples")
    patch = np.random.default_rng(0).random(shape, np.float32)
    tensors: Any = ReferenceEvaluator(model).run(None, {inputs[0].name: patch[None]}, intermediate=True)
    return patch, tensors


def network_in(path: str, inner: float, outer: float) -> Network:
    """The radii are in sigmas, and the file does not say them."""
    try:
        model = onnx.load(path)
        nodes = [node for node in model.graph.node if node.op_type not in _BETWEEN_LAYERS]
        if other := next((node for node in nodes if node.op_type not in {"Conv", *_MAXIMA, *_DENSE}), None):
            raise FormatError(f"the kernels have no layer such as {_name(other)}")
        patch, tensors = _run(model)
    except (FormatError, OSError):
        raise
    except Exception as error:  # damage surfaces as many kinds, from protobuf and from the evaluator
        raise FormatError(f"it cannot be run as ONNX: {error}") from None
    chain, output = _Chain(patch), tensors[model.graph.output[0].name].ravel()
    for node in nodes:
        _add(chain, node, tensors)
    for layers, values in chain.continuations():
        if (
            layers
            and values.size == len(values)
            and _is_same(values.ravel() / (np.linalg.norm(values) + 1e-30), output)
        ):
            ending = Layer(Kind.NORMALISE, len(values))
            return Network(
                papers_grid(patch.shape[1], patch.shape[2], inner, outer), list(_in_blocks([*layers, ending]))
            )
    raise FormatError("its output is not the last layer's one vector, scaled to unit length")
