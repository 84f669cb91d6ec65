from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ._arrays import Array, array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A simulated run: a row of `states` for each step from 0, and of the others for each step but the last.

    `disturbances` and `noises` are empty where the loop has none.
    """

    states: Array
    controls: Array
    disturbances: Array
    noises: Array
    actions: tuple[int, ...] = ()
    """The row of the problem's `actions` at each step but the last, from 0."""


def from_native(fields: dict[str, Any]) -> Trajectory:
    arrays = {name: array(name, rows) for name, rows in fields.items() if name != "actions"}
    return Trajectory(**arrays, actions=tuple(fields["actions"]))
