"""The ration card for the counter."""

from __future__ import annotations

from typing import NamedTuple

from ..schema import Contents, GoodsPlan, each_kind
from .advice import fixed_comes_first
from .amounts import NOUNS, amount, bare, counts_packs, ration
from .templates import template

_HOUSEHOLDS = range(1, 9)


class _Step(NamedTuple):
    ration: str
    #: The amount for each size of household.
    households: list[str]


class _Goods(NamedTuple):
    name: str
    switch: str
    #: One step, or the one below the switch and the one above.
    steps: list[_Step]
    #: The fixed ration, if that is the first choice.
    fixed: str | None
    #: What the households' amounts are in.
    measure: str


def render_card(contents: Contents) -> str:
    plans, demand_is = each_kind(contents), contents.record.demand_is
    return template("card.html").render(
        about=contents,
        rows=[_goods(name, plan) for name, plan in plans.items()],
        varies=any(plan.rule.varies for plan in plans.values()),
        each=NOUNS[demand_is].each,
        sizes=_HOUSEHOLDS if demand_is == "people" else (),
        perishes=any(plan.store.shelf_life for plan in plans.values()),
        shares=any(plan.store.shares for plan in plans.values()),
    )


def _goods(name: str, plan: GoodsPlan) -> _Goods:
    rule, pack = plan.rule, plan.store.pack
    rations = rule.rations if rule.varies else rule.rations[:1]
    return _Goods(
        name=name,
        switch=amount(plan, rule.switches[0], 4),
        steps=[_Step(ration(plan, given), _for_households(plan, given)) for given in rations],
        fixed=ration(plan, plan.fixed) if fixed_comes_first(plan) else None,
        measure=f"packs of {amount(plan, pack, 6)}" if pack and counts_packs(plan) else plan.unit.shown,
    )


def _for_households(plan: GoodsPlan, given: float) -> list[str]:
    if pack := plan.store.pack:
        return [f"{round(size * given / pack):,}" for size in _HOUSEHOLDS]
    return [bare(plan, size * given, 4 if plan.settings.tune else 3) for size in _HOUSEHOLDS]
