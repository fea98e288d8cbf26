"""From a History to a Plan."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._core import VERSION
from .._engine.kernel import build_info
from .._records.history import History, demand_for, notes_of, reading_of, supply_of
from .._records.notes import Note, Severity, warning
from .._support.checks import brief
from .._support.progress import progress_bar
from .._support.seeds import Seed
from .._support.sentences import Refusal, count, joined, sentence
from .._support.threads import side_by_side
from .arguments import Arguments, ByGoods, by_goods, checked_request
from .evaluate.assessment import STAGES, Goods, plan_for
from .evaluate.grouping import grouped
from .groups import checked_groups, for_groups
from .households import Households, doubts_about
from .measures import is_counted, is_in_orders, is_whole_things, unit_for, who_comes
from .plan import Plan, plan_holding
from .present.plan_warnings import plan_warnings
from .schema import About, GoodsPlan, RecordSummary, SeveralPlans, Store, Unit
from .search.choice import OutOfReach
from .search.request import PlanRequest, Record

#: A plan needs at least this many periods.
_FEWEST_PERIODS = 3
#: Each of several goods needs deliveries in a quarter of the periods, and in at least this many.
_FEWEST_DELIVERIES = 3
#: Deliveries in this many periods are enough, however long the record is.
_ENOUGH_DELIVERIES = 8
#: When no goods can be planned, the error gives the reasons for this many of them.
_REASONS_SHOWN = 3
#: What a group is counted in.
_ITEMS = Unit("items", "items", 1.0)

#: The plans that have been made from one history, by their goods, request and unit.
Made: TypeAlias = dict[tuple[str, PlanRequest, str | None], GoodsPlan]


def plan(
    history: History,
    capacity: ByGoods | None = None,
    delta: ByGoods | None = None,
    *,
    max_loss: float | None = None,
    unit: str | None = None,
    overflow_cost: ByGoods = 1,
    stockout_cost: ByGoods = 1,
    block_length: int | None = None,
    seed: Seed = 0,
    shelf_life: ByGoods | None = None,
    shortfall: str = "buy",
    max_short: float | None = None,
    pack: ByGoods | None = None,
    tune: bool | None = None,
    progress: bool | None = None,
    ladder: bool = False,
    max_ration: ByGoods | None = None,
    households: Households | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    review: str | Mapping[str, str | None] | None = None,
) -> Plan:
    """A rule for the ration, with a forecast of what people get and a test on unseen periods.

    The rule is two rations and the stock at which to switch, or with ``ladder`` a table by what is on hand.

    Amounts are in the unit of the supply column. With several goods, each has its own room and rule, and the
    capacity, delta, costs, shelf life, pack and largest ration are each one number or a mapping by name.

    Args:
        history: From `read_history`.
        capacity: The paper's M, the store's room.
        delta: The paper's Δ, the most that two rations may differ. Left out, a sensible one is chosen.
        max_loss: The most loss to accept, as a share of supply such as 0.05. It finds whichever of
            ``capacity`` and ``delta`` is left out. For a ladder in a store that shares, it limits what is
            thrown away.
        unit: What to call the amounts. If the column's name is another weight or volume, they are converted.
        overflow_cost: The paper's h, for a unit wasted or spoiled.
        stockout_cost: The paper's b, for a unit bought in or lacking.
        block_length: As in `History.model`.
        seed: Of the resampling.
        shelf_life: L, in the history's periods.
        shortfall: "buy" what is lacking, or "share" what is on hand.
        max_short: The largest share of visits that may get less than the ration.
        pack: Every ration is a whole multiple of this. Where the demand is orders, a pack of 1 or more is
            one of the goods, to which each filled order is rounded, and a smaller one is a step in the share.
        tune: Search for the rations and the switch. Left out, it is on with several goods or a ladder, or
            with any of ``max_ration`` and the four arguments before it.
            Off, the rule is centred on the record's ratio, and switches at half full.
        progress: Show a progress bar. By default, for long work in a terminal or a notebook.
        ladder: Read the ration from a table of at most eight rows, and hand out what would be lost before the
            store next opens. A store that shares gets the rule of greatest welfare, and one that buys the
            rule of least cost.
        max_ration: The most that a visit gets. For a ladder it is by default three times the supply per
            visit, without what could not be kept of a huge gift, and at least one pack. Where each of the
            goods has its own demand, it is by default 1.
        households: The sizes of the households that come. A ration is then for one unit of their weight, as
            are ``delta`` and ``max_ration``, which hold before it is rounded to packs. This and the next two
            imply ``ladder``, and make a plan whose figures follow `Plan.guide` as it is printed.
        groups: Goods that stand in for each other, by the name of the group. A group is planned as one kind
            of goods, in items of one pack each, with the shortest shelf life among its members. Other
            arguments may name the group, with an amount in items.
        review: When the shelf is counted: None for every opening, a weekday, or "weekly" to let the plan
            choose the day. It may be a mapping by goods. A count's ration holds until the next count.

    Returns:
        The plan. Print it for the advice.

    Examples:
        >>> import fairinv as fi, pathlib
        >>> _ = pathlib.Path("made-up.csv").write_text("kg,people\\n" + "90,10\\n0,12\\n12,11\\n" * 20)
        >>> plan = fi.plan(fi.read_history("made-up.csv"), 200, 1, shelf_life=5, pack=1)
        >>> plan.allocate(stock=0), plan.allocate(stock=150)
        (3.0, 4.0)
    """
    arguments = Arguments(
        capacity=capacity,
        delta=delta,
        pack=pack,
        shelf_life=shelf_life,
        overflow_cost=overflow_cost,
        stockout_cost=stockout_cost,
        shortfall=shortfall,
        max_loss=max_loss,
        max_short=max_short,
        unit=unit,
        block_length=block_length,
        seed=seed,
        tune=tune,
        ladder=ladder,
        max_ration=max_ration,
        households=households,
        groups=groups,
        review=review,
    )
    with progress_bar(progress, 100, "Planning") as show:
        return make_plan(history, arguments, lambda share: show(round(100 * share)) if show else None)


def make_plan(
    history: History, arguments: Arguments, report: Callable[[float], None], made: Made | None = None
) -> Plan:
    """``report`` hears the share that is done, and may raise to stop. What is ``made`` is not made again."""
    _check_history(history)
    recorded = history
    groups = checked_groups(arguments, recorded)
    history = grouped(recorded, groups)
    unplanned = too_rare(history)
    requests = {}
    for name, own in by_goods(for_groups(arguments, recorded, groups), history).items():
        if name not in unplanned:
            request = checked_request(own, history, name, arguments.ask_for_a_guide)
            requests[name] = request.in_store(replace(request.store, members=groups.get(name, ())))
    made = {} if made is None else made
    total = STAGES * sum((name, request, arguments.unit) not in made for name, request in requests.items())
    planner = _Planner(history, arguments.unit, made)
    if not history.goods:
        stages = itertools.count(1)
        return plan_holding(
            planner.plan("", requests[""], lambda: report(min(next(stages) / total, 1))), history
        )
    # The core releases the interpreter, so one kind of goods is simulated while Python works on another.
    pieces = [functools.partial(planner.plan_or_reason, *piece) for piece in requests.items()]
    found = side_by_side(pieces, build_info()["threads"], lambda done: report(min(done / (total or 1), 1)))
    plans = {}
    for name, outcome in zip(requests, found, strict=True):
        if isinstance(outcome, GoodsPlan):
            plans[name] = outcome
        else:
            unplanned[name] = outcome
    if not plans:
        reasons = [sentence(f"{name!r}, ", why.sentence) for name, why in unplanned.items()]
        raise Refusal("none of the goods can be planned: ", joined("; ", reasons[:_REASONS_SHOWN]))
    about = _about(history, "", next(iter(plans.values())).store)
    return plan_holding(SeveralPlans(**vars(about), goods=plans, unplanned=unplanned), recorded)


class _Planner:
    """Plans each of the goods of one record."""

    def __init__(self, history: History, unit: str | None, made: Made) -> None:
        self.history = history
        self.unit = unit
        self.made = made
        self.block_lengths: dict[int, int] = {}

    def plan_or_reason(
        self, name: str, request: PlanRequest, advance: Callable[[], None]
    ) -> GoodsPlan | Note:
        try:
            return self.plan(name, request, advance)
        except OutOfReach as error:
            return warning(error.sentence)

    def plan(self, name: str, request: PlanRequest, advance: Callable[[], None]) -> GoodsPlan:
        key = name, request, self.unit
        if key not in self.made:
            self.made[key] = self._plan_afresh(name, request, advance)
        return self.made[key]

    def _plan_afresh(self, name: str, request: PlanRequest, advance: Callable[[], None]) -> GoodsPlan:
        history = self.history
        about = _about(history, name, request.store)
        if name:
            # The notes on the records are given once, for all the goods.
            about = replace(about, notes=[], warnings=[])
        unit = unit_for(history, name, self.unit, may_shrink=request.tune)
        store = request.store
        if store.members:
            unit = _ITEMS
        record = replace(Record.of(history, name), block_lengths=self.block_lengths).weighted(store)
        is_whole = is_counted(about.record, unit)
        if store.guided:
            is_whole = not about.record.orders and is_whole_things(history, name)
            came = record.demand[record.demand > 0]
            summary = replace(about.record, demand=float(came.sum()), demand_when_open=float(came.mean()))
            about = replace(about, record=summary)
        request = replace(request, factor=unit.factor, is_counted=is_whole)
        if request.store.ladder:
            request = request.for_a_ladder()
        found = plan_for(Goods(name or None, about, unit, record), request, advance)
        return replace(found, warnings=[*plan_warnings(found), *found.warnings])


def _check_history(history: object) -> None:
    if not isinstance(history, History):
        raise TypeError(
            f"history={brief(history)} is not a History; read the records with fairinv.read_history"
        )
    if len(history.supply) < _FEWEST_PERIODS:
        raise ValueError(
            f"history has only {count(len(history.supply), history.period)}; a plan needs at least "
            f"{_FEWEST_PERIODS}"
        )
    if not history.supply.any():
        raise ValueError(
            f"supply={history.columns[0]!r} is zero throughout, so there is nothing to share; name "
            f"another column"
        )
    if not history.demand.any():
        raise ValueError(
            f"demand={history.columns[1]!r} is zero throughout, so nobody ever comes; name another column"
        )


def too_rare(history: History) -> dict[str, Note]:
    """Those of several goods that came in too seldom to plan."""
    needed = np.clip(len(history.demand) // 4, _FEWEST_DELIVERIES, _ENOUGH_DELIVERIES)
    found = {}
    for index, name in enumerate(history.goods):
        deliveries = int(np.count_nonzero(history.supply[:, index]))
        if deliveries < needed:
            found[name] = warning(f"too few records: it came in on only {count(deliveries, history.period)}")
        elif not demand_for(history, name).any():
            found[name] = warning("none of it was ever asked for")
    return found


def _about(history: History, name: str, store: Store) -> About:
    """About one kind of goods, or with the name "" about all of them."""
    dates = history.dates
    notes = [*doubts_about(store.households, history), *notes_of(history)]
    supply = supply_of(history, name)
    demand = demand_for(history, name) if name else history.demand
    record = RecordSummary(
        period=history.period,
        files=[path.name for path in history.paths],
        periods=len(history.demand),
        first=None if dates is None else str(dates[0]),
        last=None if dates is None else str(dates[-1]),
        options=reading_of(history).options,
        columns=list(history.columns),
        supply=float(supply.sum()),
        demand=float(demand.sum()),
        demand_is=who_comes(history),
        whole=bool((supply == supply.round()).all()) if supply.ndim == 1 else None,
        orders=is_in_orders(history),
        guessed=reading_of(history).guessed,
        per_goods=history.demand.ndim == 2,
    )
    if supply.ndim == 1:
        record = replace(
            record, demand_when_open=float(demand[demand > 0].mean()), largest_supply=float(supply.max())
        )
    remarks = [note for note in notes if note.severity is Severity.REMARK]
    return About(VERSION, record, remarks, [note for note in notes if note.severity is Severity.WARNING])
