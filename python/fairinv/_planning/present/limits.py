"""The room and the cap on the ration. Either may be too large to matter, and its number is then not shown."""

from __future__ import annotations

from ..._support.sentences import ForTyping
from ..evaluate.example import usual_demand
from ..schema import GoodsPlan
from .amounts import amount, ration_for_whom

#: The option ``max_ration``, as the object of a verb.
THE_CAP = ForTyping("--max-ration", "the most for one person")

#: Where the demand is an amount, the quietest opening is taken to have this share of the usual demand.
_QUIETEST = 0.01


def has_plenty_of_room(plan: GoodsPlan) -> bool:
    return plan.capacity >= plan.record.plenty_of_room


def room(plan: GoodsPlan, capacity: float) -> str:
    """As in "the store has room for 600 kg"."""
    if capacity >= plan.record.plenty_of_room:
        return "plenty of room"
    return f"room for {amount(plan, capacity, 4)}"


def size_of_store(plan: GoodsPlan, capacity: float) -> str:
    """For a table's row or column that is headed "Room"."""
    if capacity >= plan.record.plenty_of_room:
        return "plenty"
    return amount(plan, capacity, 4)


def has_surplus_step(plan: GoodsPlan) -> bool:
    """Whether the rule hands out what would be lost, and anything can be lost."""
    return plan.rule.hands_out_surplus and bool(plan.store.shelf_life or not has_plenty_of_room(plan))


def up_to_the_cap(plan: GoodsPlan) -> str:
    """The end of a sentence. It is empty if a full store and the largest delivery would not reach the cap."""
    record = plan.record
    most_on_hand = min(plan.capacity, record.supply) + (record.largest_supply or record.supply)
    least_demand = 1.0
    if record.orders or record.demand_is == "other":
        least_demand = _QUIETEST * usual_demand(plan)
    if plan.rule.up_to * least_demand > most_on_hand:
        return ""
    return f", up to {ration_for_whom(plan, plan.rule.up_to)}"
