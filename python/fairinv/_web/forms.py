"""What the page's forms hold. Amounts are in the unit that is shown."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from .._planning.arguments import Arguments, ByGoods
from .._planning.measures import unit_for
from .._records.history import History
from .._support.checks import number
from .._support.rounding import clean
from .page_words import FIELDS


@dataclass(frozen=True)
class _Form:
    @classmethod
    def of(cls, sent: Mapping[str, Any]) -> Self:
        """The page keeps more in its objects than it means to send."""
        return cls(
            **{field.name: sent[field.name] for field in fields(cls) if sent.get(field.name) is not None}
        )


@dataclass(frozen=True)
class StoreForm(_Form):
    shortfall: str = "buy"
    #: In percent.
    max_short: float | None = None


@dataclass(frozen=True)
class GoodsForm(_Form):
    capacity: float | None = None
    delta: float | None = None
    pack: float | None = None
    shelf_life: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                number(FIELDS[name], value, 0, positive=name != "delta")


@dataclass(frozen=True)
class ShelfForm(_Form):
    stock: float | None = None
    supply: float = 0


def arguments_of(history: History, store: StoreForm, goods: dict[str, GoodsForm]) -> Arguments:
    def gathered(pick: Callable[[GoodsForm], float | None], is_amount: bool = True) -> ByGoods | None:
        values = {}
        for name, form in goods.items():
            if (value := pick(form)) is not None:
                factor = unit_for(history, name, None, may_shrink=True).factor if is_amount else 1
                values[name] = clean(value / factor)
        return values if values and history.goods else values.get("")

    max_short = None
    if store.shortfall == "share" and store.max_short is not None:
        max_short = clean(store.max_short / 100)
    return Arguments(
        capacity=gathered(lambda form: form.capacity),
        delta=gathered(lambda form: form.delta),
        pack=gathered(lambda form: form.pack),
        shelf_life=gathered(lambda form: form.shelf_life, is_amount=False),
        shortfall=store.shortfall,
        max_short=max_short,
        tune=True,
    )
