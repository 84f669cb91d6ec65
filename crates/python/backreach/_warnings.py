import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from types import FrameType


class BackreachWarning(UserWarning):
    """Something to know before relying on a result. Every warning of this package is one."""


class LimitWarning(BackreachWarning):
    """An analysis stopped at a limit. What it returned is sound, but looser than was asked for."""


class CaveatWarning(BackreachWarning):
    """A result means less than it may seem to. Its `caveats` say the same."""


class RegionWarning(CaveatWarning):
    """A verdict, or a monitor's "clear", covers only the runs that stay in the region."""


class ControllerWarning(BackreachWarning):
    """A controller is not the one that a result or a problem has."""


@dataclass(frozen=True)
class Caveat:
    """Something that a reader of a result has to know: a `kind` for programs to go by, and a `message`."""

    kind: str
    message: str


def warn_of(caveats: Iterable[Caveat]) -> None:
    for caveat in caveats:
        warn(caveat.message, RegionWarning if caveat.kind in ("region", "region-exit") else CaveatWarning)


def warn(message: str, category: type[BackreachWarning] = BackreachWarning) -> None:
    """Issues the warning at the user's line, however deep in this package it arises."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
