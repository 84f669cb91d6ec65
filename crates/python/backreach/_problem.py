from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _fields, _state_space, _trajectory
from ._arrays import Array, array, count, vector
from ._expressions import Expressions
from ._native import Problem as NativeProblem
from ._network import Network, NetworkLike, as_network
from ._sets import Box, Polytope, SetLike
from ._settings import Settings
from ._state_space import StateSpace
from ._trajectory import Trajectory
from ._warnings import ControllerWarning, warn
from ._zone import Zone, ZoneLike

_EQUATIONS = ("next", "derivative")
_TIMING = ("continuous", "sample_time", "continuous_disturbance")


class Problem:
    """A question about the loop `x+ = A x + B u + c + E w`, `u = clip(scale * net(C x + d + v) + offset)`.

    The arguments mean what the keys of a problem file do: `control` is the box at which `u` saturates, and
    `disturbance` and `noise` are the sets of `w` and `v`. With `continuous=True` and a `sample_time`, `A`,
    `B` and `c` give dx/dt, as does `E` with `continuous_disturbance=True`, and the attributes hold the
    sampled plant. `plant`, a `StateSpace` of python-control or SciPy, takes the place of `A` and `B`.

    So do `next`, or `derivative` with a `sample_time`: an expression for each state, as text or from SymPy,
    in the `states`, `controls`, `parameters` and `disturbance_names`. The attributes `A`, `B` and `c` are
    then empty. A `Zone` gives a target, `safe` or `goal` conditions and steps. With `select`, `controller` is
    a list.

    A problem is checked when it is made and never changes; `replace` makes another.
    """

    A: Array
    B: Array
    c: Array
    next: tuple[str, ...] | None
    derivative: tuple[str, ...] | None
    parameters: Mapping[str, float]
    between_samples: bool | None
    controller: Network
    """The network as it is joined to the loop; the first, where there are several."""
    controllers: tuple[Network, ...]
    select: str | None
    actions: Array | None
    control: Box
    targets: tuple[Polytope | Zone, ...]
    safe: Polytope | Zone | None
    goal: Polytope | Zone | None
    horizon: int
    region: Polytope | None
    initial: Polytope | None
    states: tuple[str, ...]
    controls: tuple[str, ...]
    disturbance: Polytope | None
    disturbance_names: tuple[str, ...]
    E: Array | None
    C: Array | None
    y: tuple[str, ...] | None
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
    # Where `entries` were given, the whole networks and those.
    _entries: tuple[list[Network], tuple[int, ...]] | None = None

    def __init__(
        self,
        plant: StateSpace | None = None,
        *,
        A: ArrayLike | None = None,
        B: ArrayLike | None = None,
        next: Expressions | None = None,
        derivative: Expressions | None = None,
        controller: NetworkLike | Sequence[NetworkLike],
        control: SetLike | None = None,
        targets: Polytope | Zone | Sequence[ZoneLike] = (),
        safe: ZoneLike | None = None,
        goal: ZoneLike | None = None,
        horizon: int,
        c: ArrayLike | None = None,
        region: SetLike | None = None,
        initial: SetLike | None = None,
        states: Sequence[str] = (),
        controls: Sequence[str] = (),
        parameters: Mapping[Any, float] | None = None,
        continuous: bool | None = None,
        sample_time: float | None = None,
        between_samples: bool | None = None,
        disturbance: SetLike | None = None,
        disturbance_names: Sequence[str] = (),
        E: ArrayLike | None = None,
        continuous_disturbance: bool | None = None,
        C: ArrayLike | None = None,
        y: Expressions | None = None,
        d: ArrayLike | None = None,
        noise: SetLike | None = None,
        scale: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        entries: Sequence[int] | None = None,
        actions: ArrayLike | None = None,
        select: str | None = None,
        settings: Settings | None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name not in ("self", "plant")}
        if plant is not None:
            inputs = as_network(_fields.controllers(given)[0], scores=actions is not None).inputs
            found = _state_space.arguments(plant, given, inputs)
            given |= found
            vars(self)["_of_plant"] = frozenset(found)
        _fields.check(given)
        fields, whole = _fields.to_native(given)
        if entries is not None:
            vars(self)["_entries"] = whole, tuple(np.atleast_1d(entries).tolist())
        self._adopt(NativeProblem(fields))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Problem:
        """Reads a problem file, TOML or JSON, with its settings."""
        return cls.__new__(cls)._adopt(NativeProblem.load(path))

    @classmethod
    def example(cls, name: str) -> Problem:
        """A bundled problem, such as `double_integrator`. `backreach example` lists them."""
        return cls.__new__(cls)._adopt(NativeProblem.example(name))

    @property
    def continuous(self) -> bool:
        """Whether the plant was given in continuous time. `A` and `B` hold a linear one sampled."""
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
        saved = tuple(map(Network, self._native.save(path)))
        for note in self.controller.notes:
            warn(f"results from the saved file will lack this caveat: {note}", ControllerWarning)
        if saved != self.controllers:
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
        new = {name for name, value in changes.items() if value is not None}
        if new & {"plant", "A", *_EQUATIONS}:
            arguments |= dict.fromkeys(_EQUATIONS)
        if new & {"C", "y"}:
            arguments |= {"C": None, "y": None}
        if new & {*_EQUATIONS}:
            arguments |= dict.fromkeys(("A", "B", "c", "continuous"))
        elif "plant" in new:
            for name in self._of_plant | {"A", "B", "continuous"}:
                del arguments[name]
            if getattr(changes["plant"], "dt", None):
                arguments.pop("sample_time", None)
        elif self.continuous:
            changes = self._in_continuous_time(changes)
        if changes.get("disturbance", ...) is None:
            arguments |= {"E": None, "continuous_disturbance": None, "disturbance_names": ()}
        if changes.get("continuous", ...) is None and all(
            (arguments | changes)[name] is None for name in _EQUATIONS
        ):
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
        fields = _fields.from_native(native.fields())
        timing = {name: fields.pop(name) for name in _TIMING}
        vars(self).update(fields, _native=native, _timing=timing)
        for doubt in native.warnings():
            warn(doubt)
        return self

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        arguments |= self._timing | self._native.unsampled()
        networks, arguments["entries"] = self._entries or (self.controllers, None)
        arguments["controller"] = networks[0] if self.select is None else list(networks)
        del arguments["controllers"]
        if self.next or self.derivative:
            arguments |= dict.fromkeys(("A", "B", "c", "continuous"))
        if self.sample_time is None:
            arguments["continuous"] = None
        # Defaults are left out, so that they follow a change of size.
        for name in ("c", "d"):
            if not np.any(arguments[name]):
                arguments[name] = None
        if self.E is not None and np.array_equal(arguments["E"], np.eye(len(self.E))):
            arguments["E"] = None
        if np.isinf([self.control.lower, self.control.upper]).all():
            arguments["control"] = None
        return arguments

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Problem never changes; use problem.replace({name}=...)")

    def __reduce__(self) -> tuple[Callable[[], Problem], tuple[()], dict[str, object]]:
        return partial(Problem, **self._arguments()), (), {"_of_plant": self._of_plant}

    def __repr__(self) -> str:
        states, controls = len(self.next or self.derivative or self.A), len(self.control.lower)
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
