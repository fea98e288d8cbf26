"""The exponent of the paper's law, for one rule."""

from __future__ import annotations

import math

import numpy as np

from .._engine.moments import Changes
from .._engine.request import Grid
from .._engine.solver import why_unsolvable


def rate_of_decay(grid: Grid) -> float:
    """For the grid's first policy, per unit of capacity."""
    layout, bands, level = grid.layout, grid.bands, float(grid.bands.levels[0])
    if reason := why_unsolvable(layout):
        raise ValueError(f"{reason} fairinv.run_grid")
    rates = [math.inf]
    for resource, supply in enumerate(layout.supply):
        low, high = (np.broadcast_to(end[0, resource], len(layout.demand)) for end in (bands.low, bands.high))
        sides = (
            (1, layout.overflow_costs, high, low, 1 - level),
            (-1, layout.stockout_costs, low, high, level),
        )
        for sign, costs, near, far, share in sides:
            if costs[resource] > 0:
                steps = (
                    [(supply, sign), *zip(layout.demand, -sign * end, strict=True)] for end in (near, far)
                )
                inner, outer = (Changes(terms, layout.regimes).adjustment_coefficient() for terms in steps)
                # The far side only slows the approach if it, too, drifts away from this boundary.
                rates.append(sum(rate * part for rate, part in ((inner, share), (outer, 1 - share)) if part))
    return min(rates) / len(layout.supply)
