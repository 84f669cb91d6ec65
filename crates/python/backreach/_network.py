from __future__ import annotations

from collections.abc import Iterable
from os import PathLike, fsdecode
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, array, matrix, vector

Activation: TypeAlias = str | tuple[str, float] | tuple[str, float, float]
Layer: TypeAlias = tuple[ArrayLike, ArrayLike] | tuple[ArrayLike, ArrayLike, Activation]


class Network:
    """A controller's network. Make one with `load`, `from_onnx` or `from_weights`."""

    notes: tuple[str, ...] = ()
    """What the reader of the model warned of. Each becomes a caveat of every result."""

    def __init__(self, native: _native.Network, notes: Iterable[str] = ()) -> None:
        if not isinstance(native, _native.Network):
            raise TypeError("make a Network with Network.load, Network.from_onnx or Network.from_weights")
        self._native, self.notes = native, tuple(notes)

    @classmethod
    def load(cls, path: str | PathLike[str], output: str | None = None, *, scores: bool = False) -> Network:
        """Reads an ONNX or NNet file. `output` names the tensor to use where the model has several.

        With `scores`, a model that ends in a head, such as Softmax or ArgMax, gives the scores before it.
        """
        return cls(*_native.Network.read(fsdecode(path), output, scores))

    @classmethod
    def from_onnx(
        cls, data: bytes | bytearray | memoryview, output: str | None = None, *, scores: bool = False
    ) -> Network:
        """Reads a serialised ONNX model, as `load` does."""
        return cls(*_native.Network.read(bytes(data), output, scores))

    @classmethod
    def from_weights(
        cls,
        layers: Iterable[Layer] | Iterable[ArrayLike],
        activation: Activation = "relu",
        output_activation: Activation = "identity",
    ) -> Network:
        """Chains layers `activation(W @ x + b)`, where `W` has a row for each neuron, as in PyTorch.

        `layers` holds pairs `(W, b)`, triples `(W, b, activation)`, or arrays `W, b, W, b` in turn, as a
        module's `parameters()` does. An activation is a name, or a tuple of a name and its parameters.
        """
        given: list[Any] = list(layers)
        if not given:
            raise ValueError("a network needs at least one layer")
        if not isinstance(given[0], tuple | list) or np.ndim(array("W", given[0][0])) < 2:
            if len(given) % 2:
                raise ValueError("give the layers as pairs (W, b), where W is a matrix")
            given = list(zip(given[::2], given[1::2], strict=True))
        native = []
        for index, (weights, bias, *own) in enumerate(given):
            default = output_activation if index == len(given) - 1 else activation
            w, b = matrix("W", weights, flat_is_row=True), vector("b", bias)
            if len(w) != len(b):
                raise ValueError(
                    f"layer {index + 1} has a {w.shape[0]}x{w.shape[1]} matrix and {len(b)} biases; "
                    "give W a row for each neuron (transpose the weights of Keras and scikit-learn)"
                )
            native.append(([(index, w)], b, [_spelled(own[0] if own else default)] * len(b)))
        return cls(_native.Network(native[0][0][0][1].shape[1], native))

    @property
    def inputs(self) -> int:
        """The length of an input."""
        return self._native.shape()[0]

    @property
    def outputs(self) -> int:
        """The length of an output."""
        return self._native.shape()[1]

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of the weights, structure and activations, as stored results hold it."""
        return self._native.fingerprint()

    def __call__(self, inputs: ArrayLike) -> Array:
        """The raw output for one input, or for each row of a matrix of inputs."""
        given = array("inputs", inputs)
        outputs = self._native.evaluate(matrix("inputs", given, flat_is_row=True))
        return outputs if given.ndim == 2 else outputs.reshape(-1)

    def __eq__(self, other: object) -> bool:
        return self.fingerprint == other.fingerprint if isinstance(other, Network) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"<Network: inputs {self.inputs}, outputs {self.outputs}, fingerprint {self.fingerprint[:12]}>"


NetworkLike: TypeAlias = Network | str | PathLike[str] | bytes | Iterable[Layer] | Iterable[ArrayLike]


def as_model(given: NetworkLike) -> str | bytes | None:
    """The path or the bytes of a controller that is given as a model."""
    if isinstance(given, str | PathLike):
        return fsdecode(given)
    return bytes(given) if isinstance(given, bytes | bytearray | memoryview) else None


def as_network(
    given: NetworkLike, *, scores: bool = False, inputs: int = 0, names: Iterable[str] = ()
) -> Network:
    """A model is read as a problem file reads it, to be given `inputs` values with these `names`."""
    if isinstance(given, Network):
        return given
    if (model := as_model(given)) is not None:
        return Network(*_native.Network.read_for_loop(model, scores, inputs, list(names)))
    # A module or its parameters do not tell their activations, and a guess would analyse another controller.
    if not isinstance(given, list | tuple):
        raise TypeError("`controller` must be a Network, a path, ONNX bytes or a list of layers (W, b)")
    return Network.from_weights(given)


def _spelled(activation: Activation) -> tuple[str, list[float]]:
    if isinstance(activation, str):
        return "identity" if activation.lower() == "linear" else activation.lower(), []
    if not isinstance(activation, tuple | list):
        raise TypeError(f"{activation!r} is not an activation; give its name, such as 'tanh'")
    return activation[0].lower(), [float(parameter) for parameter in activation[1:]]
