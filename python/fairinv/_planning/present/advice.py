"""The rule and the verdict, each in a sentence. The report, the card and the terminal share them."""

from __future__ import annotations

import math

from ..._support.sentences import ForTyping, Sentence, count, sentence
from ..evaluate.guide import has_a_sheet
from ..schema import WEEKDAYS, GoodsPlan, Outcome
from .amounts import amount, give, ration
from .guide_words import what_households_get, when_to_count
from .limits import has_surplus_step, up_to_the_cap

#: A fixed ration clearly beat a ladder if its welfare was this many times the ladder's.
_CLEARLY_MORE_WELFARE = 1.03
#: In a store that buys, it did if the ladder cost this many times as much.
_CLEARLY_MORE_COST = 1.05
#: With fewer unseen periods than this, luck alone often decides which rule wins.
_FEWEST_UNSEEN = 14
#: A difference in cost counts for nothing below that of losing this share of the supply.
_NEGLIGIBLE = 0.01
#: For the periods that are shorter than a month.
_PERIODS_IN_A_MONTH = {"day": 30.4, "week": 4.35}
#: A shorter time than this would lose too much by being rounded to months.
_FEWEST_MONTHS = 2


def advised_outcome(plan: GoodsPlan) -> Outcome:
    """The forecast for the rule that is on the card."""
    if plan.fixed_comes_first:
        return plan.outcomes.forecast.fixed
    return plan.outcomes.forecast.rule


def posted(plan: GoodsPlan) -> str:
    """What the staff follow."""
    return "guide" if has_a_sheet(plan) else "card"


def fixed_clearly_won(plan: GoodsPlan) -> bool:
    """Whether the card holds a ladder that clearly lost to a fixed ration on unseen periods."""
    unseen = plan.outcomes.unseen
    store = plan.store
    if not unseen or not store.ladder or not plan.rule.varies:
        return False
    if plan.outcomes.unseen_periods < _FEWEST_UNSEEN:
        return False
    if store.goes_by_welfare:
        return (unseen.fixed.welfare or 0) > _CLEARLY_MORE_WELFARE * (unseen.rule.welfare or 0)
    slack = _NEGLIGIBLE * plan.record.usual_supply * min(store.overflow_cost, store.stockout_cost)
    return unseen.rule.cost > _CLEARLY_MORE_COST * unseen.fixed.cost + slack


def the_rule(plan: GoodsPlan) -> str:
    """The plan's own rule, which a fixed ration may come before."""
    rule = plan.rule
    first, *others = (ration(plan, given) for given in rule.rations)
    if has_a_sheet(plan):
        text = f"Count {when_to_count(plan)}. By the guide, {what_households_get(plan)}."
    elif not rule.delta:
        text = f"{give(plan, first)}, however much is in the store."
    elif plan.store.ladder:
        rows = [
            f"{given} from {amount(plan, at, 4)}" for given, at in zip(others, rule.switches, strict=True)
        ]
        text = (
            f"{give(plan, first)} with under {amount(plan, rule.switches[0], 4)} on hand, then "
            f"{', '.join(rows)}."
        )
    else:
        text = (
            f"{give(plan, first)} while the store holds under {amount(plan, rule.switches[0], 4)}, "
            f"otherwise {others[0]}."
        )
    if has_surplus_step(plan):
        text += f" Share out what would be lost{up_to_the_cap(plan)}."
    return text


def the_advice(plan: GoodsPlan) -> str:
    if not plan.fixed_comes_first:
        return the_rule(plan)
    return f"{give(plan, f'a fixed ration of {ration(plan, plan.fixed)}')}, however much is in the store."


def the_verdict(plan: GoodsPlan) -> str:
    walk = plan.walk_forward
    period = plan.record.period
    if plan.record.guessed:
        return f"This plan rests on a guess, so it has not been tested on real {period}s."
    if not walk:
        return "The record is too short to test the rule on periods that it has not seen."
    unseen = f"On {count(walk.periods, period)} that they had not seen, plans like this"
    if not any(step.rule.varies for step in walk.steps):
        return f"{unseen} kept to a fixed ration."
    if fixed_clearly_won(plan):
        return f"{unseen} did clearly worse than a fixed ration."
    if walk.verdict == "mixed":
        return (
            f"{unseen} beat a fixed ration, but not on the last third of the record, so the rule does not "
            "reliably beat it."
        )
    if plan.store.goes_by_welfare:
        measure = " in what people got"
    else:
        measure = ""
    if not plan.store.goes_by_welfare and plan.store.overflow_cost != plan.store.stockout_cost:
        measure = " once your costs are counted"
    return f"{unseen} {'beat' if walk.verdict == 'better' else 'did no better than'} a fixed ration{measure}."


def opening_days(plan: GoodsPlan) -> str | None:
    """As a sentence, if they matter to the rule."""
    if not plan.settings.opening_days or not plan.store.shelf_life:
        return None
    *others, last = (f"{WEEKDAYS[day]}s" for day in plan.settings.opening_days)
    days = f"{', '.join(others)}{' and ' if others else ''}{last}"
    return f"Your records show that you open on {days}."


def _roughly(periods: int, period: str) -> str:
    """In months if it is two or more, since nobody counts off 162 days."""
    months = periods / _PERIODS_IN_A_MONTH.get(period, math.inf)
    if months < _FEWEST_MONTHS:
        return count(periods, period)
    return count(round(months), "month")


def when_to_plan_again(plan: GoodsPlan) -> Sentence:
    if plan.record.guessed:
        return sentence("Plan again as soon as you have a couple of months of real records.")
    often = "as more records come in"
    if plan.walk_forward:
        often = f"about every {_roughly(plan.walk_forward.plan_again_every, plan.record.period)}"
    sooner = ForTyping("or when `fairinv check` says so", "and when donations or visits change for good")
    return sentence(f"Plan again {often}, ", sooner, ".")
