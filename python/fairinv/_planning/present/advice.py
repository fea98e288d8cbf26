"""The rule and the verdict, each in a sentence. The report, the card and the terminal share them."""

from __future__ import annotations

from ..._support.sentences import ForTyping, Sentence, count, sentence
from ..schema import GoodsPlan
from .amounts import amount, each, percent, ration


def the_rule(plan: GoodsPlan) -> str:
    rule = plan.rule
    if not rule.varies:
        return f"Give {each(plan)} {ration(plan, rule.least)}, however much is in the store."
    steps = [
        f"{ration(plan, given)} while the store holds under {amount(plan, switch, 4)}"
        for given, switch in zip(rule.rations, rule.switches, strict=False)
    ]
    return f"Give {each(plan)} {', '.join(steps)}, otherwise {ration(plan, rule.rations[-1])}."


def fixed_comes_first(plan: GoodsPlan) -> bool:
    return bool(plan.rule.varies and plan.walk_forward and plan.walk_forward.verdict != "better")


def the_fixed_ration(plan: GoodsPlan) -> str:
    return f"Give {each(plan)} a fixed ration of {ration(plan, plan.fixed)}, however much is in the store."


def the_verdict(plan: GoodsPlan) -> str:
    walk = plan.walk_forward
    if not walk:
        return "The record is too short to test the rule on periods that it has not seen."
    unseen = (
        f"On {count(walk.periods, plan.record.period)} that they had not seen, plans like this lost "
        f"{percent(walk.results.rule.loss_share)} of supply"
    )
    if not any(step.rule.varies for step in walk.steps):
        return f"{unseen}, with a fixed ration."
    against = f"{unseen} and a fixed ration {percent(walk.results.fixed.loss_share)}"
    if walk.verdict == "mixed" and plan.backtest:
        last = plan.backtest.results
        return (
            f"{against}, but on the last third the fixed ration did better ({percent(last.fixed.loss_share)} "
            f"against {percent(last.rule.loss_share)}), so the rule does not reliably beat it."
        )
    outcome = "beats" if walk.verdict == "better" else "does no better than"
    weighed = " once your costs are counted" if plan.store.overflow_cost != plan.store.stockout_cost else ""
    return f"{against}, so the rule {outcome} a fixed ration{weighed}."


def when_to_plan_again(plan: GoodsPlan) -> Sentence:
    often = "as more records come in"
    if plan.walk_forward:
        often = f"about every {count(plan.walk_forward.plan_again_every, plan.record.period)}"
    sooner = ForTyping("or when `fairinv check` says so", "and when donations or visits change for good")
    return sentence(f"Plan again {often}, ", sooner, ".")
