"""A history with each group's members added up, in items."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..._records.history import History, demand_for, supply_of
from ..._records.spelling import value_key
from ..schema import Contents, Member, each_kind

Groups: TypeAlias = dict[str, tuple[Member, ...]]


def grouped(history: History, groups: Groups) -> History:
    """Each group takes the place of its first member. Members that the history lacks brought nothing."""
    if not groups or not history.goods:
        return history
    owners = {value_key(member.name): (group, member.pack) for group in groups for member in groups[group]}
    supplies: dict[str, Any] = {}
    demands: dict[str, Any] = {}
    for name in history.goods:
        group, pack = owners.get(value_key(name), (name, 1.0))
        supplies[group] = supplies.get(group, 0) + supply_of(history, name) / pack
        demands[group] = demands.get(group, 0) + demand_for(history, name) / pack
    demand = np.column_stack([*demands.values()]) if history.demand.ndim == 2 else history.demand
    return replace(
        history, supply=np.column_stack([*supplies.values()]), demand=demand, goods=tuple(supplies)
    )


def as_planned(contents: Contents, history: History) -> History:
    """The history with the plan's groups."""
    plans = each_kind(contents)
    return grouped(history, {name: plan.store.members for name, plan in plans.items() if plan.store.members})
