from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import Literal

from . import _native, _trajectory
from ._result import Outcome
from ._trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class RegionExit:
    """Of `samples` runs from the initial set, `fraction` leave the region, as `example` does."""

    samples: int
    fraction: float
    example: Trajectory


class Verification(Outcome):
    """The answer of `verify`. It is true only if the verdict is safe."""

    verdict: Literal["safe", "unsafe", "unknown"]
    trajectory: Trajectory | None
    """If unsafe, a replayed run from the initial set into a target."""
    reason: str | None
    """If unknown, what ended the search."""
    undecided_step: int | None
    """If unknown, the first step that is undecided. No run enters a target before it."""
    all_time: bool
    """Whether a safe verdict is proven for every horizon."""
    region_exit: RegionExit | None

    def __init__(self, native: _native.Verification) -> None:
        summary = native.summary()
        super().__init__(summary)
        self._native, self.verdict, self.all_time = native, summary["verdict"], summary["all_time"]
        self.trajectory = summary["trajectory"] and _trajectory.from_native(summary["trajectory"])
        self.reason, self.undecided_step = summary["undecided"] or (None, None)
        self.region_exit = None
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
            detail = f"a run is in a target at step {len(self.trajectory.states) - 1}"
        elif self.reason:
            detail = f"{self.reason} at step {self.undecided_step}"
        else:
            detail = "for all time" if self.all_time else f"up to step {self.horizon}"
        leaving = f"; {self.region_exit.fraction:.1%} of runs leave the region" if self.region_exit else ""
        return f"<Verification: {self.verdict}, {detail}{leaving}>"
