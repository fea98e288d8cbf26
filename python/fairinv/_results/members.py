"""One resource or one type of a simulated result, as if it were the whole."""

from __future__ import annotations

import numpy as np

from .._engine.statistics import Tables
from .._engine.totals import Totals
from .contents import Contents


def members_of(result: Contents, by: str | None) -> list[tuple[int | None, Contents]]:
    """The result as seen by each resource or each type, with the resource's index, or else None.

    Each has its own statistics as the overall ones, and totals in which only it counts.
    """
    if by is None:
        return [(None, result)]
    table = result.table(by)
    members = []
    for member in range(next(iter(table.values())).shape[-1]):
        own = {name: values[..., member] for name, values in table.items()}
        totals = result.totals and _alone(result.totals, by, member)
        alone = result._replace(tables=Tables(result.tables.overall | own, {}, {}), totals=totals)
        members.append((member if by == "resource" else None, alone))
    return members


def _alone(totals: Totals, by: str, member: int) -> Totals:
    stores, type_stats = totals
    if by == "type":
        return Totals(stores, {name: values[..., member, None] for name, values in type_stats.items()})
    stores = {name: values * (np.arange(values.shape[-1]) == member) for name, values in stores.items()}
    if "short_visits" in stores:
        type_stats = type_stats | {"short_visits": stores["short_visits"]}
    return Totals(stores, type_stats)
