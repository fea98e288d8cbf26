"""A plan's replay, as the library's `Trajectory`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._analysis.paths import replay
from ..._records.history import History
from ..._records.spelling import value_key
from ..._results.trajectory import Trajectory, relabel
from ..._specs.policies import Custom
from ..._support.checks import brief, warn
from ..schema import Contents, GoodsPlan, each_kind
from ..search.request import Flow, Record
from ..search.simulator import Handling, Leg
from .replays import simulator_for, walked
from .today import policy_of


def check_goods_named(contents: Contents, history: History) -> None:
    """Goods that the history does not name are replayed with no supply, which may only be a misspelling."""
    if not history.goods:
        return
    named = {value_key(name) for name in history.goods}
    planned = each_kind(contents)
    missing = [name for name in planned if value_key(name) not in named]
    if not missing:
        return
    problem = f"history does not name the plan's goods {brief(missing)}; it has {brief([*history.goods])}"
    # Where each of the goods has its own demand, that is missing too, so there is nothing to replay.
    if len(missing) == len(planned) or contents.record.per_goods:
        raise ValueError(f"{problem}. Use the same names in both, or replay one with plan.goods[name].replay")
    warn(f"{problem}. They are replayed as if none came in")


def trajectory_of(plan: GoodsPlan, record: Record) -> Trajectory:
    """Replays the plan's rule on a record.

    No public policy knows the store's calendar, so the planner works out the rations and `replay` is given
    them.
    """
    if not record.demand.any():
        raise ValueError("history has no demand in any period; replay one in which somebody comes")
    store = plan.store
    flow = Flow(plan.record.usual_supply, plan.record.supply_per_visit)
    record = record.weighted(store)
    path = walked(simulator_for(plan, record), [Leg(0, plan.capacity, plan.rule)], flow)
    series = path.series
    # Under a guide the last to come get nothing, so what went out is played back, and who got it is put
    # right.
    is_first_come = store.guided and store.shares
    rations = series.due
    if is_first_come:
        rations = series.ration * series.served / np.where(record.demand > 0, record.demand, 1)
    trajectory = replay(
        record.supply,
        record.demand,
        plan.capacity,
        Custom(lambda t, stock, *_: np.full(stock.shape, rations[t])),
        initial_fill=min(path.opening / plan.capacity, 1),
        overflow_cost=store.overflow_cost,
        stockout_cost=store.stockout_cost,
        shelf_life=store.shelf_life,
        shortfall=store.shortfall,
        pack=None if store.guided else Handling.of(store, flow.supply).pack_size,
    )
    relabel(trajectory, policy_of(plan), short_visits=path.overall().short_visits)
    if is_first_come:
        # Only a model with packs tells the visits that were served from the rest in what people received.
        trajectory.model = replace(trajectory.model, pack=store.pack)
        trajectory.allocation = series.ration
        trajectory.served = np.divide(
            series.served, record.demand, np.ones(len(record)), where=record.demand > 0
        )
        trajectory.stockouts = series.stockout
        relabel(trajectory, trajectory.policy, stockout=path.stockout, inefficiency=path.cost)
    return trajectory
