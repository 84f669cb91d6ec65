from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import Literal

from . import _native, _trajectory
from ._arrays import Array, array
from ._result import Outcome
from ._sets import Box
from ._trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class RegionExit:
    """Of `samples` runs from the initial set, `fraction` leave the region, as `example` does."""

    samples: int
    fraction: float
    example: Trajectory


@dataclass(frozen=True, eq=False)
class Violation:
    """Where a counterexample fails."""

    target: int
    """The index of the set that it enters, in the verdict's `targets`."""
    label: str
    step: float
    """It has a fraction if the run fails between two samples."""
    seconds: float | None
    state: Array
    grazes: bool
    """Whether it comes within rounding of a boundary, and so is simulated but not proven."""


class Verification(Outcome):
    """The answer of `verify`. It is true only if the verdict is safe."""

    verdict: Literal["safe", "unsafe", "unknown"]
    trajectory: Trajectory | None
    """If unsafe, a replayed run from the initial set that fails."""
    violation: Violation | None
    reason: str | None
    """If unknown, what ended the search."""
    undecided_step: int | None
    """If unknown, the first step that is undecided. No run enters a target before it."""
    all_time: bool
    """Whether a safe verdict is proven for every horizon."""
    region_exit: RegionExit | None
    between_samples: bool
    """Whether the verdict covers every instant, and not only the samples."""
    reachable: tuple[Box, ...]
    """A box around the runs at each step from 0, as far as the verdict needed them."""

    def __init__(self, native: _native.Verification) -> None:
        summary = native.summary()
        super().__init__(summary)
        self._native, self.verdict, self.all_time = native, summary["verdict"], summary["all_time"]
        self.trajectory = summary["trajectory"] and _trajectory.from_native(summary["trajectory"])
        self.reason, self.undecided_step = summary["undecided"] or (None, None)
        self.between_samples, self._failure = summary["between_samples"], summary["failure"]
        self.reachable = tuple(Box(*bounds[:2]) for bounds in summary["reachable"])
        self.violation = self.region_exit = None
        if summary["violation"]:
            target, step, state, grazes = summary["violation"]
            seconds = self.sample_time and self.sample_time * step
            self.violation = Violation(
                target, self.labels[target], step, seconds, array("state", state), grazes
            )
        if summary["region_exit"]:
            samples, fraction, example = summary["region_exit"]
            self.region_exit = RegionExit(samples, fraction, _trajectory.from_native(example))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the JSON that `backreach verify --json` does."""
        self._native.save(path)

    def _figure(self, axes: list[int] | None) -> _native.Figure:
        return self._native.figure(axes)

    def __bool__(self) -> bool:
        return self.verdict == "safe"

    def __reduce__(self) -> tuple[type[Verification], tuple[_native.Verification]]:
        return Verification, (self._native,)

    def __str__(self) -> str:
        return self._native.text()

    def __repr__(self) -> str:
        if self.trajectory:
            detail = f"a run {self._failure}"
        elif self.reason:
            detail = f"{self.reason} at step {self.undecided_step}"
        else:
            detail = "for all time" if self.all_time else f"up to step {self.horizon}"
        leaving = f"; {self.region_exit.fraction:.1%} of runs leave the region" if self.region_exit else ""
        return f"<Verification: {self.verdict}, {detail}{leaving}>"
