"""Confidence intervals that allow for few events and for skew. See docs/estimates.md."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._engine.statistics import total
from .._engine.totals import Totals
from .._specs.models import layout_of
from .._support.checks import Floats
from .contents import Contents
from .members import members_of
from .received_figures import BINNED_NAMES, PREFIX

#: The rates that add up rare events, and the totals that they add up.
EVENT_RATES = {
    "inefficiency": ("overflow", "spoilage", "stockout"),
    "overflow": ("overflow",),
    "stockout": ("stockout",),
    "spoilage": ("spoilage",),
    "full_fraction": ("full", "full_while_empty"),
    "empty_fraction": ("empty",),
    "crossing_rate": ("crossings",),
    "short_visits": ("short_visits",),
    "received_nothing": ("received_nothing",),
}
#: The rates that are shares of the visits, and the total that counts those visits.
_VISITS = {"short_visits": "visits", "received_nothing": "received_heads"}
#: How the names of the statistics that cannot pass 1 start.
_SHARES = ("return_prob", "full_", "empty_", "crossing", "short", "received_nothing", "received_gini")
_AMOUNTS = EVENT_RATES["inefficiency"]


class Interval(NamedTuple):
    """The ends of an interval for each cell."""

    low: Floats
    high: Floats


class Events(NamedTuple):
    """What the replications show of a rate, for each cell. Sizes are in the units of the estimate."""

    #: The replications in which anything happened.
    seen: Floats
    #: The size of one more event: estimated from the sample's skewness, and from the model's scales.
    observed_size: Floats
    unseen_size: Floats


def events_of(result: Contents, totals: Totals, name: str, resource: int | None) -> Events:
    """The events behind a rate, for one resource, or for all if ``resource`` is None."""
    layout = layout_of(result.model)
    horizon = result.settings["horizon"]
    count = result.settings["replications"]
    stores = len(layout.supply)
    # An event's size is taken as a tenth of the capacity, kept between one period's mean supply and
    # sqrt(horizon) times that.
    flow = layout.mean_supply.max() or result.capacities.min()
    resource_capacities = np.repeat(result.capacities / stores, len(result.policies))
    run = np.clip(resource_capacities / 10, flow, flow * horizon**0.5)
    values = np.zeros((count, len(resource_capacities)))
    unseen = np.zeros(len(resource_capacities))
    if name in _VISITS and name in totals.type_stats:
        visits = totals.type_stats[_VISITS[name]].sum(axis=(0, 2))
        values = totals.type_stats[name].sum(axis=-1) * horizon * count / np.where(visits > 0, visits, np.inf)
        unseen = 2 * run / flow / (1 + np.count_nonzero(values, axis=0))
    for part in EVENT_RATES[name] if name not in _VISITS else ():
        if part in totals.stores:
            weights = np.full(stores, 1.0 if part in _AMOUNTS else 1 / stores)
            if name == "inefficiency":
                weights = layout.stockout_costs if part == "stockout" else layout.overflow_costs
            if resource is not None:
                weights = weights * (np.arange(stores) == resource) * (1 if part in _AMOUNTS else stores)
            if part == "spoilage":
                weights = weights * [life is not None for life in layout.shelf_lives]
            own = totals.stores[part] @ weights
            # An unseen loss with a high unit cost can outweigh a cheap one that was seen.
            size = weights.max() * (run if part in _AMOUNTS else 2 * run / flow)
            values += own
            if part != "full_while_empty":
                unseen = np.maximum(unseen, size / (1 + np.count_nonzero(own, axis=0)))
    scale = np.maximum(values.max(axis=0), 1e-300)
    deviations = (values - total(values) / count) / scale
    squares = deviations * deviations
    skew = scale * total(squares * deviations) / np.maximum(total(squares), 1e-300)
    sizes = (size / horizon / count for size in (np.maximum(skew, 0), unseen))
    shape = len(result.capacities), len(result.policies)
    return Events(*(each.reshape(shape) for each in (np.count_nonzero(values, axis=0) * 1.0, *sizes)))


def interval_of(result: Contents, name: str, level: float, by: str | None) -> Interval:
    each = [_interval(member, name, level, resource) for resource, member in members_of(result, by)]
    if by:
        return Interval(*np.stack(each, axis=-1))
    return each[0]


def _interval(result: Contents, name: str, level: float, resource: int | None) -> Interval:
    """A gamma interval for a rate of events, a logit one for a probability, and a log one for a time."""
    from scipy import special

    value = result.tables.overall[name]
    error = result.tables.overall[name + result.suffix]
    most = 1 if name.startswith(_SHARES) else np.inf
    if result.is_exact:
        return Interval(np.maximum(value - error, 0), np.minimum(value + error, most))
    tail = (1 - level) / 2
    if result.totals is None:
        # An estimate's runs are skewed to the right, so the t interval is taken on the log scale.
        with np.errstate(all="ignore"):
            width = np.exp(-special.stdtrit(result.tables.overall["runs"] - 1, tail) * error / value)
            is_possible = name != "spoilage" or _perishes(result, resource)
            unseen = np.inf if is_possible else 0
            return Interval(
                np.where(value == 0, 0, value / width), np.where(value == 0, unseen, value * width)
            )
    count = result.settings["replications"]
    if name in BINNED_NAMES and result.histograms is not None:
        count = min(count, result.histograms.by_group.shape[1])
    student = -special.stdtrit(count - 1, tail) if count > 1 else np.nan
    with np.errstate(all="ignore"):
        if name.startswith("return_prob"):
            width = np.exp(np.where(error == 0, 0, student * error / (value * (1 - value))))
            low, high = (value / (value + (1 - value) * factor) for factor in (width, 1 / width))
        elif name.startswith(PREFIX) and name not in EVENT_RATES:
            # These may be 0 and still have an error, which rules out the log scale.
            low = np.maximum(value - student * error, 0)
            high = value + student * error
        elif name not in EVENT_RATES:
            width = np.exp(np.where(error == 0, 0, student * error / value))
            low = value / width
            high = value * width
        else:
            # Fay and Feuer's gamma interval for a weighted count, whose upper end allows for one more event.
            events = events_of(result, result.totals, name, resource)
            size = np.maximum(events.observed_size, events.unseen_size)
            error = np.where(value == 0, 0, error * student / -special.ndtri(tail))

            def quantile(mean: Floats, spread: Floats, probability: float) -> Floats:
                shape = np.minimum((mean / spread) ** 2, 1e30)
                return np.where(spread == 0, mean, mean * special.gammaincinv(shape, probability) / shape)

            low = quantile(value, error, tail)
            high = quantile(value + size, np.hypot(error, size), 1 - tail)
    return Interval(np.minimum(low, value), np.clip(high, value, most))


def _perishes(result: Contents, resource: int | None) -> bool:
    lives = layout_of(result.model).shelf_lives
    if resource is None:
        return any(lives)
    return lives[resource] is not None
