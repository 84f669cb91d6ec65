from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, frozen, matrix, vector

NativeSet: TypeAlias = tuple[Array, Array, Array, Array]


class Polytope:
    """The points with `A @ x <= b`, within the box from `lower` to `upper` where those are given."""

    lower: Array
    upper: Array
    A: Array
    b: Array

    def __init__(
        self, A: ArrayLike, b: ArrayLike, lower: ArrayLike | None = None, upper: ArrayLike | None = None
    ) -> None:
        self.b = vector("b", b)
        self.A = matrix("A", A, flat_is_row=len(self.b) == 1)
        rows, size = self.A.shape
        self.lower = vector("lower", np.full(size, -np.inf) if lower is None else lower)
        self.upper = vector("upper", np.full(size, np.inf) if upper is None else upper)
        for name, values, needed in (
            ("b", self.b, rows),
            ("lower", self.lower, size),
            ("upper", self.upper, size),
        ):
            if len(values) != needed:
                raise ValueError(f"`{name}` has length {len(values)}, but needs length {needed}")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Polytope):
            return NotImplemented
        return all(map(np.array_equal, to_native(self), to_native(other)))

    def __repr__(self) -> str:
        corners = f"lower={self.lower.tolist()}, upper={self.upper.tolist()}"
        if isinstance(self, Box):
            return f"Box({corners})"
        return f"Polytope(A={self.A.tolist()}, b={self.b.tolist()}, {corners})"


class Box(Polytope):
    """The points from `lower` to `upper`. A side may be infinite or of zero width."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        super().__init__(np.empty((0, len(vector("lower", lower)))), [], lower, vector("upper", upper))

    @property
    def volume(self) -> float:
        """The product of the widths."""
        return float(np.prod(self.upper - self.lower))


SetLike: TypeAlias = Polytope | tuple[ArrayLike, ArrayLike]


def as_set(name: str, given: SetLike) -> Polytope:
    if isinstance(given, Polytope):
        return given
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise TypeError(f"`{name}` must be a Box, a Polytope or a pair (lower, upper)")
    return Box(*given)


def to_native(given: Polytope) -> NativeSet:
    return given.lower, given.upper, given.A, given.b


def from_native(native: NativeSet) -> Polytope:
    lower, upper, a, b = native
    return Polytope(a, b, lower, upper) if len(b) else Box(lower, upper)


class Cells(Sequence[Polytope]):
    """The cells of a step. `lower` and `upper` hold the corners of all their boxes, a row for each cell."""

    lower: Array
    upper: Array

    def __init__(self, lower: Array, upper: Array, a: Array, b: Array, starts: NDArray[Any]) -> None:
        self.lower, self.upper = frozen(lower), frozen(upper)
        self._a, self._b, self._starts = a, b, starts

    def __len__(self) -> int:
        return len(self.lower)

    @overload
    def __getitem__(self, index: int) -> Polytope: ...
    @overload
    def __getitem__(self, index: slice) -> list[Polytope]: ...
    def __getitem__(self, index: int | slice) -> Polytope | list[Polytope]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        row = range(len(self))[index]
        cuts = slice(self._starts[row], self._starts[row + 1])
        return from_native((self.lower[row], self.upper[row], self._a[cuts], self._b[cuts]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cells):
            return NotImplemented
        arrays = operator.attrgetter("lower", "upper", "_a", "_b", "_starts")
        return all(map(np.array_equal, arrays(self), arrays(other)))

    def __repr__(self) -> str:
        return f"<{len(self)} cells>"
