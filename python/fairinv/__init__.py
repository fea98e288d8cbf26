"""Fair allocation from a store with limited room and random donations.

Start with ``fairinv.run_grid()``: the experiment of *Sequential Fair Allocation With Replenishments*.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _moved as _moved
from . import paper
from ._analysis.simulation import run_grid
from ._core import VERSION as _VERSION
from ._engine.kernel import build_info
from ._results.grid import GridResult, load
from ._results.received import Received
from ._specs import curves as _curves  # noqa: F401 (it registers a kind that saved files may name)
from ._specs.families import Bernoulli, Constant, Discrete, Empirical, Exponential, Normal, Poisson
from ._specs.market import eisenberg_gale
from ._specs.models import Model, MultiModel
from ._specs.own_rules import Formula, Ladder
from ._specs.policies import BangBang, Custom, Greedy, Hindsight, Static, Target
from ._specs.processes import Periodic, Resampled
from ._specs.regimes import ByRegime
from ._support.checks import AccuracyWarning

if _TYPE_CHECKING:
    from . import reference, theory
    from ._analysis.estimation import estimate_grid
    from ._analysis.exact import solve_grid, stationary_distribution
    from ._analysis.frontier import frontier
    from ._analysis.optimal import optimal_policy
    from ._analysis.optimize import Optimum, optimize
    from ._analysis.paths import replay, simulate
    from ._analysis.sizing import min_capacity, min_delta
    from ._analysis.sweeps import sweep
    from ._planning.households import Households
    from ._planning.plan import Plan, load_plan
    from ._planning.planner import plan
    from ._records.column import Column
    from ._records.history import History
    from ._records.reader import read_history
    from ._records.usual import Usual
    from ._results.frontier import Frontier
    from ._results.optimal import OptimalPolicy
    from ._results.stationary import StationaryDistribution
    from ._results.trajectory import Trajectory

__version__ = _VERSION
__all__ = [
    "AccuracyWarning",
    "BangBang",
    "Bernoulli",
    "ByRegime",
    "Column",
    "Constant",
    "Custom",
    "Discrete",
    "Empirical",
    "Exponential",
    "Formula",
    "Frontier",
    "Greedy",
    "GridResult",
    "Hindsight",
    "History",
    "Households",
    "Ladder",
    "Model",
    "MultiModel",
    "Normal",
    "OptimalPolicy",
    "Optimum",
    "Periodic",
    "Plan",
    "Poisson",
    "Received",
    "Resampled",
    "Static",
    "StationaryDistribution",
    "Target",
    "Trajectory",
    "Usual",
    "build_info",
    "eisenberg_gale",
    "estimate_grid",
    "frontier",
    "load",
    "load_plan",
    "min_capacity",
    "min_delta",
    "optimal_policy",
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
    "sweep",
    "theory",
]

# Loaded on first use, so that importing fairinv costs little more than importing NumPy.
_LATER = {
    "._analysis.estimation": ("estimate_grid",),
    "._analysis.exact": ("solve_grid", "stationary_distribution"),
    "._analysis.frontier": ("frontier",),
    "._analysis.optimal": ("optimal_policy",),
    "._analysis.optimize": ("Optimum", "optimize"),
    "._analysis.paths": ("replay", "simulate"),
    "._analysis.sizing": ("min_capacity", "min_delta"),
    "._analysis.sweeps": ("sweep",),
    "._planning.households": ("Households",),
    "._planning.plan": ("Plan", "load_plan"),
    "._planning.planner": ("plan",),
    "._records.column": ("Column",),
    "._records.usual": ("Usual",),
    "._records.history": ("History",),
    "._records.reader": ("read_history",),
    "._results.frontier": ("Frontier",),
    "._results.optimal": ("OptimalPolicy",),
    "._results.stationary": ("StationaryDistribution",),
    "._results.trajectory": ("Trajectory",),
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
