"""The exponent of the paper's law, for one rule."""

from __future__ import annotations

import math

import numpy as np

from .._engine.moments import NetInflow
from .._engine.request import Grid
from .._engine.solver import why_unsolvable
from .._specs.models import Layout
from .._support.checks import Floats


def rate_of_decay(grid: Grid) -> float:
    """The exponential rate at which the first policy's inefficiency falls, per unit of capacity."""
    layout = grid.layout
    bands = grid.bands
    if reason := why_unsolvable(layout):
        raise ValueError(f"{reason} fairinv.run_grid")
    if bands.is_scheduled[0]:
        raise ValueError(
            f"policy={grid.policies[0]!r} has a level that changes, and this rate is for a fixed one; use "
            "fairinv.solve_grid at two capacities"
        )
    rates = [math.inf]
    for resource in range(len(layout.supply)):
        widths = np.diff([0, *np.fmin(bands.thresholds(resource)[0], 1), 1])
        rungs = list(zip(bands.rations[0, resource].T, widths.tolist(), strict=True))
        for sign, costs in ((1, layout.overflow_costs), (-1, layout.stockout_costs)):
            if costs[resource] > 0:
                rates.append(_barrier_height(layout, resource, sign, rungs[::sign]))
    return min(rates) / len(layout.supply)


def _barrier_height(layout: Layout, resource: int, sign: int, rungs: list[tuple[Floats, float]]) -> float:
    """-log of the probability of one boundary relative to the likeliest stock, per unit of capacity.

    ``rungs`` has each rung's rations and width, in order toward that boundary.
    """

    def slope(rations: Floats, sign: int) -> float:
        demands = zip(layout.demand, -sign * np.broadcast_to(rations, len(layout.demand)), strict=True)
        return NetInflow([(layout.supply[resource], sign), *demands], layout.regimes).adjustment_coefficient()

    height = 0.0
    for rations, width in rungs:
        if not width:
            continue
        if uphill := slope(rations, sign):
            height += uphill * width
        elif height:
            downhill = slope(rations, -sign) * width
            height = height - downhill if height > downhill else 0.0
    return height
