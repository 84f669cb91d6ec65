"""The user's numbers as arrays of doubles that nobody can change afterwards."""

import operator
from typing import SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]


def frozen(values: Array) -> Array:
    values.flags.writeable = False
    return values


def array(name: str, values: ArrayLike) -> Array:
    # A tensor of PyTorch that tracks gradients does not convert by itself.
    if detach := getattr(values, "detach", None):
        values = detach().cpu().double().numpy()
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biufO" or values is None:
            raise TypeError(f"it holds {given.dtype.name}")
        return frozen(given.astype(np.float64, order="C"))
    except (TypeError, ValueError) as error:
        raise ValueError(f"`{name}` is not an array of real numbers: {error}") from None


def vector(name: str, values: ArrayLike) -> Array:
    """A number, a list, a row or a column as one list."""
    given = array(name, values)
    if sum(length > 1 for length in given.shape) > 1:
        raise ValueError(f"`{name}` has shape {given.shape}; give one list of numbers")
    return given.reshape(-1)


def matrix(name: str, values: ArrayLike, *, flat_is_row: bool) -> Array:
    given = array(name, values)
    if given.ndim > 2:
        raise ValueError(f"`{name}` has shape {given.shape}; give a matrix")
    if given.ndim == 2:
        return given
    return given.reshape((1, given.size) if flat_is_row else (given.size, 1))


def count(name: str, value: SupportsIndex, least: int = 1) -> int:
    number = operator.index(value)
    if not least <= number < 2**63:
        raise ValueError(f"`{name}` is {number}; give a whole number of at least {least}, within the limits")
    return number
