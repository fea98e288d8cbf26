"""From the solver's values for each resource to the tables that a simulation would give."""

from __future__ import annotations

import numpy as np

from .._core import EXACT_FIELDS
from .._specs.distribution import phases_of
from .._support.checks import Floats
from .request import Grid
from .statistics import NAMES, Tables, best_utilities


def summarize_exact(grid: Grid, fields: Floats) -> Tables:
    """``fields`` is (capacities, policies, resources, value or error, field)."""
    layout = grid.layout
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
    # Counts belong to a run of some length, and the long run has none.
    by_resource |= {name: np.full(fields.shape[:3], np.nan) for name in ("boundary_hits", "cycles")}
    overall = (
        _pool(by_resource) if len(layout.supply) > 1 else {name: a[..., 0] for name, a in by_resource.items()}
    )

    by_type = _people(grid, values["below"], values["above"], errors["above"])
    overall["envy"] = np.fmax.reduce(by_type["envy"], axis=-1)
    if layout.types:
        overall["counterfactual_envy"] = np.fmax.reduce(by_type["counterfactual_envy"], axis=-1)
    tables = (Tables(overall, by_resource, by_type) if layout.types else Tables(overall, {}, {})).completed()
    if layout.shares_shortfall:
        # The chain knows how much is lacking, and not among how many it is shared.
        for table in tables:
            for name in table:
                if name.startswith(("envy", "counterfactual_envy", "utility", "short_visits")):
                    table[name][overall["stockout"] > 0] = np.nan
    return tables


def _pool(table: dict[str, Floats]) -> dict[str, Floats]:
    """Over resources, as a simulation pools them: each event counts once, whichever store it was in."""
    pooled: dict[str, Floats] = {}
    cycles = np.nan_to_num(1 / table["cycle_length"])
    for name in table:
        statistic = name.removesuffix("_error")
        if statistic in ("inefficiency", "overflow", "stockout", "boundary_hits", "cycles"):
            pooled[name] = table[name].sum(axis=-1)
        elif statistic.endswith(("_fraction", "_rate")):
            pooled[name] = table[name].mean(axis=-1)
        else:
            rates = cycles if name.startswith("cycle") else table[f"{statistic.rpartition('_')[2]}_fraction"]
            total = rates.sum(axis=-1)
            pooled[name] = np.nansum(rates * table[name], axis=-1) / np.where(total > 0, total, np.nan)
    # In units of the pooled mean, since the squares themselves can overflow.
    mean = pooled["cycle_length"]
    ratios = np.hypot(table["cycle_length"], table["cycle_length_sd"]) / table["cycle_length"]
    square = np.nansum(ratios**2 * (table["cycle_length"] / mean[..., None]), axis=-1) / np.maximum(
        (cycles > 0).sum(axis=-1), 1
    )
    pooled["cycle_length_sd"] = mean * np.sqrt(np.maximum(square - 1, 0))
    return pooled


def _people(grid: Grid, below: Floats, above: Floats, above_error: Floats) -> dict[str, Floats]:
    """Envy and utility, from which ends of each band are handed out in the long run."""
    layout, bands = grid.layout, grid.bands
    weights = np.ones((1, 1)) if layout.weights is None else layout.weights
    low, high = (np.broadcast_to(end, (*end.shape[:2], len(weights))) for end in (bands.low, bands.high))
    steers = bands.having("steers")[:, None, None] & (high > low)
    # A target rule that is never clipped at one end stops somewhere inside its band, and the chain
    # does not say where.
    least = np.where(below[..., None] > 0, low, np.where(steers, np.nan, high))
    most = np.where(above[..., None] > 0, high, np.where(steers, np.nan, low))
    present = np.where(layout.mean_demand > 0, 1, np.nan)
    lowest, highest = (np.einsum("tr,cprt->cpt", weights, end) * present for end in (least, most))
    coveted = np.einsum("tr,cprb->cptb", weights, most)[..., layout.mean_demand > 0].max(axis=-1)
    table = {"envy": coveted - lowest}
    if layout.types:
        ideal = best_utilities(layout)
        table["counterfactual_envy"] = np.maximum(highest - ideal, ideal - lowest)
        # Otherwise the ration depends on who is there, and its mean is not what a person can expect.
        seasonal = np.array([len(phases_of(demand)) > 1 for demand in layout.demand])
        width = np.where(steers | (seasonal & (high > low)), np.nan, high - low)
        table["utility"] = np.einsum("tr,cprt->cpt", weights, low + above[..., None] * width) * present
        table["utility_error"] = np.einsum("tr,cprt->cpt", weights, above_error[..., None] * width) * present
    return table
