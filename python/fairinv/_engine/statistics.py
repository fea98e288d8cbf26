"""From each replication's totals to estimates and their standard errors.

Rates are ratios of totals over all replications, with delta-method errors. Times count unfinished excursions
in the numerator only, which removes the bias of averaging those that happened to finish.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from .._specs.market import equilibrium
from .._specs.models import Layout
from .._support.checks import Floats
from .totals import Totals

LOSSES = ("inefficiency", "overflow", "stockout", "spoilage")
#: Statistics that are 0 unless the model allows them. Each maps to one whose NaNs it should copy.
IMPLIED = {"spoilage": "overflow", "short_visits": "empty_fraction"}
NAMES = (
    *LOSSES[:3],
    "envy",
    "full_fraction",
    "empty_fraction",
    "boundary_hits",
    "crossing_rate",
    "exit_time_full",
    "exit_time_empty",
    "return_prob_full",
    "return_prob_empty",
    "cycles",
    "cycle_length",
    "cycle_length_sd",
)


class Tables(NamedTuple):
    """Statistics by name, with uncertainties under ``<name>_se`` or ``<name>_error``."""

    overall: dict[str, Floats]
    by_resource: dict[str, Floats]
    by_type: dict[str, Floats]

    def shaped(self, shape: tuple[int, ...], is_bound: np.typing.NDArray[np.bool_]) -> Tables:
        """Splits the axis of cells into ``shape``. A bound has losses, and no other statistic."""
        tables = [{name: a.reshape((*shape, *a.shape[1:])) for name, a in table.items()} for table in self]
        if is_bound.any():
            columns = (slice(None), is_bound) if shape else ...
            for table in tables:
                for name, array in table.items():
                    if not name.startswith(LOSSES):
                        array[columns] = np.nan
        return Tables(*tables)

    def completed(self) -> Tables:
        """With 0 for each statistic that the model, or the release that saved it, could not have."""
        overall, by_resource, by_type = (dict(table) for table in self)
        for name, twin in IMPLIED.items():
            for table, suffix in itertools.product((overall, by_resource), ("", "_se", "_error")):
                if twin + suffix in table and name + suffix not in table:
                    table[name + suffix] = np.where(np.isnan(table[twin + suffix]), np.nan, 0.0)
        for name in [name for name in overall if name.startswith("short_visits") and by_type]:
            by_type.setdefault(name, np.asarray(overall[name])[..., None] + np.zeros(by_type["envy"].shape))
        return Tables(overall, by_resource, by_type)


def total(values: Floats) -> Floats:
    """The sum over replications, in their order. For a lone cell NumPy would add pairwise instead."""
    if values.size > len(values):
        return np.asarray(np.add.reduce(values))
    return np.asarray(np.add.accumulate(values)[-1])


def standard_error(influences: Floats) -> Floats:
    """From each replication's influence: its first-order contribution to the estimate's error."""
    count = len(influences)
    if count == 1:
        return np.full(influences.shape[1:], np.nan)
    return np.sqrt(total(influences * influences) * (count / (count - 1)))


def mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    mean = total(values) / len(values)
    return mean, standard_error(values - mean) / len(values)


def ratio_of_totals(top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
    """The ratio of the totals, and each replication's influence on it."""
    bottoms = total(bottom)
    bottoms[bottoms == 0] = np.nan
    ratio = total(top) / bottoms
    influences = ratio * bottom
    np.subtract(top, influences, out=influences)
    influences *= 1 / bottoms
    return ratio, influences


def _store_statistics(
    counts: dict[str, Floats], cost: Floats, horizon: int, stores: int
) -> dict[str, Floats]:
    """Losses and renewal statistics with standard errors. ``counts`` are summed over ``stores`` resources."""
    table: dict[str, Floats] = {}
    per_period = {
        "inefficiency": (cost, horizon),
        "overflow": (counts["overflow"], horizon),
        "stockout": (counts["stockout"], horizon),
        "full_fraction": (counts["full"] + counts["full_while_empty"], horizon * stores),
        "empty_fraction": (counts["empty"], horizon * stores),
        "crossing_rate": (counts["crossings"], horizon * stores),
    }
    if "spoilage" in counts:
        per_period["spoilage"] = counts["spoilage"], horizon
    for name, (values, periods) in per_period.items():
        mean, error = mean_and_error(values)
        table[name] = mean / periods
        table[f"{name}_se"] = error / periods
    table["boundary_hits"] = total(counts["full"]) + total(counts["empty"])
    table["cycles"] = cycles = total(counts["cycles"])

    halves = []
    for side, switch in (("full", "full_to_empty"), ("empty", "empty_to_full")):
        time = counts[f"time_after_{side}"]
        exits = counts[f"exits_{side}"]
        for name, top in ((f"exit_time_{side}", time), (f"return_prob_{side}", exits - counts[switch])):
            table[name], influences = ratio_of_totals(top, exits)
            table[f"{name}_se"] = standard_error(influences)
        halves.append(ratio_of_totals(time, counts[switch]))
    # A cycle is a passage from full to empty and one back, and each half is a ratio of its own.
    table["cycle_length"] = np.where(cycles > 0, halves[0][0] + halves[1][0], np.nan)
    table["cycle_length_se"] = np.where(cycles > 0, standard_error(halves[0][1] + halves[1][1]), np.nan)

    mean, mean_influences = ratio_of_totals(counts["cycle_time"], counts["cycles"])
    square, square_influences = ratio_of_totals(counts["cycle_time_squared"], counts["cycles"])
    spread = np.sqrt(np.maximum(square - mean**2, 0) * cycles / np.where(cycles > 1, cycles - 1, np.nan))
    error = standard_error(square_influences - 2 * mean * mean_influences)
    table["cycle_length_sd"] = spread
    table["cycle_length_sd_se"] = error / np.where(spread == 0, 1, 2 * spread)
    return table


def _over_members(values: Floats) -> Floats:
    """The sum over the last axis. It is short, and NumPy is slow to reduce along a short one."""
    summed: Floats = sum((values[..., member] for member in range(1, values.shape[-1])), values[..., 0])
    return summed


def best_utilities(layout: Layout) -> Floats:
    """The Eisenberg-Gale utilities, or NaN where they do not exist: the losses are still wanted then."""
    try:
        return equilibrium(layout).utilities
    except ValueError:
        return np.full(len(layout.types), np.nan)


def summarize(layout: Layout, totals: Totals, horizon: int) -> Tables:
    """Statistics with an axis of cells."""
    counts, seen = totals
    cost = totals.overflow_and_spoilage * layout.overflow_costs + counts["stockout"] * layout.stockout_costs
    pooled = {name: _over_members(values) for name, values in counts.items()}
    overall = _store_statistics(pooled, _over_members(cost), horizon, len(layout.supply))

    # A type that never came has a lowest utility of +inf, and so no envy at all.
    envy = (seen["coveted"] - seen["lowest"]).max(axis=0)
    by_type = {"envy": np.where(envy > -np.inf, envy, np.nan)}
    overall["envy"] = np.fmax.reduce(by_type["envy"], axis=-1)
    by_resource = _store_statistics(counts, cost, horizon, 1) if layout.types else {}
    if "short_visits" in seen:
        everyone = _over_members(seen["visits"])
        for table, short, visits in (
            (overall, _over_members(seen["short_visits"]), everyone),
            (by_resource, counts["short_visits"], everyone[..., None]),
            (by_type, seen["short_visits"], seen["visits"]),
        ):
            share, influences = ratio_of_totals(short, visits)
            table["short_visits"] = np.minimum(share, 1)
            table["short_visits_se"] = standard_error(influences)
    if not layout.types:
        return Tables(overall, {}, {}).completed()

    ideal = best_utilities(layout)
    gap = np.maximum(seen["highest"].max(axis=0) - ideal, ideal - seen["lowest"].min(axis=0))
    by_type["counterfactual_envy"] = np.where(gap > -np.inf, gap, np.nan)
    overall["counterfactual_envy"] = np.fmax.reduce(by_type["counterfactual_envy"], axis=-1)
    by_type["utility"], influences = ratio_of_totals(seen["utility"], seen["heads"])
    by_type["utility_se"] = standard_error(influences)
    return Tables(overall, by_resource, by_type).completed()


def completed_with_nan(tables: Tables, layout: Layout) -> Tables:
    """With NaN for every statistic that a simulation of this model would have, and these tables lack."""
    shape = tables.overall["overflow"].shape
    with_errors = [name + suffix for name in (*NAMES, *IMPLIED) for suffix in ("", "_se")]
    of_stores = [name for name in with_errors if name not in ("envy_se", "boundary_hits_se", "cycles_se")]

    def unknown(names: list[str], *members: int) -> dict[str, Floats]:
        return {name: np.full((*shape, *members), np.nan) for name in names}

    if not layout.types:
        return Tables(unknown(of_stores) | tables.overall, {}, {})
    return Tables(
        unknown([*of_stores, "counterfactual_envy"]) | tables.overall,
        unknown([name for name in of_stores if name != "envy"], len(layout.supply)) | tables.by_resource,
        unknown(["envy", "counterfactual_envy", "utility", "utility_se"], len(layout.types)),
    )
