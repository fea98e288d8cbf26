"""How to follow a rule, step by step. The card and the report share these words."""

from __future__ import annotations

import itertools
import math

from ..evaluate.example import Case, Example
from ..schema import GoodsPlan
from .amounts import NOUNS, amount, bare, demand_in_words, each, figure, give, per_visit, ration


def what_to_count(plan: GoodsPlan) -> str:
    fresh = " Count only what is still good." if plan.store.shelf_life else ""
    if plan.store.ladder:
        return f"Count what is on hand once today's {_deliveries(plan)} are in, and find its row.{fresh}"
    period = plan.record.period
    return (
        f"Count the stock at the start of the {period}, before new {_deliveries(plan)}, and find its "
        f"row.{fresh}"
    )


def _deliveries(plan: GoodsPlan) -> str:
    return "deliveries" if plan.record.demand_is == "other" else "donations"


def rows(plan: GoodsPlan) -> list[tuple[str, float]]:
    """The amounts that each row is for, and its ration."""
    rule = plan.rule
    if not rule.delta:
        return [("any amount", rule.least)]
    between = [
        f"{bare(plan, low, 4)} to under {amount(plan, high, 4)}"
        for low, high in itertools.pairwise(rule.switches)
    ]
    spans = [
        f"under {amount(plan, rule.switches[0], 4)}",
        *between,
        f"{amount(plan, rule.switches[-1], 4)} or more",
    ]
    return list(zip(spans, rule.rations, strict=True))


def what_would_be_lost(plan: GoodsPlan) -> str | None:
    if not plan.rule.hands_out_surplus:
        return None
    lost = f"what is over your room of {amount(plan, plan.capacity, 4)}"
    if plan.store.shelf_life:
        lost = f"what will not last until you next open, or {lost} if that is more"
    by = "what is ordered" if plan.record.orders else f"the {NOUNS[plan.record.demand_is].several} you expect"
    down = ", and round down" if plan.store.pack else ""
    return (
        f"Work out {lost}. Divide it by {by}{down}. If that is more than the table says, give that instead, "
        f"up to {ration(plan, plan.rule.up_to)} for {each(plan)}."
    )


def when_there_is_too_little(plan: GoodsPlan) -> str:
    if not plan.store.shares:
        return "If there is not enough, buy in what is missing."
    if plan.record.orders:
        return "If there is not enough, fill the same share of every order."
    text = "If there is not enough for all who are expected, share what there is equally."
    if plan.store.ladder and plan.store.pack:
        text += f" Never give less than {ration(plan, plan.store.pack)}: give that while it lasts."
    return text


def worked(plan: GoodsPlan, example: Example) -> list[str]:
    usual, given = example.usual, give(plan, ration(plan, example.usual.day.allocation))
    where = "on hand" if plan.store.ladder else "in stock"
    lines = [
        f"You expect {demand_in_words(plan, usual.shelf.demand)}, and have "
        f"{amount(plan, usual.shelf.stock, 4)} {where}. {given}, which takes "
        f"{amount(plan, usual.day.total, 4)}."
    ]
    return [*lines, _with_surplus(plan, example.surplus)] if example.surplus else lines


def _with_surplus(plan: GoodsPlan, case: Case) -> str:
    shelf, lost = case.shelf, max(case.shelf.expiring, case.shelf.stock - plan.capacity)
    if lost == shelf.expiring:
        start = f"Now suppose that {amount(plan, lost, 4)} of it will not last."
    else:
        start = (
            f"Now suppose that you have {amount(plan, shelf.stock, 4)} on hand, which is "
            f"{amount(plan, lost, 4)} over your room."
        )
    quotient = per_visit(plan, lost / shelf.demand) if plan.record.orders else bare(plan, lost / shelf.demand)
    divisor = bare(plan, shelf.demand, 6) if plan.record.orders else figure(shelf.demand, 6)
    most = ", which is the most" if math.isclose(case.day.allocation, plan.rule.up_to) else ""
    return (
        f"{start} {bare(plan, lost, 4)} ÷ {divisor} is {quotient}, which is more than the table's "
        f"{per_visit(plan, case.day.ration, 8)}. {give(plan, ration(plan, case.day.allocation))}{most}."
    )
