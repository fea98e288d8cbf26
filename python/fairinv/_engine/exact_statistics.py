"""From the solver's values for each resource to the tables that a simulation would give."""

from __future__ import annotations

import numpy as np

from .._core import EXACT_FIELDS
from .._support.checks import Floats
from .exact_envy import type_statistics
from .request import Grid
from .solver import Solved
from .statistics import NAMES, Tables


def summarize_exact(grid: Grid, solved: Solved) -> Tables:
    """The statistics of a solved grid, each with its ``<name>_error``."""
    layout = grid.layout
    fields = solved.fields
    values, errors = (
        {name: fields[..., part, index] for index, name in enumerate(EXACT_FIELDS)} for part in (0, 1)
    )
    for name in ("full_fraction", "empty_fraction", "crossing_rate", "return_prob_full", "return_prob_empty"):
        values[name] = np.minimum(values[name], 1)
    for table in (values, errors):
        table["inefficiency"] = (
            table["overflow"] * layout.overflow_costs + table["stockout"] * layout.stockout_costs
        )
    by_resource = {name: values[name].copy() for name in NAMES if name in values}
    by_resource |= {f"{name}_error": errors[name].copy() for name in NAMES if name in values}
    # These are counts over a finite horizon, so they have no long-run value.
    by_resource |= {name: np.full(fields.shape[:3], np.nan) for name in ("boundary_hits", "cycles")}
    if len(layout.supply) > 1:
        overall = _pool(by_resource)
    else:
        overall = {name: a[..., 0] for name, a in by_resource.items()}

    by_type = type_statistics(grid, values, errors, solved)
    overall["envy"] = np.fmax.reduce(by_type["envy"], axis=-1)
    if layout.types:
        overall["counterfactual_envy"] = np.fmax.reduce(by_type["counterfactual_envy"], axis=-1)
        tables = Tables(overall, by_resource, by_type).completed()
    else:
        tables = Tables(overall, {}, {}).completed()
    if layout.shares_shortfall:
        # The solver knows the stockout, but not the demand that it is shared among.
        for table in tables:
            for name in table:
                if name.startswith(("envy", "counterfactual_envy", "utility", "short_visits")):
                    table[name][overall["stockout"] > 0] = np.nan
    return tables


def _pool(table: dict[str, Floats]) -> dict[str, Floats]:
    """Combines the resources as a simulation does: sums of losses, and means weighted by events."""
    pooled: dict[str, Floats] = {}
    cycles = np.nan_to_num(1 / table["cycle_length"])
    for name in table:
        statistic = name.removesuffix("_error")
        if statistic in ("inefficiency", "overflow", "stockout", "boundary_hits", "cycles"):
            pooled[name] = table[name].sum(axis=-1)
        elif statistic.endswith(("_fraction", "_rate")):
            pooled[name] = table[name].mean(axis=-1)
        else:
            # A time or a probability is weighted by how often its event happens in each resource.
            rates = cycles
            if not name.startswith("cycle"):
                boundary = statistic.rpartition("_")[2]
                rates = table[f"{boundary}_fraction"]
            total = rates.sum(axis=-1)
            pooled[name] = np.nansum(rates * table[name], axis=-1) / np.where(total > 0, total, np.nan)
    # In units of the pooled mean, since the squares themselves can overflow.
    mean = pooled["cycle_length"]
    ratios = np.hypot(table["cycle_length"], table["cycle_length_sd"]) / table["cycle_length"]
    square = np.nansum(ratios**2 * (table["cycle_length"] / mean[..., None]), axis=-1) / np.maximum(
        (cycles > 0).sum(axis=-1), 1
    )
    pooled["cycle_length_sd"] = mean * np.sqrt(np.maximum(square - 1, 0))
    # A resource that only ever visits one boundary adds to the time, but completes no cycle.
    visiting = np.count_nonzero(table["full_fraction"] + table["empty_fraction"], axis=-1)
    for name in ("cycle_length", "cycle_length_error"):
        pooled[name] = pooled[name] * visiting / np.maximum(np.count_nonzero(cycles, axis=-1), 1)
    return pooled
