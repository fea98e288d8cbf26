"""The answer "plenty" for a store's capacity, which the app and the command line both take."""

from __future__ import annotations

from dataclasses import replace

from .._planning.arguments import Arguments, ByGoods
from .._planning.schema import PLENTY_OF_RECORDS
from .._records.history import History, supply_of
from .._records.spelling import value_key
from .typed import PLENTY


def with_plenty_as_amounts(arguments: Arguments, history: History) -> Arguments:
    """Replaces each capacity of `PLENTY` by the finite one that a plan's report words as plenty."""
    goods = {value_key(name): name for name in history.goods}

    def amount(name: str, own: float) -> float:
        if own != PLENTY:
            return own
        # A name that is not among the goods is left for the planner to refuse.
        return PLENTY_OF_RECORDS * float(supply_of(history, goods.get(value_key(name), "")).sum())

    given: ByGoods | None = arguments.capacity
    if given == PLENTY and history.goods:
        given = dict.fromkeys(history.goods, PLENTY)
    if given is None:
        return arguments
    if isinstance(given, int | float):
        return replace(arguments, capacity=amount("", given))
    return replace(arguments, capacity={name: amount(name, own) for name, own in given.items()})


def in_words(capacity: ByGoods | None) -> object:
    """The value of ``--capacity`` that gives these capacities."""
    if capacity is None or isinstance(capacity, int | float):
        return "plenty" if capacity == PLENTY else capacity
    if set(capacity.values()) == {PLENTY}:
        return "plenty"
    return {name: in_words(own) for name, own in capacity.items()}
