import sys
import warnings
from types import FrameType


class BackreachWarning(UserWarning):
    """Something to know before relying on a result. Every warning of this package is one."""


class LimitWarning(BackreachWarning):
    """An analysis stopped at a limit. What it returned is sound, but looser than was asked for."""


class RegionWarning(BackreachWarning):
    """Runs from the initial set leave the region, and a verdict covers only those that stay in it."""


class ControllerWarning(BackreachWarning):
    """A controller is not the one that a result or a problem has."""


def warn(message: str, category: type[BackreachWarning] = BackreachWarning) -> None:
    """Issues the warning at the user's line, however deep in this package it arises."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
