"""The workloads, each as a whole call in fairinv, in the NumPy reference and in Numba."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import fairinv as fi
import numba_rivals
import numpy as np
from formulas import FORMULAS

CAPACITIES = np.linspace(10, 100, 20)
HORIZON = 10_000
REPLICATIONS = 100
#: NumPy runs this many times fewer periods, or it would take a quarter of an hour.
NUMPY_SHORTENING = 20
#: A standard error says little of a statistic that rests on fewer events than this.
FEW_EVENTS = 20
STATISTICS = ("overflow", "stockout", "empty_fraction", "full_fraction", "crossing_rate")


class Workload(NamedTuple):
    arguments: dict
    numba: Callable

    def fairinv(self, **changes):
        return fi.run_grid(**{**self.arguments, **changes}, progress=False)

    @property
    def short_horizon(self):
        return self.arguments.get("horizon", HORIZON) // NUMPY_SHORTENING

    def numpy(self):
        """On the short horizon."""
        arguments = {**self.arguments, "horizon": self.short_horizon}
        return fi.reference.run_grid(**arguments, sampler="numpy", progress=False)

    def check_numba(self, rates):
        ours = self.fairinv()
        for index, name in enumerate(STATISTICS):
            own = rates[:, index]
            _check(ours, name, own.mean(axis=0), own.std(axis=0) / len(own) ** 0.5)

    def check_numpy(self, result):
        ours = self.fairinv(horizon=self.short_horizon)
        for name in STATISTICS:
            _check(ours, name, getattr(result, name).ravel(), getattr(result, f"{name}_se").ravel())


def _check(ours, name, values, errors):
    """Asserts that two engines agree within five standard errors and a few events, as their draws differ."""
    periods = ours.settings["horizon"] * ours.settings["replications"]
    allowed = 5 * np.hypot(errors, getattr(ours, f"{name}_se").ravel()) + FEW_EVENTS / periods
    assert (abs(values - getattr(ours, name).ravel()) <= allowed).all(), f"{name} disagrees"


def _paper_grid(scenario):
    rival = partial(
        numba_rivals.single_resource, scenario, CAPACITIES, np.linspace(0, 0.5, 20), HORIZON, REPLICATIONS
    )
    return Workload({"model": getattr(fi.paper, scenario)}, rival)


def _own_policy(name, make, parameters):
    rival = partial(numba_rivals.own_policy, name, CAPACITIES, parameters, HORIZON, REPLICATIONS)
    return Workload({"policies": [make(parameter) for parameter in parameters]}, rival)


def five_steps(delta, on_hand=False):
    return fi.Ladder(np.linspace(-delta / 2, delta / 2, 5), [0.2, 0.4, 0.6, 0.8], on_hand=on_hand)


def _formula(name):
    return _own_policy(name, lambda k: fi.Formula(FORMULAS[name].text, k=k), np.linspace(0, 1, 20))


def _center(model):
    return model.supply["rice"].mean() / sum(demand.mean() for demand in model.demand.values())


WORKLOADS = {
    "normal": _paper_grid("normal"),
    "seasonal": _paper_grid("seasonal"),
    "poisson_exponential": _paper_grid("poisson_exponential"),
    "food_bank": Workload(
        {"model": fi.paper.food_bank},
        partial(
            numba_rivals.food_bank,
            CAPACITIES,
            np.linspace(0, 0.5, 25),
            HORIZON,
            REPLICATIONS,
            _center(fi.paper.food_bank),
        ),
    ),
    "ladder": _own_policy("ladder", five_steps, np.linspace(0, 0.5, 20)),
    "ladder_on_hand": _own_policy(
        "ladder_on_hand", partial(five_steps, on_hand=True), np.linspace(0, 0.5, 20)
    ),
    **{name: _formula(name) for name in FORMULAS},
    "one_cell": Workload(
        {"capacities": 20, "deltas": 0.1, "horizon": 100_000, "replications": 1000},
        partial(numba_rivals.one_cell, 20.0, 0.1, 100_000, 1000),
    ),
}

TWO_REGIMES = fi.Model(
    fi.ByRegime([fi.Normal(4.5, 1), fi.Normal(5.5, 1)]), fi.Normal(5, 1), transition=[[0.9, 0.1], [0.1, 0.9]]
)


def ramp(t, stock, supply, demand, capacity):
    return 1 + 0.2 * (stock / capacity - 0.5)


def ramp_alone():
    """Calls `ramp` as often as a Custom grid does, to time the function without the simulation."""
    stock = np.full((REPLICATIONS, len(CAPACITIES)), 5.0)
    capacity = np.tile(CAPACITIES, (REPLICATIONS, 1))
    for t in range(HORIZON):
        ramp(t, stock, stock, stock, capacity)
