from __future__ import annotations

import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, as_completed
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from . import _native, _settings
from ._arrays import count
from ._problem import Problem
from ._result import Result
from ._settings import Settings
from ._verification import Verification
from ._warnings import LimitWarning, RegionWarning, warn, warn_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Enough to keep a small cluster busy although parts differ in cost.
_DEFAULT_PARTS = 64
_DEFAULT_SAMPLES = 100_000
_BACKWARD_ONLY = ("set", "fit", "tsp", "brsp", "min_volume", "chaining")


@dataclass(frozen=True)
class Progress:
    """How far an analysis is: the share `done` of a proof or of fixed partitions, or the steps `closed`."""

    seconds: float
    cells: int
    done: float | None
    gap: float | None
    step: int | None
    closed: int | None = None


@dataclass(frozen=True, eq=False)
class Task:
    """One part of a split analysis. It pickles, and a call anywhere gives the bytes that `merge` takes."""

    problem: Problem
    settings: dict[str, object]
    index: int
    count: int
    # Dask shares one future among equal tasks, so that cancelling one run would cancel an equal one.
    _identity: str = field(default_factory=lambda: uuid.uuid4().hex, repr=False)

    def __call__(self) -> bytes:
        return _native.run_part(self.problem._native, self.settings, self.index, self.count)


def run(
    problem: Problem,
    *,
    horizon: int | None = None,
    forward: bool = False,
    progress: Callable[[Progress], object] | None = None,
    executor: Executor | None = None,
    parts: int | None = None,
    estimate: bool = False,
    samples: int | None = None,
    **settings: Unpack[Settings],
) -> Result:
    """Bounds the states that can be in a target after each number of steps up to the horizon.

    `settings` override the problem's: `gap`, `fit`, `tsp`, `brsp`, `min_volume`, `chaining`, `set`,
    `relaxer`, `lp`, `splitter`, `time_limit`, `memory_limit` and `threads`. With none, the gap is 1%.
    A stop at a limit issues a `LimitWarning`, and each caveat a `CaveatWarning`.

    With `forward`, it bounds the states that runs from the initial set reach.

    `estimate` compares each step with 100,000 simulated states, or with `samples`; pictures then show them.

    `progress` is called on this thread a few times a second; an exception from it ends the analysis, as
    Ctrl-C does. An `executor` gets the work as at most `parts` tasks, each on one thread by default.
    """
    problem = _with_horizon(problem, horizon)
    _warn_of_wide_gap(settings.get("gap"))
    if forward:
        others = {"executor": executor, "parts": parts, "estimate": estimate or None, "samples": samples}
        given = _settings.to_native(settings)
        if idle := [*_settings.to_native(others), *(name for name in given if name in _BACKWARD_ONLY)]:
            raise ValueError(f"`{idle[0]}` plays no part in forward sets; leave it out")
        return _result(_native.forward(problem._native, given, _observer(progress)))
    if estimate or samples is not None:
        samples = count("samples", _DEFAULT_SAMPLES if samples is None else samples)
    if executor is None:
        if parts is not None:
            raise ValueError("`parts` needs an `executor`")
        return _result(
            _native.run(problem._native, _settings.to_native(settings), _observer(progress), samples)
        )
    if progress is not None:
        raise ValueError("`progress` does not work with an `executor`; watch the executor's own tasks")
    settings["threads"] = settings.get("threads") or 1
    tasks = split(problem, _DEFAULT_PARTS if parts is None else parts, **settings)
    report = _native.merge(_gather(executor, tasks))
    if samples is not None:
        report = _native.estimate(problem._native, _settings.to_native(settings), report, samples)
    return _result(report)


def verify(
    problem: Problem,
    *,
    horizon: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    **settings: Unpack[Settings],
) -> Verification:
    """Decides whether a run from the initial set can enter a target, leave the safe set or miss the goal.

    The arguments are those of `run`. A `RegionWarning` is issued if the verdict is not unsafe and sampled
    runs leave the region, a `CaveatWarning` for each other caveat, and a `LimitWarning` if it is unknown.
    """
    native = _with_horizon(problem, horizon)._native
    answer = Verification(_native.verify(native, _settings.to_native(settings), _observer(progress)))
    leaves = answer.region_exit and answer.verdict != "unsafe"
    warn_of(caveat for caveat in answer.caveats if not (leaves and caveat.kind == "region-exit"))
    if answer.region_exit and leaves:
        message = (
            f"{answer.region_exit.fraction:.1%} of the sampled runs leave the region, and the verdict covers "
            "only runs that stay in it; region_exit has an example"
        )
        warn(message, RegionWarning)
    if answer.verdict == "unknown":
        warn(f"the verdict is unknown ({answer.reason}); printing it says what to try", LimitWarning)
    return answer


def split(problem: Problem, parts: int, **settings: Unpack[Settings]) -> list[Task]:
    """Shares the target cells of an analysis among at most `parts` independent tasks."""
    given = _settings.to_native(settings)
    total = _native.split(_with_horizon(problem, None)._native, given, count("parts", parts))
    return [Task(problem, given, index, total) for index in range(total)]


def merge(parts: Iterable[bytes]) -> Result:
    """Joins what the tasks of one `split` returned, in any order.

    Raises `ValueError` if a part is missing, damaged or from another analysis.
    """
    return _result(_native.merge(list(parts)))


def _gather(executor: Executor, tasks: list[Task]) -> list[bytes]:
    futures: list[Future[bytes]] = []
    try:
        futures.extend(executor.submit(_perform, task) for task in tasks)
        # The futures of a Dask client are not those of the standard library, and can only be awaited in turn.
        standard = all(isinstance(future, Future) for future in futures)
        return [future.result() for future in (as_completed(futures) if standard else futures)]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _result(report: _native.Report) -> Result:
    result = Result(report)
    warn_of(result.caveats)
    if shortfall := report.shortfall():
        warn(shortfall, LimitWarning)
    return result


def _warn_of_wide_gap(gap: object) -> None:
    if isinstance(gap, int | float) and gap >= 1:
        warn(f"a gap of {gap:g} is {gap:.0%}, so the sets may be loose; for {gap:g}%, give gap={gap / 100:g}")


def _perform(task: Task) -> bytes:
    return task()


def _with_horizon(problem: Problem, horizon: int | None) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError("`problem` must be a Problem; read a file with Problem.load(path)")
    return problem if horizon is None else problem.replace(horizon=horizon)


def _observer(progress: Callable[[Progress], object] | None) -> Callable[..., object] | None:
    return None if progress is None else lambda *fields: progress(Progress(*fields))
