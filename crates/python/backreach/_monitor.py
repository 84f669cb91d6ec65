from __future__ import annotations

from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Literal, NoReturn

from numpy.typing import ArrayLike

from . import _native
from ._arrays import matrix, vector
from ._network import NetworkLike, as_model, as_network
from ._result import Result
from ._warnings import Caveat, ControllerWarning, warn, warn_of


@dataclass(frozen=True)
class Answer:
    """What can become of a state: `clear` for the whole horizon, `may` or `will` reach a target, or `outside`
    the region."""

    kind: Literal["clear", "may", "will", "outside"]
    steps: int | None
    """After this many steps the state may, or will, be in a target; 0 means now."""
    earliest: int | None
    """It is in none before this many."""
    _text: str = field(default="", repr=False, compare=False)
    targets: tuple[str, ...] = field(default=(), compare=False)
    """The labels of the sets that it can be in after `steps`."""

    def __str__(self) -> str:
        return self._text or self.kind

    def __bool__(self) -> NoReturn:
        raise TypeError('an Answer is neither true nor false; test answer.kind == "clear"')


class Monitor:
    """Checks states against a result of backward sets, or its file.

    It warns of its `caveats`, and if `controller` is not the one analysed.
    """

    caveats: tuple[Caveat, ...]

    def __init__(self, result: Result | str | PathLike[str], controller: NetworkLike | None = None) -> None:
        self._result = result if isinstance(result, Result) else Result.load(result)
        self._native = _native.Monitor(self._result._native)
        self.caveats = tuple(Caveat(*each) for each in self._native.caveats())
        warn_of(self.caveats)
        if controller is not None and not self._matches(controller):
            message = "this is not the controller that was analysed, so the answers say nothing of it"
            warn(message, ControllerWarning)

    def _matches(self, controller: NetworkLike) -> bool:
        if (model := as_model(controller)) is not None:
            return self._native.matches_model(model)
        return self._native.matches(as_network(controller)._native)

    @property
    def horizon(self) -> int:
        """The number of steps that an answer covers."""
        return self._result.horizon

    def query(self, state: ArrayLike) -> Answer:
        """The answer for one state."""
        return _answer(self._native.query(vector("state", state).tolist()))

    def query_many(self, states: ArrayLike) -> list[Answer]:
        """The answer for each row of a matrix."""
        rows = matrix("states", states, flat_is_row=len(self._result.states) != 1)
        distinct, indices = self._native.query_many(rows if rows.size else rows[:0])
        answers = list(map(_answer, distinct))
        return [answers[index] for index in indices]

    def __reduce__(self) -> tuple[type[Monitor], tuple[Result]]:
        return Monitor, (self._result,)


def _answer(fields: tuple[Any, ...]) -> Answer:
    kind, steps, earliest, text, targets = fields
    return Answer(kind, steps, earliest, text, tuple(targets))
