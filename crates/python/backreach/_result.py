from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from . import _native, _sets
from ._arrays import Array, array, frozen
from ._picture import Drawable
from ._sets import Box, Cells, Polytope
from ._warnings import Caveat


@dataclass(frozen=True)
class Stats:
    """The wall-clock time, and the cells bounded, relaxations, linear programs and pivots."""

    seconds: float
    cells: int
    relaxations: int
    lps: int
    pivots: int


@dataclass(frozen=True)
class UnionVolumes:
    """The volumes of the cells' union and of the inner cells' union, which are sampled unless `exact`."""

    outer: float
    inner: float
    exact: bool
    gap: float | None


@dataclass(frozen=True, eq=False)
class Estimate:
    """A Monte Carlo comparison with the true set. Samples miss the extremes, so errors tend to be high."""

    hits: int
    """The number of samples that reached a target."""
    states: Array = field(repr=False)
    """Some of them, one in each row."""
    box_error: float | None
    """The volume of the step's box over that of the hits' box, minus one."""
    rotated_error: float | None
    """The same for the rotated rectangles around the cells and around the hits."""


@dataclass(frozen=True, eq=False)
class TargetSet:
    """The `bounds` and the `gap` of a step, for one target alone."""

    bounds: Box | None
    gap: float | None


@dataclass(frozen=True, eq=False)
class Step:
    """The states that can be in a target after `-t` steps, or that runs reach at a step `t` > 0."""

    t: int
    bounds: Box | None
    """A box around the true set; `None` where that is proven empty."""
    gap: float | None
    """The volume of `bounds` over that of the witnesses' box, minus one."""
    cells: Cells
    """Their union holds the true set."""
    inner: Cells
    """Cells proven to lie within the true set; only `fit="union"` gives them."""
    union: UnionVolumes | None
    witnesses: Array = field(repr=False)
    """States shown by replay to be in the true set, one in each row."""
    witness_disturbances: Array = field(repr=False)
    """For each witness, the disturbance at each step that takes it to a target; empty without disturbance."""
    witness_noises: Array = field(repr=False)
    """Likewise, the sensor noise."""
    estimate: Estimate | None = None
    """Only `estimate=True` or `samples` gives one."""
    targets: tuple[TargetSet, ...] = ()
    """Where a refinement had several targets, one for each."""
    witness_targets: tuple[int, ...] = field(default=(), repr=False)
    """For each witness, the index of the target that it reaches."""
    witness_grazes: tuple[bool, ...] = field(default=(), repr=False)
    """For each witness, whether it comes within rounding of a boundary, and so is only simulated."""


class Outcome(Drawable):
    """What results and verdicts have in common."""

    horizon: int
    targets: tuple[Polytope, ...]
    """A polytope around each target, and each way out of the safe set and of a verdict's goal."""
    labels: tuple[str, ...]
    """What each of those is, such as `target 2` or `angle > 0.2`."""
    caveats: tuple[Caveat, ...]
    sample_time: float | None
    region: Polytope | None
    stats: Stats
    fingerprint: str
    """Identifies the problem, its controller included."""
    controller_fingerprint: str

    def __init__(self, summary: dict[str, Any]) -> None:
        self.horizon, self.states, self.stats = (
            summary["horizon"],
            tuple(summary["states"]),
            Stats(*summary["stats"]),
        )
        self.targets = tuple(map(_sets.from_native, summary["targets"]))
        self.labels, self.sample_time = tuple(summary["labels"]), summary["sample_time"]
        self.caveats = tuple(Caveat(*each) for each in summary["caveats"])
        self.region = summary["region"] and _sets.from_native(summary["region"])
        self.fingerprint, self.controller_fingerprint = (
            summary["fingerprint"],
            summary["controller_fingerprint"],
        )


class Result(Outcome):
    """The sets that `run` computed."""

    forward: bool
    """Whether they hold the runs from the initial set, and not the states that reach a target."""
    stop: str
    """Why the analysis ended, such as `gap-reached` or `time-limit`. The sets are sound for every reason."""

    def __init__(self, native: _native.Report) -> None:
        summary = native.summary()
        super().__init__(summary)
        self._native, self.stop, self.forward = native, summary["stop"], summary["forward"]

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """One for each step of the horizon, `t = -1` first, or `t = 1` in a forward result."""
        sign = 1 if self.forward else -1
        return tuple(_step(sign * (index + 1), self._native.step(index)) for index in range(self.horizon))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Result:
        """Reads a stored result, binary or JSON."""
        return cls(_native.Report.load(path))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes JSON if the name ends in `.json`, and the compact binary otherwise."""
        self._native.save(path, Path(path).suffix.lower() == ".json")

    def _figure(self, axes: list[int] | None) -> _native.Figure:
        return self._native.figure(axes)

    def __eq__(self, other: object) -> bool:
        return self._native.equals(other._native) if isinstance(other, Result) else NotImplemented

    def __reduce__(self) -> tuple[type[Result], tuple[_native.Report]]:
        return Result, (self._native,)

    def __str__(self) -> str:
        return self._native.text()

    def __repr__(self) -> str:
        kind = "forward, " if self.forward else ""
        return f"<Result: {kind}horizon {self.horizon}, {self.stop} after {self.stats.seconds:.3g} s>"


def _step(t: int, fields: dict[str, Any]) -> Step:
    sampled = fields["estimate"]
    return Step(
        t=t,
        bounds=fields["bounds"] and Box(*fields["bounds"][:2]),
        gap=fields["gap"],
        cells=Cells(*fields["cells"]),
        inner=Cells(*fields["inner"]),
        union=fields["union"] and UnionVolumes(*fields["union"]),
        witnesses=frozen(fields["witnesses"]),
        witness_disturbances=array("disturbances", fields["disturbances"]),
        witness_noises=array("noises", fields["noises"]),
        estimate=sampled and Estimate(sampled[0], frozen(sampled[1]), *sampled[2:]),
        targets=tuple(TargetSet(bounds and Box(*bounds[:2]), gap) for bounds, gap in fields["targets"]),
        witness_targets=tuple(fields["reached"]),
        witness_grazes=tuple(fields["grazes"]),
    )
