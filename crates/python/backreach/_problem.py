from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _sets, _settings, _state_space, _trajectory
from ._arrays import Array, array, count, frozen, matrix, vector
from ._native import Problem as NativeProblem
from ._network import Network, NetworkLike, as_network
from ._sets import Box, Polytope, SetLike
from ._settings import Settings
from ._state_space import StateSpace
from ._trajectory import Trajectory
from ._warnings import ControllerWarning, warn

_SETS = ("control", "region", "initial", "disturbance", "noise")
_TIMING = ("continuous", "sample_time", "continuous_disturbance")


class Problem:
    """A question about the loop `x+ = A x + B u + c + E w`, `u = clip(scale * net(C x + d + v) + offset)`.

    The arguments mean what the keys of a problem file do: `control` is the box at which `u` saturates, and
    `disturbance` and `noise` are the sets of `w` and `v`. With `continuous=True` and a `sample_time`, `A`,
    `B` and `c` give dx/dt, as does `E` with `continuous_disturbance=True`, and the attributes hold the
    sampled plant. `plant`, a `StateSpace` of python-control or SciPy, takes the place of `A` and `B`.

    A problem is checked when it is made and never changes; `replace` makes another.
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
    # Kept apart, so that the public attributes still state one discrete plant.
    _timing: dict[str, Any]
    # The arguments that `plant` supplied, which another plant replaces.
    _of_plant: frozenset[str] = frozenset()

    def __init__(
        self,
        plant: StateSpace | None = None,
        *,
        A: ArrayLike | None = None,
        B: ArrayLike | None = None,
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
        continuous_disturbance: bool | None = None,
        C: ArrayLike | None = None,
        d: ArrayLike | None = None,
        noise: SetLike | None = None,
        scale: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        settings: Settings | None = None,
    ) -> None:
        network = as_network(controller)
        if plant is not None:
            given = {
                "A": A,
                "B": B,
                "C": C,
                "continuous": continuous,
                "sample_time": sample_time,
                "states": states,
            }
            found = _state_space.arguments(plant, given, network.inputs)
            A, B, C, continuous, sample_time, states = (found.get(*each) for each in given.items())
            vars(self)["_of_plant"] = frozenset(found)
        if A is None or B is None:
            raise TypeError("give the plant as `A` and `B`, or as a StateSpace in `plant`")
        if (continuous and sample_time is None) or (continuous is None and sample_time is not None):
            raise ValueError(
                "give `continuous=True` with a `sample_time` if A, B and c give dx/dt, "
                "and neither if they give the next state"
            )
        if E is not None and disturbance is None:
            raise ValueError("`E` needs the set `disturbance`")
        if continuous_disturbance and not (continuous and disturbance is not None):
            raise ValueError(
                "`continuous_disturbance=True` needs a continuous plant and the set `disturbance`"
            )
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
            "controller": network._native,
            "targets": [
                _set("targets[i]", each) for each in ([targets] if isinstance(targets, Polytope) else targets)
            ],
            "horizon": count("horizon", horizon),
            "states": [str(name) for name in states],
            "continuous": bool(continuous),
            "sample_time": None if sample_time is None else float(sample_time),
            "continuous_disturbance": continuous_disturbance,
            "settings": _settings.to_native(settings or {}),
        }
        optional: list[tuple[Callable[[str, Any], object], dict[str, object]]] = [
            (_set, dict(zip(_SETS, (control, region, initial, disturbance, noise), strict=True))),
            (vector, {"c": c, "d": d}),
            (per_control, {"scale": scale, "offset": offset}),
            (tall, {"E": E}),
            (wide, {"C": C}),
        ]
        for convert, values in optional:
            fields |= {
                name: None if value is None else convert(name, value) for name, value in values.items()
            }
        self._adopt(NativeProblem(fields))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Problem:
        """Reads a problem file, TOML or JSON, with its settings."""
        return cls.__new__(cls)._adopt(NativeProblem.load(path))

    @classmethod
    def example(cls, name: str) -> Problem:
        """A bundled problem: `double_integrator`, `ground_robot` or `pendulum`."""
        return cls.__new__(cls)._adopt(NativeProblem.example(name))

    @property
    def continuous(self) -> bool:
        """Whether the plant was given in continuous time. The attributes hold it sampled either way."""
        return bool(self._timing["continuous"])

    @property
    def sample_time(self) -> float | None:
        """The time between two steps, if it was given."""
        time: float | None = self._timing["sample_time"]
        return time

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a problem file, JSON if the name ends in `.json` and TOML otherwise.

        The controller goes beside it as an ONNX model, which never replaces another file.
        """
        if Network(self._native.save(path)) != self.controller:
            message = (
                "the saved controller has its layers regrouped, and equals this one only up to rounding; "
                "load the file to get results with its fingerprint"
            )
            warn(message, ControllerWarning)

    def replace(self, **changes: Any) -> Problem:
        """The same problem with some arguments changed, as in `problem.replace(horizon=10)`.

        The others stay as they were given. So a continuous plant stays continuous, and a new `A`, `B` or `c`
        gives dx/dt.
        """
        arguments = self._arguments()
        if changes.get("plant") is not None:
            for name in self._of_plant | {"A", "B", "continuous"}:
                del arguments[name]
            if getattr(changes["plant"], "dt", None):
                arguments.pop("sample_time", None)
        elif self.continuous:
            changes = self._in_continuous_time(changes)
        if changes.get("disturbance", ...) is None:
            arguments |= {"E": None, "continuous_disturbance": None}
        if changes.get("continuous", ...) is None:
            arguments["sample_time"] = None
        problem = Problem(**arguments | changes)
        vars(problem).setdefault("_of_plant", self._of_plant - changes.keys())
        return problem

    def _in_continuous_time(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Guards against a mix of the matrices as given with the attributes, which are sampled."""
        unsampled, changes = self._native.unsampled(), dict(changes)
        if "continuous" in changes:
            kept = [name for name, values in unsampled.items() if name not in changes and values.any()]
            if kept and not changes["continuous"]:
                warn(f"{', '.join(kept)} gave dx/dt and now give the next state; replace them too")
            return changes
        for name, given in unsampled.items():
            if changes.get(name) is None:
                continue
            new, sampled = array(name, changes[name]).ravel(), getattr(self, name).ravel()
            if np.array_equal(new, sampled):
                changes[name] = given
            elif _is_more_like(new, sampled, given.ravel()):
                warn(
                    f"`{name}` is read as a part of dx/dt, but looks like the attribute `{name}`, which is "
                    "sampled; say which is meant with `continuous`"
                )
        return changes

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
        timing = {name: fields.pop(name) for name in _TIMING}
        vars(self).update(fields, _native=native, _timing=timing)
        for doubt in native.warnings():
            warn(doubt)
        return self

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        arguments |= self._timing | self._native.unsampled()
        if self.sample_time is None:
            arguments["continuous"] = None
        # Defaults are left out, so that they follow a change of size.
        for name in ("c", "d"):
            if not np.any(arguments[name]):
                arguments[name] = None
        if self.E is not None and np.array_equal(arguments["E"], np.eye(len(self.A))):
            arguments["E"] = None
        return arguments

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Problem never changes; use problem.replace({name}=...)")

    def __reduce__(self) -> tuple[Callable[[], Problem], tuple[()], dict[str, object]]:
        return partial(Problem, **self._arguments()), (), {"_of_plant": self._of_plant}

    def __repr__(self) -> str:
        states, controls = self.B.shape
        sizes = f"states {states}, controls {controls}, targets {len(self.targets)}"
        return f"<Problem: {sizes}, horizon {self.horizon}>"


def _is_more_like(new: Array, one: Array, other: Array) -> bool:
    """Whether `new` is nearly a multiple of `one`, and much less so of `other`."""
    if new.shape != one.shape or not all(
        each.any() and np.isfinite(each).all() for each in (new, one, other)
    ):
        return False
    near, far = (1 - abs(new @ each) / (np.linalg.norm(new) * np.linalg.norm(each)) for each in (one, other))
    return bool(far > 1e-9 and near < far / 100)


def _set(name: str, given: SetLike) -> _sets.NativeSet:
    return _sets.to_native(_sets.as_set(name, given))
