"""What rules lose on resampled records."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..._engine.kernel import simulate_totals
from ..._engine.request import Grid, Run, make_cell
from ..._specs.bands import Bands
from ..._specs.models import Model, layout_of
from ..._specs.policies import BangBang, Greedy, terms_of
from ..._support.checks import Floats
from ..schema import Figures, Rule

_SWITCHING = BangBang(0)


def as_rows(rules: Sequence[Rule]) -> Floats:
    """A row for each rule of two rations: the low one, the high one and the switch."""
    return np.array([(*rule.rations, *rule.switches) for rule in rules], float)


def grid_of(model: Model, capacities: ArrayLike, rows: Floats | None) -> Grid:
    """The rules switch at the same share of every capacity as of the first. None hands out everything."""
    sizes = np.atleast_1d(np.asarray(capacities, float))
    if rows is None:
        return make_cell(model, sizes[0], Greedy())
    # Thousands of rules are tried, so their bands are made at once, and not through a policy each.
    low, _, switch = rows.T
    terms = (terms_of(_SWITCHING),) * len(low)
    bands = Bands(terms, np.minimum(switch / sizes[0], 1)[:, None], rows[:, None, None, :2])
    return Grid(model, layout_of(model), sizes, (_SWITCHING,) * len(low), bands)


def simulated(model: Model, capacities: ArrayLike, rows: Floats | None, run: Run) -> Figures[Floats]:
    """Each figure has the shape (capacities, rules, stretches)."""
    grid = grid_of(model, capacities, rows)
    totals = simulate_totals(grid, run, None)
    counted = totals.stores | totals.people

    def total(name: str) -> Floats:
        if name not in counted:
            return np.zeros_like(total("overflow"))
        return counted[name][..., 0].T.reshape(*grid.shape, -1)

    waste, spoilage, purchases = (total(name) / run.horizon for name in ("overflow", "spoilage", "stockout"))
    supply = model.supply.mean()
    return Figures(
        waste=waste,
        spoilage=spoilage,
        purchases=purchases,
        short_visits=total("short_visits") / np.maximum(total("visits"), np.finfo(float).tiny),
        waste_share=waste / supply,
        spoilage_share=spoilage / supply,
        purchases_share=purchases / supply,
        loss_share=(waste + spoilage + purchases) / supply,
        cost=model.overflow_cost * (waste + spoilage) + model.stockout_cost * purchases,
    )
