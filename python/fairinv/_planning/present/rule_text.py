"""The paragraphs that say what the rule is, and how to follow it."""

from __future__ import annotations

import math

from ..._records.values.units import SIZES
from ..._support.sentences import Flag, ForTyping, Sentence, sentence
from ..evaluate.guide import has_a_sheet
from ..schema import GoodsPlan, LossGoal, Outcome, Tuning
from . import steps
from .advice import advised_outcome, opening_days, the_advice, the_rule, when_to_plan_again
from .amounts import amount, as_set, each, per_visit, percent, plural, ration, visits
from .guide_words import SET_OUT, cell_unit, lookup_table
from .layout import Part, Table, Typed
from .limits import room

FOR_A_LADDER = Typed("--ladder (ladder=True in Python)")


def rule_paragraphs(plan: GoodsPlan) -> list[Part]:
    unit = plan.unit
    if plan.store.ladder:
        parts = _ladder(plan)
    else:
        parts = _two_rations(plan)
    if plan.short_goal and not plan.short_goal.remedies:
        parts.append(
            f"This keeps within your limit of {100 * plan.short_goal.max_short:g}% of {visits(plan)} getting "
            "less than the rule says."
        )
    if plan.band_was_chosen and plan.rule.varies:
        chosen = "This band was chosen for you, as the narrowest that gives most of the saving. "
        parts.append(sentence(chosen, ForTyping("Set another with --delta", "You can set another"), "."))
    if plan.loss_goal:
        parts.append(_loss_goal(plan, plan.loss_goal))
    if plan.ladder_would:
        parts += [_what_a_ladder_would_do(plan, plan.ladder_would), FOR_A_LADDER]
    if plan.tuning:
        parts += [_what_tuning_saves(plan, plan.tuning), Typed("--tune (tune=True in Python)")]
    if hint := whole_ones(plan):
        parts.append(hint)
    if plan.record.orders and max(plan.rule.most, plan.rule.up_to) > 1:
        parts.append(sentence("To give no more than is ordered, use ", Flag("max_ration", "1"), "."))
    if unit.factor != 1:
        others = ForTyping("The records, the options", "Your records")
        parts.append(
            sentence(f"Amounts are shown in {unit.shown}. ", others, f" and plan.json are in {unit.records}.")
        )
    return [*parts, when_to_plan_again(plan)]


def _ladder(plan: GoodsPlan) -> list[Part]:
    parts: list[Part | None] = [the_rule(plan)]
    if has_a_sheet(plan):
        parts = [steps.what_to_count(plan), *_guide_table(plan), steps.what_would_be_lost(plan)]
    elif plan.rule.delta:
        rows = [[span, ration(plan, given)] for span, given in steps.rows(plan)]
        parts = [
            steps.what_to_count(plan),
            Table(["On hand", f"For {each(plan)}"], rows),
            steps.what_would_be_lost(plan),
        ]
    parts += [opening_days(plan), _how_to_follow(plan)]
    return [part for part in parts if part]


def _guide_table(plan: GoodsPlan) -> list[Part]:
    text = f"The table has what a household gets, in {cell_unit(plan)}."
    table = lookup_table(plan)
    if SET_OUT in table.header:
        text += (
            " When there is too little for every household, the guide says how many to set out each day, so "
            "that each day gets its share."
        )
    return [text, table]


def _two_rations(plan: GoodsPlan) -> list[Part]:
    if not plan.fixed_comes_first:
        if plan.rule.varies:
            by = f"Go by the stock at the start of the {plan.record.period}. "
        else:
            by = ""
        return [the_rule(plan), by + _how_to_follow(plan)]
    why = sentence(
        f"That treats everyone alike, and nothing reliably beat it on unseen {plan.record.period}s. Plan "
        "with ",
        Flag("delta", "0"),
        " to make it plan.json's rule too. The rule with two rations, which plan.json now holds, is this. ",
        the_rule(plan),
    )
    return [the_advice(plan), why, _how_to_follow(plan)]


def _how_to_follow(plan: GoodsPlan) -> str:
    text = steps.when_there_is_too_little(plan)
    if rounding := steps.how_to_round_orders(plan):
        text += f" {rounding}"
    if plan.store.shelf_life:
        text += " Hand out the oldest first."
    text += f" The store has {room(plan, plan.capacity)}."
    if math.isfinite(plan.settings.band) and plan.advised.varies:
        spread = max(plan.rule.delta, plan.rule.up_to - plan.rule.least)
        if plan.store.shares:
            unless = ", unless there is too little"
        else:
            unless = ""
        if plan.store.households and plan.store.pack:
            unless = f", before rounding to whole packs{unless}"
        text += (
            f" Rations differ from one another by at most {as_set(plan, spread)}{unless}. That gap is "
            "called the band."
        )
    return text


def _what_a_ladder_would_do(plan: GoodsPlan, ladder: Outcome) -> Sentence:
    also = f"the worst-off tenth would get up to {per_visit(plan, ladder.tenth or 0)}"
    if (ladder.tenth or 0) <= (advised_outcome(plan).tenth or 0):
        also = f"the worth, as an equal ration, would be {per_visit(plan, ladder.welfare or 0)}"
    if not plan.store.shares:
        also = f"{amount(plan, ladder.lacking)} a {plan.record.period} would be bought in"
    return sentence(
        "A ladder, which goes by what is on hand and hands out what would be lost, would do clearly better: "
        f"{percent(ladder.thrown_share)} would be thrown away, and {also}."
    )


def _loss_goal(plan: GoodsPlan, goal: LossGoal) -> str:
    if plan.store.goes_by_welfare:
        what = "what is thrown away"
    else:
        what = "losses"
    aim = f"{what} within {100 * goal.max_loss:g}% of supply"
    if goal.found == "capacity":
        if math.isfinite(plan.settings.band):
            band = " with this band"
        else:
            band = ""
        return f"To keep {aim}, you need {room(plan, plan.capacity)}{band}."
    if goal.found == "delta":
        band = as_set(plan, plan.settings.band if plan.store.ladder else plan.rule.delta)
        return f"To keep {aim}, you need a band of {band} in this store."
    needs = []
    if goal.capacity_needed is not None:
        needs.append(room(plan, goal.capacity_needed))
    if goal.delta_needed is not None:
        needs.append(f"a band of {as_set(plan, goal.delta_needed)}")
    text = f"This {'keeps' if goal.met else 'does not keep'} {aim}."
    if needs:
        return f"{text} That takes {', or else '.join(needs)}."
    return text


def _what_tuning_saves(plan: GoodsPlan, tuned: Tuning) -> str:
    usual = plan.forecast.rule
    return (
        f"Searching for the best rations and switch would save "
        f"{1 - tuned.cost / usual.cost.expected:.0%} of the expected cost."
    )


def whole_ones(plan: GoodsPlan) -> Sentence | None:
    """How to get whole rations, if the card splits goods that were always counted whole."""
    if not _splits_counted_goods(plan):
        return None
    return sentence(
        f"If {plural(plan.unit.shown)} cannot be split, ", Flag("pack", "1"), " gives whole ones."
    )


def _splits_counted_goods(plan: GoodsPlan) -> bool:
    is_counted = plan.record.whole and plan.unit.records.lower() not in SIZES
    return bool(is_counted and not plan.store.pack and not plan.record.orders and plan.rule.least % 1)
