"""The answer "plenty" for a store's capacity, which the app and the command line both take."""

from __future__ import annotations

from dataclasses import replace

from .._planning.arguments import Arguments, ByGoods
from .._planning.evaluate.grouping import grouped
from .._planning.groups import checked_groups
from .._planning.schema import PLENTY_OF_RECORDS
from .._records.history import History, supply_of
from .._records.spelling import value_key
from .typed import PLENTY


def with_plenty_as_amounts(arguments: Arguments, history: History) -> Arguments:
    """Replaces each capacity of `PLENTY` by the finite one that a plan's report words as plenty."""
    groups = checked_groups(arguments, history)
    # A group's supply is in items. It takes the place of a member that has its name.
    supplies = {
        value_key(name): supply_of(kept, name)
        for kept in (history, grouped(history, groups))
        for name in kept.goods
    }

    def amount(name: str, own: float) -> float:
        if own != PLENTY:
            return own
        # A name that is not among the goods is left for the planner to refuse.
        return PLENTY_OF_RECORDS * float(supplies.get(value_key(name), history.supply).sum())

    given: ByGoods | None = arguments.capacity
    if given == PLENTY and history.goods:
        given = dict.fromkeys(history.goods, PLENTY)
    if given is None:
        return arguments
    if isinstance(given, int | float):
        return replace(arguments, capacity=amount("", given))
    by_key = {value_key(name): own for name, own in given.items()}
    # Rounding could leave the sum of its members' capacities just short of plenty.
    unlimited = {
        group: PLENTY
        for group, members in groups.items()
        if value_key(group) not in by_key
        and any(by_key.get(value_key(own.name)) == PLENTY for own in members)
    }
    capacity = {name: amount(name, own) for name, own in {**given, **unlimited}.items()}
    return replace(arguments, capacity=capacity)


def in_words(capacity: ByGoods | None) -> object:
    """The value of ``--capacity`` that gives these capacities."""
    if capacity is None or isinstance(capacity, int | float):
        return "plenty" if capacity == PLENTY else capacity
    if set(capacity.values()) == {PLENTY}:
        return "plenty"
    return {name: in_words(own) for name, own in capacity.items()}
