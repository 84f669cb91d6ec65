"""Sound reachability for plants under neural-network control.

>>> import backreach
>>> result = backreach.run(backreach.Problem.example("double_integrator"), gap=0.01)
>>> result.steps[-1].bounds.lower.shape
(2,)
"""

from . import _native
from ._analysis import Progress, Task, merge, run, split, verify
from ._monitor import Answer, Monitor
from ._network import Network
from ._problem import Problem
from ._result import Estimate, Result, Stats, Step, TargetSet, UnionVolumes
from ._sets import Box, Cells, Polytope
from ._settings import Settings
from ._trajectory import Trajectory
from ._verification import RegionExit, Verification, Violation
from ._warnings import BackreachWarning, Caveat, CaveatWarning, ControllerWarning, LimitWarning, RegionWarning
from ._zone import Zone

__version__: str = _native.VERSION

__all__ = [
    "Answer",
    "BackreachWarning",
    "Box",
    "Caveat",
    "CaveatWarning",
    "Cells",
    "ControllerWarning",
    "Estimate",
    "LimitWarning",
    "Monitor",
    "Network",
    "Polytope",
    "Problem",
    "Progress",
    "RegionExit",
    "RegionWarning",
    "Result",
    "Settings",
    "Stats",
    "Step",
    "TargetSet",
    "Task",
    "Trajectory",
    "UnionVolumes",
    "Verification",
    "Violation",
    "Zone",
    "merge",
    "run",
    "split",
    "verify",
]
