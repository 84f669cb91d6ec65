from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _sets, _settings, _trajectory
from ._arrays import Array, count, frozen, matrix, vector
from ._native import Problem as NativeProblem
from ._network import Network, NetworkLike, as_network
from ._sets import Box, Polytope, SetLike
from ._settings import Settings
from ._trajectory import Trajectory

_SETS = ("control", "region", "initial", "disturbance", "noise")


class Problem:
    """A question about the loop `x+ = A x + B u + c + E w`, `u = clip(scale * net(C x + d + v) + offset)`.

    The arguments mean what the keys of a problem file do: `control` is the box at which `u` saturates, and
    `disturbance` and `noise` are the sets of `w` and `v`. With `continuous=True` and a `sample_time`, `A`,
    `B` and `c` give dx/dt, and the attributes hold the sampled plant. A problem is checked when it is made
    and never changes; `replace` makes another.
    """

    A: Array
    B: Array
    c: Array
    controller: Network
    control: Box
    targets: tuple[Polytope, ...]
    horizon: int
    region: Polytope | None
    initial: Polytope | None
    states: tuple[str, ...]
    disturbance: Polytope | None
    E: Array | None
    C: Array | None
    d: Array | None
    noise: Polytope | None
    scale: Array | None
    offset: Array | None
    settings: Settings
    _native: NativeProblem

    def __init__(
        self,
        *,
        A: ArrayLike,
        B: ArrayLike,
        controller: NetworkLike,
        control: SetLike,
        targets: Polytope | Sequence[SetLike],
        horizon: int,
        c: ArrayLike | None = None,
        region: SetLike | None = None,
        initial: SetLike | None = None,
        states: Sequence[str] = (),
        continuous: bool | None = None,
        sample_time: float | None = None,
        disturbance: SetLike | None = None,
        E: ArrayLike | None = None,
        C: ArrayLike | None = None,
        d: ArrayLike | None = None,
        noise: SetLike | None = None,
        scale: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        settings: Settings | None = None,
    ) -> None:
        if (continuous and sample_time is None) or (continuous is None and sample_time is not None):
            raise ValueError(
                "give `continuous=True` with a `sample_time` if A, B and c give dx/dt, "
                "and neither if they give the next state"
            )
        if E is not None and disturbance is None:
            raise ValueError("`E` needs the set `disturbance`")
        if len(_sets.as_set("control", control).b):
            raise ValueError("`control` must be a box")
        a = matrix("A", A, flat_is_row=True)
        tall, wide = partial(matrix, flat_is_row=len(a) == 1), partial(matrix, flat_is_row=len(a) != 1)
        b = tall("B", B)

        def per_control(name: str, values: ArrayLike) -> Array:
            return np.repeat(vector(name, values), b.shape[1] if np.ndim(values) == 0 else 1)

        fields: dict[str, Any] = {
            "A": a,
            "B": b,
            "controller": as_network(controller)._native,
            "targets": [
                _set("targets[i]", each) for each in ([targets] if isinstance(targets, Polytope) else targets)
            ],
            "horizon": count("horizon", horizon),
            "states": [str(name) for name in states],
            "sample_time": float(sample_time) if continuous and sample_time is not None else None,
            "settings": _settings.to_native(settings or {}),
        }
        optional: list[tuple[Callable[[str, Any], object], dict[str, object]]] = [
            (_set, dict(zip(_SETS, (control, region, initial, disturbance, noise), strict=True))),
            (vector, {"c": c, "d": d}),
            (per_control, {"scale": scale, "offset": offset}),
            (tall, {"E": E}),
            (wide, {"C": C}),
        ]
        for convert, given in optional:
            fields |= {name: None if value is None else convert(name, value) for name, value in given.items()}
        self._adopt(NativeProblem(fields))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Problem:
        """Reads a problem file, TOML or JSON, with its settings."""
        return cls.__new__(cls)._adopt(NativeProblem.load(path))

    @classmethod
    def example(cls, name: str) -> Problem:
        """A bundled problem: `double_integrator`, `ground_robot` or `pendulum`."""
        return cls.__new__(cls)._adopt(NativeProblem.example(name))

    def replace(self, **changes: Any) -> Problem:
        """The same problem with some arguments changed, as in `problem.replace(horizon=10)`."""
        if "disturbance" in changes and changes["disturbance"] is None:
            changes.setdefault("E", None)
        return Problem(**self._arguments() | changes)

    def simulate(self, start: ArrayLike, steps: int | None = None) -> Trajectory:
        """Runs the loop from one state, for the horizon unless `steps` is given."""
        steps = self.horizon if steps is None else count("steps", steps, least=0)
        return _trajectory.from_native(self._native.simulate(vector("start", start).tolist(), steps))

    def _adopt(self, native: NativeProblem) -> Problem:
        fields = native.fields()
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                frozen(value)
            elif name in _SETS and value is not None:
                fields[name] = _sets.from_native(value)
        fields["targets"] = tuple(map(_sets.from_native, fields["targets"]))
        fields["controller"] = Network(fields["controller"])
        fields["states"] = tuple(fields["states"])
        vars(self).update(fields, _native=native)
        return self

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Problem never changes; use problem.replace({name}=...)")

    def __reduce__(self) -> tuple[Callable[[], Problem], tuple[()]]:
        return partial(Problem, **self._arguments()), ()

    def __repr__(self) -> str:
        states, controls = self.B.shape
        sizes = f"states {states}, controls {controls}, targets {len(self.targets)}"
        return f"<Problem: {sizes}, horizon {self.horizon}>"


def _set(name: str, given: SetLike) -> _sets.NativeSet:
    return _sets.to_native(_sets.as_set(name, given))
