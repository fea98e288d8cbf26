"""The paragraphs that say what the rule is, and how to follow it."""

from __future__ import annotations

from ..._records.values.units import SIZES
from ..._support.sentences import Flag, ForTyping, sentence
from ..schema import GoodsPlan, LossGoal, Tuning
from .advice import fixed_comes_first, the_fixed_ration, the_rule, when_to_plan_again
from .amounts import amount, percent
from .layout import Part


def rule_paragraphs(plan: GoodsPlan) -> list[Part]:
    unit = plan.unit
    parts = [*_recommendation(plan), _how_to_follow(plan)]
    if plan.store.shares:
        parts.append(_when_short(plan))
    if plan.band_was_chosen:
        chosen = "This band was chosen for you, as the narrowest that gives most of the saving. "
        parts.append(sentence(chosen, ForTyping("Set another with --delta", "Type another above"), "."))
    if plan.loss_goal:
        parts.append(_loss_goal(plan, plan.loss_goal))
    if plan.tuning:
        parts.append(_what_tuning_saves(plan, plan.tuning))
    if _splits_counted_goods(plan):
        parts.append(sentence(f"If {unit.shown} cannot be split, ", Flag("pack", "1"), " gives whole ones."))
    if unit.factor != 1:
        others = ForTyping("The records, the options", "Your records, the command")
        parts.append(
            sentence(f"Amounts are shown in {unit.shown}. ", others, f" and plan.json are in {unit.records}.")
        )
    return [*parts, when_to_plan_again(plan)]


def _recommendation(plan: GoodsPlan) -> list[Part]:
    if not fixed_comes_first(plan):
        return [the_rule(plan)]
    why = sentence(
        f"That treats everyone alike, and nothing reliably beat it on unseen {plan.record.period}s. Plan "
        "with ",
        Flag("delta", "0"),
        " to adopt it. The rule with two rations, which the figures below and plan.json are for, is this. ",
        the_rule(plan),
    )
    return [the_fixed_ration(plan), why]


def _how_to_follow(plan: GoodsPlan) -> str:
    fresh = " Count only what is still good, and hand out the oldest first." if plan.store.shelf_life else ""
    return (
        f"Go by the stock at the start of the {plan.record.period}.{fresh} The store has room for "
        f"{amount(plan, plan.capacity, 4)}, and two rations differ by at most "
        f"{amount(plan, plan.rule.delta)}: the band."
    )


def _when_short(plan: GoodsPlan) -> str:
    seen, goal = plan.replayed.rule, plan.short_goal
    who = "the demand" if plan.record.demand_is == "other" else "visits"
    limit = f", within your limit of {100 * goal.max_short:g}%" if goal and not goal.remedies else ""
    text = (
        f"When there is not enough, share what there is equally. The band does not hold then. Expect "
        f"{percent(plan.forecast.rule.short_visits.expected)} of {who} to go short{limit}."
    )
    if seen.ration_when_short is not None:
        text += (
            f" On the record they got {amount(plan, seen.ration_when_short)} on average, and "
            f"{amount(plan, seen.least_ration)} at the least."
        )
    return text


def _loss_goal(plan: GoodsPlan, goal: LossGoal) -> str:
    aim = f"losses within {100 * goal.max_loss:g}% of supply"
    if goal.found == "capacity":
        return f"To keep {aim}, you need room for {amount(plan, plan.capacity, 4)} with this band."
    if goal.found == "delta":
        return f"To keep {aim}, you need a band of {amount(plan, plan.rule.delta)} in this store."
    needs = []
    if goal.capacity_needed is not None:
        needs.append(f"room for {amount(plan, goal.capacity_needed)}")
    if goal.delta_needed is not None:
        needs.append(f"a band of {amount(plan, goal.delta_needed)}")
    text = f"This {'keeps' if goal.met else 'does not keep'} {aim}."
    return f"{text} That takes {', or else '.join(needs)}." if needs else text


def _what_tuning_saves(plan: GoodsPlan, tuned: Tuning) -> str:
    usual = plan.forecast.rule
    return (
        f"Searching for the best rations and switch (--tune, or tune=True) would save "
        f"{1 - tuned.cost / usual.cost.expected:.0%} of the expected cost, with a loss of "
        f"{percent(tuned.loss_share)} in place of {percent(usual.loss_share.expected)}."
    )


def _splits_counted_goods(plan: GoodsPlan) -> bool:
    is_counted = plan.record.whole and plan.unit.records.lower() not in SIZES
    return bool(is_counted and not plan.store.pack and plan.rule.least % 1)
