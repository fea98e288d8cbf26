"""How to follow a rule, step by step. The card and the report share these words."""

from __future__ import annotations

import itertools
import math

from ..._support.rounding import significant
from ..._support.sentences import count
from ..evaluate.example import Case, Example
from ..evaluate.guide import has_a_sheet
from ..schema import GoodsPlan
from .amounts import (
    ALL_DIGITS,
    NOUNS,
    amount,
    amount_as_read,
    bare,
    counts_packs,
    demand_in_words,
    figure,
    give,
    pack_size,
    ration,
    ration_as_read,
    visits,
)
from .guide_words import when_to_count
from .limits import has_plenty_of_room, has_surplus_step, up_to_the_cap

#: The example of rounding takes an order of which about this many packs are filled.
_PACKS_IN_EXAMPLE = 4.3


def what_to_count(plan: GoodsPlan) -> str:
    if plan.store.shelf_life:
        fresh = " Count only what is still good."
    else:
        fresh = ""
    if plan.store.review is not None:
        return (
            f"Count what is on hand {when_to_count(plan)}, once that day's {_deliveries(plan)} are in, and "
            f"keep to its row until the next count.{fresh}"
        )
    if plan.store.ladder:
        return f"Count what is on hand once today's {_deliveries(plan)} are in, and find its row.{fresh}"
    period = plan.record.period
    return (
        f"Count the stock at the start of the {period}, before new {_deliveries(plan)}, and find its "
        f"row.{fresh}"
    )


def _deliveries(plan: GoodsPlan) -> str:
    if plan.record.demand_is == "other":
        return "deliveries"
    return "donations"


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
    if not has_surplus_step(plan):
        return None
    if has_a_sheet(plan):
        return (
            "On a day when goods would be lost, because they will not fit or will not last, the guide gives "
            f"more{up_to_the_cap(plan)}."
        )
    capacity = amount(plan, plan.capacity, 4)
    start = f"If you have more on hand than your room of {capacity}, divide the extra"
    if has_plenty_of_room(plan):
        start = "If some will not last until you next open, divide that amount"
    elif plan.store.shelf_life:
        start = (
            f"Work out how much will not last until you next open, and how much will not fit in your room of "
            f"{capacity}. Divide the larger amount"
        )
    if routine := plan.settings.routine:
        by = f"{amount(plan, routine.surplus_demand)}, which is what is ordered on a busy day"
    elif plan.record.orders:
        by = "what is ordered"
    else:
        by = f"the {NOUNS[plan.record.demand_is].several} you expect"
    down = ""
    if plan.store.pack:
        down = f", and round down to whole packs of {pack_size(plan, plan.store.pack)}"
        if not counts_packs(plan):
            down = ", and round down to a whole number"
    return (
        f"{start} by {by}{down}. If that is more than the table says, give that instead{up_to_the_cap(plan)}."
    )


def how_to_round_orders(plan: GoodsPlan) -> str | None:
    if not plan.store.order_pack:
        return None
    return (
        f"Round each filled order to whole packs of {pack_size(plan, plan.store.order_pack)}: to the nearest "
        "pack, or down if there is not enough."
    )


def when_there_is_too_little(plan: GoodsPlan) -> str:
    if not plan.store.shares:
        return "If there is not enough, buy in what is missing."
    if plan.store.guided:
        return f"Keep to these amounts while the goods last. If they run out, later {visits(plan)} get none."
    if plan.record.orders:
        return "If there is not enough, fill the same share of every order."
    text = "If there is not enough for all who are expected, share what there is equally."
    if plan.store.ladder and plan.store.pack:
        text += f" Never give less than {ration(plan, plan.store.pack)}: give that while it lasts."
    return text


def worked(plan: GoodsPlan, example: Example) -> list[str]:
    """Each sum starts from the figures as they are printed, so that a reader can repeat it."""
    lines = [_usual(plan, example.usual)]
    if plan.store.order_pack and example.usual.day.allocation:
        lines.append(_rounded_order(plan, example.usual.day.allocation, plan.store.order_pack))
    if example.surplus and has_surplus_step(plan):
        lines.append(_with_surplus(plan, example.surplus))
    return lines


def _usual(plan: GoodsPlan, case: Case) -> str:
    shelf = case.shelf
    total = ration_as_read(plan, case.day.allocation) * shelf.demand
    where = "on hand" if plan.store.ladder else "in stock"
    if shelf.expiring:
        on_hand = amount(plan, total, ALL_DIGITS)
        return (
            f"You expect {demand_in_words(plan, shelf.demand)}, and have {on_hand} on hand. None of it will "
            f"last until you next open. {_shared_out(plan, case)} That takes {on_hand}."
        )
    if plan.store.shelf_life and has_surplus_step(plan):
        where += ", all of which will last"
    source = ""
    if not plan.store.ladder and total > shelf.stock:
        source = f", from the stock and new {_deliveries(plan)}"
    return (
        f"You expect {demand_in_words(plan, shelf.demand)}, and have {amount(plan, shelf.stock, 4)} {where}. "
        f"{give(plan, ration(plan, case.day.allocation))}, which takes {amount(plan, total, ALL_DIGITS)}"
        f"{source}."
    )


def _rounded_order(plan: GoodsPlan, given: float, pack: float) -> str:
    share = ration_as_read(plan, given)
    order = significant(_PACKS_IN_EXAMPLE * pack / share * plan.unit.factor, 2) / plan.unit.factor
    return (
        f"For an order of {amount(plan, order)} that is {amount(plan, share * order, ALL_DIGITS)}, so give "
        f"{count(round(share * order / pack), 'pack')}."
    )


def _with_surplus(plan: GoodsPlan, case: Case) -> str:
    shelf = case.shelf
    lost = ration_as_read(plan, case.day.allocation) * shelf.demand
    if shelf.expiring:
        start = (
            f"Now suppose that you have {amount(plan, shelf.stock, 4)} on hand, and "
            f"{amount(plan, lost, ALL_DIGITS)} of it will not last."
        )
    else:
        stock = amount_as_read(plan, plan.capacity, 4) + lost
        start = (
            f"Now suppose that you have {amount(plan, stock, ALL_DIGITS)} on hand, which is "
            f"{amount(plan, lost, ALL_DIGITS)} over your room."
        )
    return f"{start} {_shared_out(plan, case)}"


def _shared_out(plan: GoodsPlan, case: Case) -> str:
    shelf = case.shelf
    given = ration_as_read(plan, case.day.allocation)
    lost = given * shelf.demand
    division = f"{figure(shelf.demand)} is {bare(plan, given, ALL_DIGITS)}"
    if plan.record.orders:
        division = f"{bare(plan, shelf.demand)} is {ration(plan, given)}"
    if math.isclose(case.day.allocation, plan.rule.up_to):
        most = ", which is the most"
    else:
        most = ""
    return (
        f"{bare(plan, lost, ALL_DIGITS)} ÷ {division}, which is more than the table's "
        f"{ration(plan, case.day.ration)}. {give(plan, ration(plan, case.day.allocation))}{most}."
    )
