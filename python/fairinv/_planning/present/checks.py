"""A check of newer records, in words and as plain data."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from ..._support.sentences import Words, count
from ..evaluate.checking import Check, GoodsCheck
from ..schema import Contents, GoodsPlan, each_kind
from .amounts import amount, each, per_visit, percent, visits
from .layout import Section, listed


def check_as_json(contents: Contents, check: Check) -> dict[str, Any]:
    """What `Plan.check` returns."""
    if isinstance(contents, GoodsPlan) and "" in check.goods:
        return {**_one_as_json(contents, check.goods[""]), "advice": _advice(contents, check)}
    plans = each_kind(contents)
    return {
        "plan_again": any(found.plan_again for found in check.goods.values()),
        "advice": _advice(contents, check),
        "goods": {name: _one_as_json(plans[name], found) for name, found in check.goods.items()},
    }


def check_section(contents: Contents, check: Check) -> Section:
    plans = each_kind(contents)
    details: list[Words] = [
        f"{name}: {_advice_on(plans[name], found)}" for name, found in check.goods.items() if name
    ]
    return Section("check", "The check", [_advice(contents, check), *listed(details)])


def _one_as_json(plan: GoodsPlan, found: GoodsCheck) -> dict[str, Any]:
    return {
        "plan_again": found.plan_again,
        "held": found.held,
        "drifted": found.drifted,
        "periods": found.periods,
        "center": found.center,
        "most_loss_share": found.most_loss_share,
        **asdict(found.seen),
        "received": asdict(found.outcome),
        "advice": _advice_on(plan, found),
    }


def _advice(contents: Contents, check: Check) -> str:
    if isinstance(contents, GoodsPlan) and "" in check.goods:
        text = _advice_on(contents, check.goods[""])
    elif changed := [name for name, found in check.goods.items() if found.plan_again]:
        text = f"Plan again: {', '.join(changed)} changed."
    else:
        text = "The store still behaves as planned."
    if check.guessed:
        text += (
            f" The {' and the '.join(check.guessed)} is still a guess, so this tests only what was recorded."
        )
    elif contents.record.guessed:
        text += (
            " The plan rests on a guess, and you now have records of both sides, so a new plan will be "
            "sounder."
        )
    if not check.is_fresh:
        last = contents.record.last
        text += (
            f" These records hardly go past the plan's own, which end on {last}, so they are no fresh test."
        )
    return text


def _advice_on(plan: GoodsPlan, found: GoodsCheck) -> str:
    if found.plan_again:
        verdict = "Plan again."
    else:
        verdict = "The store still behaves as planned, so keep the plan."
    if found.drifted:
        change = "a real change"
    else:
        change = "no more change than chance explains"
    seen = found.outcome
    period = plan.record.period
    lacking = f"buys in {amount(plan, seen.lacking)} a {period}"
    if plan.store.shares:
        lacking = f"gives {percent(seen.short_visits)} of {visits(plan)} less than it says"
    return (
        f"{verdict} Over these {count(found.periods, period)} the rule throws away "
        f"{percent(seen.thrown_share)} and {lacking}, which is "
        f"{'within what' if found.held and not found.goes_short else 'worse than'} the plan allows for such "
        f"a stretch. The supply for {each(plan)} was {per_visit(plan, found.center)}, against "
        f"{per_visit(plan, plan.record.supply_per_visit)} in the plan: {change}."
    )
