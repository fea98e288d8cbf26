"""Why a plan's advice may be weak."""

from __future__ import annotations

import math

from ..._records.notes import Note, warning
from ..._support.sentences import Flag, ForTyping, Words, joined, sentence
from ..schema import GoodsPlan, Remedies
from .amounts import amount, each, percent

#: A drift of under this share of the ration is never worth a warning.
_LEAST_DRIFT = 0.02
#: Two standard errors of the difference between a record's first two thirds and its last, in its own.
_DRIFT_BY_CHANCE = 4.3
#: A record is short below this many periods, or this many blocks.
_SHORT_PERIODS, _SHORT_BLOCKS = 60, 8
#: "Well above" is this many times.
_WELL_ABOVE = 1.5


def doubts(plan: GoodsPlan) -> list[Note]:
    checks = (
        _drift,
        _forecast_missed,
        _limit_missed,
        _packs,
        _shelf_life,
        _short_record,
        _long_shortages,
        _tiny_store,
    )
    return [warning(words) for check in checks if (words := check(plan))]


def _drift(plan: GoodsPlan) -> Words | None:
    test = plan.backtest
    if not test:
        return None
    # A rule copes with half its band. A fixed ration has none, so chance is the measure.
    tolerated = max(test.rule.delta / 2, _LEAST_DRIFT * test.rule.center)
    if not test.rule.varies:
        tolerated = max(tolerated, _DRIFT_BY_CHANCE * (plan.settings.ratio_error or 0) * test.rule.center)
    if abs(test.later_center - test.earlier_center) <= tolerated:
        return None
    fix = "Plan"
    if plan.walk_forward and plan.walk_forward.wider_band.helps:
        fix = "A wider band helped on unseen periods. Also plan"
    return (
        f"The supply for {each(plan)} has drifted, from {amount(plan, test.earlier_center)} in the earlier "
        f"part of the record to {amount(plan, test.later_center)} in the later part. That is more than half "
        f"the band, so the rule can lose its advantage. {fix} again as new records come in."
    )


def _forecast_missed(plan: GoodsPlan) -> Words | None:
    test = plan.backtest
    if not test or not test.forecast or test.held:
        return None
    return (
        f"A plan from the first two thirds of the record lost {percent(test.results.rule.loss_share)} on the "
        f"rest, above its range, which went up to {percent(test.forecast.high)}. This forecast may be too "
        f"hopeful too."
    )


def _limit_missed(plan: GoodsPlan) -> Words | None:
    goal = plan.short_goal
    if not goal or not goal.remedies:
        return None
    outlook: Words = "More room would not do it: it takes buying in, or steadier donations."
    if remedies := _remedies(plan, goal.remedies):
        outlook = sentence("It would be met with ", joined(", or with ", remedies), ".")
    # A tenth more than the least, so that another search meets it.
    within_reach = f"{math.ceil(110 * goal.remedies.fewest)}%"
    return sentence(
        f"The limit of {100 * goal.max_short:g}% short is not met: this rule leaves "
        f"{percent(plan.forecast.rule.short_visits.expected)} short, and the smallest rations would leave "
        f"{percent(goal.remedies.fewest)}. ",
        outlook,
        " Otherwise allow ",
        Flag("max_short", within_reach),
        ".",
    )


def _remedies(plan: GoodsPlan, remedies: Remedies) -> list[Words]:
    found: list[Words] = [Flag("tune")] if remedies.tuning_would else []
    if remedies.capacity_needed:
        found.append(f"room for {amount(plan, remedies.capacity_needed)}")
    if remedies.pack_needed:
        found.append(f"packs of {amount(plan, remedies.pack_needed)}")
    if remedies.shelf_life_needed:
        found.append(f"a shelf life of {remedies.shelf_life_needed} {plan.record.period}s")
    return found


def _packs(plan: GoodsPlan) -> Words | None:
    if plan.rule.least == 0:
        return sentence(
            "The low ration is nothing. A smaller ", Flag("pack"), " or ", Flag("delta"), " avoids that."
        )
    if plan.store.pack and plan.store.pack > _WELL_ABOVE * plan.record.supply_per_visit:
        doubt = f"One pack is more than comes in for {each(plan)}, so the store will often run out."
        return sentence(doubt, " Split the packs, and give a smaller ", Flag("pack"), ".")
    return None


def _shelf_life(plan: GoodsPlan) -> Words | None:
    life, rule = plan.store.shelf_life, plan.rule
    if life == 1:
        return sentence(
            f"With a shelf life of one {plan.record.period} nothing is carried over, so the stock cannot "
            "guide the ration. If goods last longer, use a shorter ",
            Flag("period"),
            " or a longer ",
            Flag("shelf_life"),
            ".",
        )
    is_plain = rule.varies and not plan.settings.tune
    if life and is_plain and rule.switches[0] > _WELL_ABOVE * life * plan.record.usual_supply:
        doubt = (
            "Goods expire before the stock reaches the switch, so this is in effect the low ration "
            "throughout."
        )
        return sentence(doubt, " Use ", Flag("tune"), ".")
    return None


def _short_record(plan: GoodsPlan) -> Words | None:
    record, advice = plan.record, "so take these figures as rough."
    if not plan.backtest or record.periods < max(_SHORT_PERIODS, _SHORT_BLOCKS * plan.settings.block_length):
        return f"The record is short for this purpose ({record.periods:,} {record.period}s), {advice}"
    if plan.capacity > record.supply / 4:
        return (
            f"The record is short beside this store, which holds over a quarter of all its supply, {advice}"
        )
    return None


def _long_shortages(plan: GoodsPlan) -> Words | None:
    seen = plan.replayed.rule.loss_share
    if seen <= plan.forecast.rule.loss_share.high + 1e-3:
        return None
    return sentence(
        f"On the record itself the rule loses {percent(seen)}, above the forecast's range. Shortages last "
        f"longer than the forecast allows",
        ForTyping("; try a larger --block-length"),
        ".",
    )


def _tiny_store(plan: GoodsPlan) -> Words | None:
    if plan.capacity >= plan.record.usual_supply / 10:
        return None
    return (
        f"The capacity is under a tenth of one {plan.record.period}'s supply. Check that it is in "
        f"{plan.unit.records}, like the records."
    )
