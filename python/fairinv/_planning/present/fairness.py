"""What people get by weekday and by the size of their household, and what a weekly count costs."""

from __future__ import annotations

import math

from ..._support.sentences import Flag, Words, sentence
from ..schema import WEEKDAYS, GoodsPlan, SeveralPlans
from ..search.openings import WEEK
from .amounts import amount, each, per_visit, percent, visits, whole_percent
from .layout import Part, Table

#: The best weekday must get this share more than the worst for a warning.
_LARGE_GAP = 0.25
#: Chance alone makes a gap of up to about this, divided by the square root of the number of weeks.
_GAP_BY_CHANCE = 1.5
#: A weekly count suits goods that last at least this many days.
_LASTS_FOR_A_WEEKLY_COUNT = 14
#: A weekly count that loses less than this share of the welfare costs next to nothing.
_NEGLIGIBLE = 0.005


def _by_weekday(plan: GoodsPlan) -> dict[str, float]:
    """A day on which the store opened only as an exception is left out."""
    if not plan.breakdown or plan.record.guessed:
        return {}
    usual = plan.settings.opening_days or range(WEEK)
    amounts = zip(range(WEEK), plan.breakdown.by_weekday, strict=False)
    found = {WEEKDAYS[day]: given for day, given in amounts if given is not None and day in usual}
    return found if len(found) > 1 else {}


def _by_size(plan: GoodsPlan) -> dict[str, float]:
    mix = plan.store.households
    if not mix or not plan.breakdown or plan.record.guessed:
        return {}
    headings = [*map(str, mix.sizes[:-1]), f"{mix.sizes[-1]}+"]
    return dict(zip(headings, plan.breakdown.by_size, strict=True))


def who_gets_what(contents: GoodsPlan | SeveralPlans) -> list[Part]:
    """For one kind of goods, or with a row for each of several."""
    if isinstance(contents, SeveralPlans):
        plans = contents.goods
    else:
        plans = {"On average": contents}
    parts: list[Part] = []
    weekdays = {name: found for name, plan in plans.items() if (found := _by_weekday(plan))}
    if weekdays:
        days = [day for day in WEEKDAYS if any(day in found for found in weekdays.values())]
        rows = [
            [name, *(per_visit(plans[name], found[day]) if day in found else "" for day in days)]
            for name, found in weekdays.items()
        ]
        first = plans[next(iter(weekdays))]
        rule = "the rule of two rations" if first.fixed_comes_first else "this plan"
        text = f"What {each(first)} would have got under {rule} over your record, by the day of the week."
        parts += [text, Table(["", *days], rows)]
    sizes = {name: found for name, plan in plans.items() if (found := _by_size(plan))}
    if sizes:
        rows = [
            [name, *(amount(plans[name], given, 2) for given in found.values())]
            for name, found in sizes.items()
        ]
        parts += [
            "What a household would have got at a visit, on average, by the number of people in it.",
            Table(["People", *next(iter(sizes.values()))], rows),
        ]
    costs = {name: cost for name, plan in plans.items() if (cost := _cost_of_a_weekly_count(plan))}
    if costs and isinstance(contents, SeveralPlans):
        parts.append([f"{name}: {cost}" for name, cost in costs.items()])
    else:
        parts += costs.values()
    return parts


def _cost_of_a_weekly_count(plan: GoodsPlan) -> str | None:
    if not plan.breakdown or not (daily := plan.breakdown.with_daily_count):
        return None
    weekly = plan.outcomes.forecast.rule
    thrown = f"{percent(weekly.thrown_share)} is thrown away, against {percent(daily.thrown_share)}"
    if not plan.store.shares:
        return (
            f"With a weekly count you buy in {amount(plan, weekly.lacking, 2)} a {plan.record.period}, "
            f"against {amount(plan, daily.lacking, 2)} with a count at every opening, and {thrown}."
        )
    lost = 1 - (weekly.welfare or 0) / daily.welfare if daily.welfare else 0
    if lost < _NEGLIGIBLE:
        return "Counting once a week does people as much good as counting at every opening."
    return (
        f"Counting once a week does people {whole_percent(lost)} less good than counting at every opening: "
        f"{percent(weekly.nothing or 0)} of {visits(plan)} get nothing, against "
        f"{percent(daily.nothing or 0)}, and {thrown}."
    )


def weekday_gap(plan: GoodsPlan) -> Words | None:
    """A warning, if the day on which people come makes a large difference to what they get."""
    amounts = _by_weekday(plan)
    if not amounts or plan.fixed_comes_first:
        return None
    best = max(amounts, key=amounts.__getitem__)
    worst = min(amounts, key=amounts.__getitem__)
    tolerated = max(_LARGE_GAP, _GAP_BY_CHANCE / math.sqrt(plan.record.periods / WEEK))
    if amounts[best] <= (1 + tolerated) * amounts[worst]:
        return None
    gap = (
        f"The day of the week matters: over your record {each(plan)} would have got "
        f"{per_visit(plan, amounts[best])} on {best}s, and {per_visit(plan, amounts[worst])} on {worst}s. "
    )
    if (plan.store.shelf_life or math.inf) < _LASTS_FOR_A_WEEKLY_COUNT:
        return f"{gap}These goods do not keep for long, so it would help to spread deliveries over the week."
    if plan.store.review is not None:
        return f"{gap}It may help to count on the day of the main delivery, or to find more room."
    return sentence(gap, "Planning with ", Flag("review", "weekly"), " keeps one ration for the whole week.")
