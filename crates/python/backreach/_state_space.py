"""The `StateSpace` of python-control or SciPy as a plant. Neither package is imported."""

from typing import Any, Protocol

import numpy as np

from ._arrays import array, matrix


class StateSpace(Protocol):
    """A linear system with the output `y = C x + D u`, and its time step `dt`."""

    @property
    def A(self) -> Any: ...
    @property
    def B(self) -> Any: ...
    @property
    def C(self) -> Any: ...
    @property
    def D(self) -> Any: ...
    @property
    def dt(self) -> Any: ...


def arguments(plant: StateSpace, given: dict[str, Any], inputs: int) -> dict[str, Any]:
    """The arguments of `Problem` that the system adds to those `given`, for a network with `inputs`."""
    if not all(hasattr(plant, name) for name in ("A", "B", "C", "D", "dt")):
        raise TypeError(
            "`plant` must be a StateSpace of python-control or SciPy; "
            "convert another system with control.ss(system) or system.to_ss(), or give `A` and `B`"
        )
    if given["A"] is not None or given["B"] is not None:
        raise TypeError("give either `plant` or `A` and `B`")
    found = {"A": plant.A, "B": plant.B} | _time(plant, given["continuous"], given["sample_time"])
    if given["C"] is None and given["y"] is None:
        found |= _observation(plant, inputs)
    labels = list(getattr(plant, "state_labels", ()))
    if not len(given["states"]) and labels != [f"x[{index}]" for index in range(len(labels))]:
        found["states"] = labels
    return found


def _time(plant: StateSpace, continuous: bool | None, sample_time: float | None) -> dict[str, Any]:
    # No `dt` is continuous time in SciPy, but in python-control it leaves the question open.
    if plant.dt is None and hasattr(plant, "isctime"):
        if continuous is None:
            raise ValueError("`plant` has dt=None; say with `continuous` whether it gives dx/dt")
        return {}
    is_continuous = not plant.dt
    if continuous is not None and continuous != is_continuous:
        raise ValueError(f"`continuous` is {continuous}, but `plant` has dt={plant.dt}; leave it out")
    if is_continuous and sample_time is None:
        raise ValueError("`plant` is continuous; give `sample_time`, the time between two controls")
    if is_continuous or plant.dt is True:
        return {"continuous": is_continuous}
    if sample_time is not None and sample_time != plant.dt:
        raise ValueError(f"`sample_time` is {sample_time}, but `plant` has dt={plant.dt}; leave it out")
    return {"continuous": False, "sample_time": plant.dt}


def _observation(plant: StateSpace, inputs: int) -> dict[str, Any]:
    """The controller sees the system's output, unless only the whole state fits its inputs."""
    output = matrix("plant.C", plant.C, flat_is_row=True)
    rows, states = output.shape
    if rows != inputs and inputs == states:
        return {}
    if array("plant.D", plant.D).any():
        raise ValueError(
            "`plant` has a D that is not zero, and a controller cannot see the control that it is computing; "
            "give `C`, the matrix of what it sees"
        )
    return {} if np.array_equal(output, np.eye(states)) else {"C": output}
