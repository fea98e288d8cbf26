"""Why a plan's advice may be weak."""

from __future__ import annotations

import math

from ..._records.notes import Note, warning
from ..._support.sentences import Flag, ForTyping, Words, count, joined, sentence
from ..schema import GoodsPlan, Remedies
from .advice import fixed_clearly_won, posted
from .amounts import amount, counts_packs, each, per_visit, percent, ration_for_whom, visits, whole_percent
from .fairness import weekday_gap
from .limits import THE_CAP, has_plenty_of_room, room
from .troubles import is_scarce, leaves_many_with_nothing, share_with_one_pack, trouble_with

#: A drift of under this share of the ration is never worth a warning.
_LEAST_DRIFT = 0.02
#: A drift is significant beyond this many standard errors of the whole record's ratio. That is two standard
#: errors of the difference between its first two thirds and its last third.
_DRIFT_BY_CHANCE = 4.3
#: A record is short below this many periods.
_SHORT_PERIODS = 60
#: A record is also short below this many bootstrap blocks.
_SHORT_BLOCKS = 8
#: "Well above" is this many times.
_WELL_ABOVE = 1.5
#: A ladder with no band follows the supply, so only a drift of this share is worth a warning.
_LADDER_DRIFT = 0.3
#: A share that is this much above its forecast's range has clearly missed it.
_CLEAR_MISS = 0.05
#: A rival's welfare, or that with the head count known, is clearly more at this many times.
_CLEARLY_MORE = 1.04
#: One period dominates a record if it brought this share of the supply, which is more than one in three.
_DOMINANT_SHARE = 0.35
#: It must also have brought this many times the mean of the other periods.
_DOMINANT_TIMES = 10


def plan_warnings(plan: GoodsPlan) -> list[Note]:
    checks = (
        _trouble,
        guess,
        _huge_gift,
        _more_than_ordered,
        weekday_gap,
        _drift,
        _forecast_missed,
        _fixed_won,
        _everything_won,
        _guessing_matters,
        _limit_missed,
        _too_much_thrown_away,
        _cramped,
        _meagre_ration,
        _costs_unused,
        _packs,
        _shelf_life,
        short_record,
        _long_shortages,
        _tiny_store,
    )
    return [warning(words) for check in checks if (words := check(plan))]


def _trouble(plan: GoodsPlan) -> Words | None:
    if trouble := trouble_with(plan):
        return trouble.in_full
    return None


def _more_than_ordered(plan: GoodsPlan) -> Words | None:
    if not plan.record.orders or plan.store.max_ration or plan.rule.most <= 1:
        return None
    return sentence(
        "When the shelf is full, this plan hands out more than was asked for. If nobody should get more than "
        "that, set ",
        THE_CAP,
        ForTyping(" to 1.", " to 100%."),
    )


def _huge_gift(plan: GoodsPlan) -> Words | None:
    record = plan.record
    largest = record.largest_supply
    if not largest or "supply" in record.guessed:
        return None
    others = (record.supply - largest) / (record.periods - 1)
    if largest < max(_DOMINANT_SHARE * record.supply, _DOMINANT_TIMES * others):
        return None
    return (
        f"One {record.period} brought {amount(plan, largest)}, which is "
        f"{whole_percent(largest / record.supply)} of all that came in, and this plan counts on such gifts "
        "coming again. If it was a one-off or a typing mistake, take it out of the records and plan again."
    )


def _fixed_won(plan: GoodsPlan) -> Words | None:
    if not fixed_clearly_won(plan):
        return None
    return (
        f"On {plan.record.period}s that they had not seen, a fixed ration did clearly better than plans like "
        f"this. If the {posted(plan)} serves you badly, go over to a fixed ration of "
        f"{ration_for_whom(plan, plan.fixed)}, and plan again as new records come in."
    )


def _drift(plan: GoodsPlan) -> Words | None:
    test = plan.backtest
    if not test:
        return None
    # A rule copes with half its band. A fixed ration has none, so chance is the measure.
    tolerated = max(test.rule.delta / 2, _LEAST_DRIFT * test.rule.center)
    if not test.rule.varies:
        tolerated = max(tolerated, _DRIFT_BY_CHANCE * (plan.settings.ratio_error or 0) * test.rule.center)
    is_free = math.isinf(plan.settings.band)
    if is_free:
        tolerated = (
            max(_LADDER_DRIFT, _DRIFT_BY_CHANCE * (plan.settings.ratio_error or 0)) * test.earlier_center
        )
    if abs(test.later_center - test.earlier_center) <= tolerated:
        return None
    fix = "Plan"
    if plan.walk_forward and plan.walk_forward.wider_band and plan.walk_forward.wider_band.helps:
        fix = "A wider band helped on unseen periods. Also plan"
    if is_free:
        effect = "The forecast is for a mix of the two"
    else:
        effect = "The rule cannot make up for so much, so it may be no better than a fixed ration"
    return (
        f"The supply for {each(plan)} has drifted, from {per_visit(plan, test.earlier_center)} in the "
        f"earlier part of the record to {per_visit(plan, test.later_center)} in the later part. {effect}. "
        f"{fix} again as new records come in."
    )


def guess(plan: GoodsPlan) -> str | None:
    if not plan.record.guessed:
        return None
    sides = {"supply": "what comes in", "demand": "how many come"}
    what = " and ".join(sides[side] for side in plan.record.guessed)
    return (
        f"This plan rests on a guess of {what}, so take it as rough. Keep records, and plan again from them."
    )


def _forecast_missed(plan: GoodsPlan) -> Words | None:
    test = plan.backtest
    unseen = plan.outcomes.unseen
    forecast = plan.forecast.rule
    missed = test and test.forecast and not test.held
    if unseen:
        missed = missed or unseen.rule.thrown_share > forecast.thrown_share.high + _CLEAR_MISS
        missed = missed or unseen.rule.short_visits > forecast.short_visits.high + _CLEAR_MISS
    if not missed:
        return None
    return (
        f"On {plan.record.period}s that they had not seen, earlier plans did worse than their forecasts "
        "allowed. This forecast may be too hopeful too, so weigh it against the test."
    )


def _everything_won(plan: GoodsPlan) -> Words | None:
    unseen = plan.outcomes.unseen
    if not plan.store.goes_by_welfare or not unseen:
        return None
    if (unseen.everything.welfare or 0) <= _CLEARLY_MORE * (unseen.rule.welfare or 0):
        return None
    if is_scarce(plan):
        return f"On unseen {plan.record.period}s, setting out all there was did better than this guide."
    if plan.record.orders:
        return (
            f"On unseen {plan.record.period}s, filling orders while the stock lasted did better than this "
            "rule."
        )
    return sentence(
        f"On unseen {plan.record.period}s, simply handing out everything did people more good than this "
        "rule. That happens when the supply keeps rising, or comes in gluts that you could hand out "
        "only by raising ",
        THE_CAP,
        ".",
    )


def _guessing_matters(plan: GoodsPlan) -> Words | None:
    known = plan.outcomes.unseen
    guessed = plan.outcomes.guessed
    if not known or not guessed:
        return None
    is_worse = (known.rule.welfare or 0) > _CLEARLY_MORE * (guessed.rule.welfare or 0)
    if not is_worse and guessed.rule.thrown_share <= known.rule.thrown_share + _CLEAR_MISS:
        return None
    return (
        "The demand is hard to guess here, and the rule did clearly worse when it was guessed from the "
        f"last seven open {plan.record.period}s. The forecast takes it as known, so take bookings or count "
        "the queue before you set the ration."
    )


def _too_much_thrown_away(plan: GoodsPlan) -> Words | None:
    if not plan.store.goes_by_welfare or not plan.loss_goal or plan.loss_goal.met:
        return None
    return sentence(
        f"The limit of {100 * plan.loss_goal.max_loss:g}% thrown away is not met by any ladder in this "
        "store. More room, or raising ",
        THE_CAP,
        ", may meet it.",
    )


def _cramped(plan: GoodsPlan) -> Words | None:
    """A small store throws little away by handing everything out at once, which serves people badly."""
    goal = plan.loss_goal
    table = plan.trade_off
    if not (plan.store.goes_by_welfare and goal and goal.found and table.outcomes):
        return None
    if (table.outcomes[-1][0].welfare or 0) <= _CLEARLY_MORE * (plan.outcomes.forecast.rule.welfare or 0):
        return None
    return (
        "This is the least room that keeps your limit, and it does so by handing goods out at once. With "
        f"{room(plan, table.capacities[-1])}, people would be clearly better off."
    )


def _meagre_ration(plan: GoodsPlan) -> Words | None:
    goal = plan.short_goal
    usual = plan.outcomes.forecast.rule.usual
    supply = plan.record.supply_per_visit
    if (
        not goal
        or goal.remedies
        or usual is None
        or _WELL_ABOVE * usual > min(supply, plan.store.max_ration or supply)
    ):
        return None
    return sentence(
        f"To keep {visits(plan)} from going short, the usual ration is far below the "
        f"{per_visit(plan, supply)} that comes in for {each(plan)}. People may well be better off with a "
        "looser ",
        Flag("max_short"),
        ", or none.",
    )


def _costs_unused(plan: GoodsPlan) -> Words | None:
    if plan.store.goes_by_welfare and plan.store.overflow_cost != plan.store.stockout_cost:
        return (
            "In a store that shares, a ladder is chosen for what people get, so your costs did not steer it."
        )
    return None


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
        f"Your limit of {100 * goal.max_short:g}% of {visits(plan)} going short is not met: this rule "
        "leaves "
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
        found.append(room(plan, remedies.capacity_needed))
    if remedies.pack_needed:
        found.append(f"packs of {amount(plan, remedies.pack_needed)}")
    if remedies.shelf_life_needed:
        found.append(f"a shelf life of {remedies.shelf_life_needed} {plan.record.period}s")
    return found


def _packs(plan: GoodsPlan) -> Words | None:
    if plan.rule.least == 0:
        return sentence(
            "The low ration is nothing. A smaller ",
            Flag("pack"),
            " or ",
            Flag("delta"),
            " avoids that",
            ForTyping(", and so does --ladder"),
            ".",
        )
    if leaves_many_with_nothing(plan) or is_scarce(plan):
        # Those have words of their own, which name large packs if they are the cause.
        return None
    if plan.store.pack and _WELL_ABOVE * share_with_one_pack(plan) < 1:
        problem = f"One pack is more than comes in for {each(plan)}, so the store will often run out."
        if not counts_packs(plan):
            return (
                f"Less than {amount(plan, plan.store.pack)} comes in for {each(plan)}, so the store will "
                "often run out."
            )
        return sentence(problem, " Split the packs, and give a smaller ", Flag("pack"), ".")
    return None


def _shelf_life(plan: GoodsPlan) -> Words | None:
    life = plan.store.shelf_life
    rule = plan.rule
    if life == 1 and not plan.store.ladder:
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
        problem = (
            "Goods expire before the stock reaches the switch, so this is in effect the low ration "
            "throughout."
        )
        return sentence(problem, " Use ", Flag("tune"), ".")
    return None


def short_record(plan: GoodsPlan) -> str | None:
    record = plan.record
    advice = "so take this plan as rough."
    if record.guessed:
        # A guess is never tested, and has a warning of its own.
        return None
    periods = count(record.periods, record.period)
    if not plan.backtest or record.periods < _SHORT_PERIODS:
        return f"The record is short, with only {periods}, {advice}"
    if record.periods < _SHORT_BLOCKS * plan.settings.block_length:
        swing = count(plan.settings.block_length, record.period)
        return f"The record is short, with only {periods} when its ups and downs last about {swing}, {advice}"
    held = min(plan.capacity / record.usual_supply, plan.store.shelf_life or math.inf)
    if held > record.periods / 4 and not has_plenty_of_room(plan):
        lasts = count(round(held), record.period)
        return (
            f"Your store can hold {lasts} of supply, and the records cover only {periods}. That is "
            f"too few to show how it fills and empties, {advice}"
        )
    return None


def _long_shortages(plan: GoodsPlan) -> Words | None:
    seen = plan.replayed.rule.loss_share
    if plan.record.guessed or seen <= plan.forecast.rule.loss_share.high + (
        0.01 if plan.store.ladder else 1e-3
    ):
        return None
    return sentence(
        "Played over your own records, the rule loses more than the forecast says, because your gluts and "
        "shortages last longer than the forecast allows",
        ForTyping("; try a larger --block-length"),
        ".",
    )


def _tiny_store(plan: GoodsPlan) -> Words | None:
    if plan.capacity >= plan.record.usual_supply / 10:
        return None
    return (
        f"The room is under a tenth of what comes in one {plan.record.period}. Check that it is in "
        f"{plan.unit.records}, like the records."
    )
