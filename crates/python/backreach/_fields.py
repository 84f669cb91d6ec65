"""The arguments of `Problem` as the native module takes them, and back."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from . import _sets, _settings, _zone
from ._arrays import Array, count, frozen, matrix, vector
from ._expressions import texts
from ._network import Network, as_network
from ._sets import Box, Polytope
from ._zone import Zone

_SETS = ("control", "region", "initial", "disturbance", "noise")
_NAMES = ("states", "controls", "disturbance_names")
_EXPRESSIONS = ("next", "derivative", "y")


def check(given: dict[str, Any]) -> None:
    """Refuses arguments that lack, or contradict, another."""
    has = {name for name, value in given.items() if value is not None}
    continuous, equations = given["continuous"], has & {"next", "derivative"}
    if len(equations) + bool(has & {"A", "B", "c"}) != 1 or not (equations or has >= {"A", "B"}):
        raise TypeError(
            "give the plant as `A` and `B`, as `next` or `derivative`, or as a StateSpace in `plant`"
        )
    if equations and continuous not in (None, "derivative" in has):
        raise ValueError(f"`continuous` contradicts `{equations.pop()}`; leave it out")
    if "derivative" in has and "sample_time" not in has:
        raise ValueError("`derivative` needs `sample_time`, the time for which the control is held")
    if not equations and (continuous if "sample_time" not in has else continuous is None):
        raise ValueError(
            "give `continuous=True` with a `sample_time` if A, B and c give dx/dt, "
            "and neither if they give the next state"
        )
    if "disturbance" not in has and ("E" in has or given["disturbance_names"]):
        raise ValueError(f"`{'E' if 'E' in has else 'disturbance_names'}` needs the set `disturbance`")
    if "E" in has and given["disturbance_names"]:
        raise ValueError(
            "`E` has no part beside `disturbance_names`, since the equations say where each enters"
        )
    if given["continuous_disturbance"] and not ((continuous or "derivative" in has) and "disturbance" in has):
        raise ValueError("`continuous_disturbance=True` needs a continuous plant and the set `disturbance`")
    if has >= {"C", "y"}:
        raise ValueError("give either `C` or `y`")
    if "control" in has and len(_sets.as_set("control", given["control"]).b):
        raise ValueError("`control` must be a box")


def controllers(given: dict[str, Any]) -> list[Any]:
    """Each controller as it was given. There are several only with `select`."""
    controller = given["controller"]
    if given["select"] is None:
        if isinstance(controller, list | tuple) and any(
            isinstance(each, Network | str) for each in controller
        ):
            raise ValueError("several controllers need `select`, the state whose value picks one")
        return [controller]
    if not isinstance(controller, list | tuple) or len(controller) < 2:
        raise ValueError("`select` needs a list of controllers to pick from")
    return list(controller)


def to_native(given: dict[str, Any]) -> tuple[dict[str, Any], list[Network]]:
    """The fields, and the networks before `entries` are chosen from them."""
    fields = {name: given[name] for name in ("between_samples", "continuous_disturbance")}
    fields |= {name: _names(given[name]) for name in _NAMES}
    fields |= _converted(texts, given, _EXPRESSIONS) | _converted(
        partial(matrix, flat_is_row=True), given, ["A"]
    )
    states = len(next(fields[name] for name in ("A", "next", "derivative") if fields[name] is not None))
    fields |= _converted(partial(matrix, flat_is_row=states == 1), given, ["B", "E"])
    fields |= _converted(partial(matrix, flat_is_row=states != 1), given, ["C"])
    fields |= _converted(partial(matrix, flat_is_row=False), given, ["actions"])
    fields |= _converted(vector, given, ["c", "d"]) | _converted(_set, given, _SETS)
    fields |= _converted(_zone.to_native, given, ["safe", "goal"])

    seen = fields["y"] if fields["C"] is None else fields["C"]
    sees_states = seen is None or (fields["C"] is not None and np.array_equal(seen, np.eye(states)))
    inputs, names = (states, fields["states"]) if sees_states else (len(seen), ())
    scores = fields["actions"] is not None
    whole = [as_network(each, scores=scores, inputs=inputs, names=names) for each in controllers(given)]
    networks = [each._native for each in whole]
    if given["entries"] is not None:
        entries = [count("entries", entry) for entry in np.atleast_1d(given["entries"])]
        networks = [network.with_entries(entries) for network in networks]

    of_controls = next((fields[name] for name in ("B", "actions") if fields[name] is not None), None)
    controls = (
        (len(fields["controls"]) or networks[0].shape()[1]) if of_controls is None else of_controls.shape[1]
    )

    def per_control(name: str, values: Any) -> Array:
        return np.repeat(vector(name, values), controls if np.ndim(values) == 0 else 1)

    targets = [given["targets"]] if isinstance(given["targets"], Polytope | Zone) else given["targets"]
    fields |= _converted(per_control, given, ["scale", "offset"]) | {
        "control": fields["control"] or _set("control", Box([-np.inf] * controls, [np.inf] * controls)),
        "controllers": networks,
        "notes": [note for network in whole for note in network.notes],
        "select": None
        if given["select"] is None
        else _state(given["select"], _state_names(fields["states"], states)),
        "targets": [_zone.to_native("targets[i]", each) for each in targets],
        "parameters": [(str(name), float(value)) for name, value in (given["parameters"] or {}).items()],
        "horizon": count("horizon", given["horizon"]),
        "continuous": bool(given["continuous"]),
        "sample_time": None if given["sample_time"] is None else float(given["sample_time"]),
        "settings": _settings.to_native(given["settings"] or {}),
    }
    return fields, whole


def from_native(fields: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a problem."""
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            frozen(value)
        elif value is None:
            continue
        elif name in _SETS:
            fields[name] = _sets.from_native(value)
        elif name in ("safe", "goal"):
            fields[name] = _zone.from_native(value)
        elif name in _NAMES + _EXPRESSIONS:
            fields[name] = tuple(value)
    first, *others = fields["controllers"]
    networks = (Network(first, fields.pop("notes")), *map(Network, others))
    states = _state_names(fields["states"], len(fields["next"] or fields["derivative"] or fields["A"]))
    return fields | {
        "controller": networks[0],
        "controllers": networks,
        "select": None if fields["select"] is None else states[fields["select"]],
        "targets": tuple(map(_zone.from_native, fields["targets"])),
        "parameters": dict(fields["parameters"]),
    }


def _converted(
    convert: Callable[[str, Any], object], given: dict[str, Any], names: Sequence[str]
) -> dict[str, Any]:
    return {name: None if given[name] is None else convert(name, given[name]) for name in names}


def _names(given: Any) -> list[str]:
    return [given] if isinstance(given, str) else [str(name) for name in given]


def _state_names(names: Sequence[str], states: int) -> list[str]:
    return list(names) or [f"x{index + 1}" for index in range(states)]


def _state(name: object, names: list[str]) -> int:
    for spelled in (names, [re.split(r"[(\[]", each)[0].strip() for each in names]):
        if spelled.count(str(name)) == 1:
            return spelled.index(str(name))
    raise ValueError(f"`select` is {name!r}; give the name of a state, one of {', '.join(names)}")


def _set(name: str, given: _sets.SetLike) -> _sets.NativeSet:
    return _sets.to_native(_sets.as_set(name, given))
