"""A plan's replay, as the library's `Trajectory`."""

from __future__ import annotations

import numpy as np

from ..._analysis.paths import replay
from ..._results.trajectory import Trajectory, relabel
from ..._specs.policies import Custom
from ..schema import GoodsPlan
from ..search.request import Flow, Record
from ..search.simulator import Handling, Leg, Simulator
from .replays import walked
from .today import policy_of


def trajectory_of(plan: GoodsPlan, record: Record) -> Trajectory:
    """Replays the plan's rule on a record.

    No public policy knows the store's calendar, so the planner works out the rations and `replay` is given
    them.
    """
    if not record.demand.any():
        raise ValueError("history has no demand in any period; replay one in which somebody comes")
    store = plan.store
    flow = Flow(plan.record.usual_supply, plan.record.supply_per_visit)
    path = walked(Simulator(store, record), [Leg(0, plan.capacity, plan.rule)], flow)
    trajectory = replay(
        record.supply,
        record.demand,
        plan.capacity,
        Custom(lambda t, stock, *_: np.full(stock.shape, path.series.due[t])),
        initial_fill=min(path.opening / plan.capacity, 1),
        overflow_cost=store.overflow_cost,
        stockout_cost=store.stockout_cost,
        shelf_life=store.shelf_life,
        shortfall=store.shortfall,
        pack=Handling.of(store, flow.supply).pack_size,
    )
    relabel(trajectory, policy_of(plan), short_visits=path.overall().short_visits)
    return trajectory
