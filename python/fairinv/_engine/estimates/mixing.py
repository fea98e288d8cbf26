"""Measures how long each cell takes to forget its start, where the policy leaves that in doubt.

A band or a rising ladder has one stable level, and `start_up` bounds its bias. A formula, a function or a
ladder that falls somewhere may have several, or a slow state of its own.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._specs.own_rules import Formula
from ..._support.checks import Floats
from ..kernel import custom_of, job_of, simulator_of
from ..request import Grid, make_cell
from .dynamics import Dynamics
from .goal import endless_run, goal_of, may_read_time
from .table import Accuracy

#: The test may take this share of a cell's budget. A cell that needs more could not afford its warm-up.
_BUDGET_SHARE = 1 / 8
#: The most periods, over all walkers, for a `Custom` function, which is called from Python in each of them.
_MOST_CUSTOM_PERIODS = 25_000_000


class Mixing(NamedTuple):
    """Each array has a value for each cell."""

    #: The periods after which no trace of the start was seen. It is 0 if untested, or if it never forgot.
    times: NDArray[np.int64]
    #: Whether the start still showed when the test's budget ran out.
    remembers_start: NDArray[np.bool_]
    #: The periods that the test took.
    periods: Floats


def measure_mixing(grid: Grid, dynamics: Dynamics, accuracy: Accuracy) -> Mixing:
    mixing = Mixing(np.zeros(grid.cells, np.int64), np.zeros(grid.cells, bool), np.zeros(grid.cells))
    falls = [bool((np.diff(terms.steps) < 0).any()) for terms in grid.bands.terms]
    columns = np.flatnonzero(grid.bands.having("is_free") | falls)
    if not len(columns):
        return mixing
    simulator = simulator_of(grid.layout)
    reads_time = may_read_time(grid)
    for row, column in itertools.product(range(grid.shape[0]), columns):
        cell = row * grid.shape[1] + column
        part = grid.part([row], [column])
        custom = custom_of(part)
        budget = _BUDGET_SHARE * accuracy.budget
        if custom:
            budget = min(budget, _MOST_CUSTOM_PERIODS)
        # Only a policy that can tell the time has state that the test cannot set, and so needs a drift test.
        tests_drift = bool(reads_time[column])
        goal = goal_of(dynamics, accuracy.rtol, budget, tests_drift)
        try:
            if tests_drift:
                part = _with_ration_as_state(part)
            time, mixing.periods[cell] = simulator.mix(
                job_of(part, endless_run(accuracy)), goal, tests_drift, custom
            )
        except ValueError:
            # The policy has no valid ration at one of the test's starts. A fault on its own path is raised
            # by the runs that follow.
            time = None
        mixing.remembers_start[cell] = time is None
        mixing.times[cell] = time or 0
    return mixing


def _with_ration_as_state(cell: Grid) -> Grid:
    """The same cell, with a formula made to read ``last``, so that the core sees its ration drift."""
    policy = cell.policies[0]
    if not isinstance(policy, Formula):
        return cell
    return make_cell(
        cell.model, cell.capacities[0], Formula(f"({policy.text}\n) + 0 * last", **policy.parameters)
    )
