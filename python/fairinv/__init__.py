"""Fair allocation from a store with limited room and random donations.

Start with ``fairinv.run_grid()``: the experiment of *Sequential Fair Allocation With Replenishments*.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import paper
from ._checks import AccuracyWarning
from ._core import VERSION as _VERSION
from ._distributions import Bernoulli, Constant, Discrete, Empirical, Exponential, Normal, Poisson
from ._kernel import build_info
from ._market import eisenberg_gale
from ._models import Model, MultiModel
from ._policies import BangBang, Custom, Greedy, Hindsight, Static, Target
from ._processes import Periodic, Resampled
from ._results import GridResult
from ._simulation import run_grid

if _TYPE_CHECKING:
    from . import reference, theory
    from ._exact import solve_grid
    from ._frontier import Frontier, frontier
    from ._optimize import Optimum, optimize
    from ._planning.plan import Plan, load_plan, plan
    from ._records.history import History, read_history
    from ._sizing import min_capacity, min_delta
    from ._stationary import StationaryDistribution, stationary_distribution
    from ._storage import load
    from ._trajectory import Trajectory, replay, simulate

__version__ = _VERSION
__all__ = [
    "AccuracyWarning",
    "BangBang",
    "Bernoulli",
    "Constant",
    "Custom",
    "Discrete",
    "Empirical",
    "Exponential",
    "Frontier",
    "Greedy",
    "GridResult",
    "Hindsight",
    "History",
    "Model",
    "MultiModel",
    "Normal",
    "Optimum",
    "Periodic",
    "Plan",
    "Poisson",
    "Resampled",
    "Static",
    "StationaryDistribution",
    "Target",
    "Trajectory",
    "build_info",
    "eisenberg_gale",
    "frontier",
    "load",
    "load_plan",
    "min_capacity",
    "min_delta",
    "optimize",
    "paper",
    "plan",
    "read_history",
    "reference",
    "replay",
    "run_grid",
    "simulate",
    "solve_grid",
    "stationary_distribution",
    "theory",
]

# Loaded on first use, so that importing fairinv costs little more than importing NumPy.
_LATER = {
    "._exact": ("solve_grid",),
    "._frontier": ("Frontier", "frontier"),
    "._optimize": ("Optimum", "optimize"),
    "._planning.plan": ("Plan", "load_plan", "plan"),
    "._records.history": ("History", "read_history"),
    "._sizing": ("min_capacity", "min_delta"),
    "._stationary": ("StationaryDistribution", "stationary_distribution"),
    "._storage": ("load",),
    "._trajectory": ("Trajectory", "replay", "simulate"),
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("reference", "theory"):
            return _import_module(f".{name}", __name__)
        for module, names in _LATER.items():
            if name in names:
                return globals().setdefault(name, getattr(_import_module(module, __name__), name))
        raise AttributeError(f"module 'fairinv' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
