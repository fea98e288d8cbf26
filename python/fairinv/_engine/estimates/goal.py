"""What the core's walkers are told of a model, and of the accuracy that is wanted."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..request import Grid, Run
from .dynamics import Dynamics
from .table import Accuracy

#: A policy that reads the period may have a cycle of its own, so its runs count multiples of this. It is
#: divisible by 1 to 7, 12, 14, 28 and 30.
_CALENDAR_CYCLE = 420


class Goal(NamedTuple):
    """What the core reads, by name."""

    rtol: float
    budget: float
    mean_demand: list[float]
    overflow_costs: list[float]
    stockout_costs: list[float]
    keeps_up_to: list[float]
    cycle: int
    block: int
    memory: int


def goal_of(
    dynamics: Dynamics,
    rtol: float,
    budget: float,
    reads_time: bool,
    mixing_time: int = 0,
    policy_cycle: int = 1,
) -> Goal:
    layout = dynamics.layout
    return Goal(
        rtol=rtol,
        budget=budget,
        mean_demand=layout.mean_demand.tolist(),
        overflow_costs=layout.overflow_costs.tolist(),
        stockout_costs=layout.stockout_costs.tolist(),
        keeps_up_to=dynamics.keeps_up_to.tolist(),
        cycle=math.lcm(dynamics.cycle_with(policy_cycle), _CALENDAR_CYCLE if reads_time else 1),
        block=dynamics.block,
        memory=max(dynamics.memory, mixing_time),
    )


def endless_run(accuracy: Accuracy) -> Run:
    """A run with an unbounded horizon, so that the core ignores no shelf life as too long to matter."""
    return Run(2**63, 1, 0, 0.5, accuracy.seed)


def may_read_time(grid: Grid) -> NDArray[np.bool_]:
    """For each policy, whether its ration may depend on the period."""
    formulas = [bool(terms.expression and terms.expression[0].reads("t")) for terms in grid.bands.terms]
    return np.asarray(grid.bands.having("is_custom") | np.array(formulas), bool)
