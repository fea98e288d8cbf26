"""What the page's forms hold, as it was typed, and what that is understood to mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypeAlias

from .._planning.arguments import Arguments, ByGoods
from .._planning.measures import is_in_orders, unit_for, who_comes
from .._planning.planner import too_rare
from .._planning.present.amounts import NOUNS, figure
from .._planning.present.page_words import FIELDS
from .._planning.schema import Contents, GoodsPlan, Unit, each_kind
from .._records.history import History
from .._records.options import Role
from .._records.usual import Usual
from .._support.rounding import clean
from .._support.sentences import count
from . import typed
from .typed import Understood

#: A box's meaning, what is wrong with it, or None if it is empty.
Box: TypeAlias = Understood | ValueError | None

#: Words that clear a box for one kind of goods, overriding the row for all.
_NOTHING = ("none", "no", "any", "keeps", "never", "-", "–")


@dataclass(frozen=True)
class _Form:
    @classmethod
    def of(cls, sent: Mapping[str, Any]) -> Self:
        """Builds the form from the page's object, ignoring nulls and unknown keys."""
        return cls(**{box.name: sent[box.name] for box in fields(cls) if sent.get(box.name) is not None})


@dataclass(frozen=True)
class GoodsForm(_Form):
    """One row of the store's table."""

    shelf_life: str = ""
    pack: str = ""
    capacity: str = ""
    delta: str = ""
    max_ration: str = ""


@dataclass(frozen=True)
class StoreForm(_Form):
    shortfall: str = "share"
    ladder: bool = True
    max_short: str = ""
    #: What a guess of the supply was typed in.
    unit: str | None = None
    #: The boxes of the row for all the goods, and of each one's own.
    all: Mapping[str, str] = field(default_factory=dict)
    goods: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class ShelfForm(_Form):
    stock: str = ""
    supply: str = ""
    demand: str = ""
    expiring: str = ""


def box(read: Callable[..., Understood], text: object, *more: str) -> Box:
    """Parses a box's text with ``read``.

    An error is returned, not raised, so that each box can show its own.
    """
    if not str(text).strip() or str(text).strip().casefold() in _NOTHING:
        return None
    try:
        return read(str(text), *more)
    except ValueError as error:
        return error


def value_in(found: Box, label: str) -> float | None:
    """A box's number, or None if it is empty. It raises the box's error under that ``label``."""
    if isinstance(found, ValueError):
        raise ValueError(f"{label}: {found}")
    return found.value if found else None


def unit_of(history: History, name: str, asked: str | None) -> Unit:
    return unit_for(history, name, asked, may_shrink=True)


def most_title(history: History) -> str:
    """What the box for ``max_ration`` is called."""
    if is_in_orders(history):
        return "Most of an order to fill"
    return f"Most for one {NOUNS[who_comes(history)].one}"


def understood(history: History, store: StoreForm) -> dict[str, dict[str, Box]]:
    """The parsed boxes of each of the goods.

    An empty one takes the row for all. Only the capacity is required.
    """
    for_all = vars(GoodsForm.of(store.all))
    found = {}
    unplanned = too_rare(history)
    for name in history.goods or ("",):
        unit = unit_of(history, name, store.unit)
        own = vars(GoodsForm.of(store.goods.get(name, {})))
        texts = {key: str(text).strip() or for_all[key] for key, text in own.items()}
        row = {key: box(typed.amount, text, unit.shown) for key, text in texts.items()}
        row["shelf_life"] = box(typed.periods, texts["shelf_life"], history.period)
        if is_in_orders(history):
            row["pack"] = box(typed.pack_of_orders, texts["pack"], unit.shown)
            row |= {key: box(typed.share_of_order, texts[key]) for key in ("max_ration", "delta")}
        row["capacity"] = box(typed.capacity, texts["capacity"], unit.shown)
        if row["capacity"] is None and name not in unplanned:
            row["capacity"] = ValueError("Type the most that you can hold, or choose plenty")
        for key in ("capacity", "pack", "max_ration"):
            if isinstance(value := row[key], Understood) and not value.value:
                row[key] = ValueError("It cannot be 0. Type more")
        found[name] = row
    return found


def arguments_of(history: History, store: StoreForm) -> Arguments:
    """The planner's arguments, in the records' units. A capacity may still be `typed.PLENTY`."""
    rows = understood(history, store)
    labels = FIELDS | {"max_ration": most_title(history).lower()}

    def gathered(key: str) -> ByGoods | None:
        values = {}
        for name, row in rows.items():
            value = value_in(row[key], f"The {labels[key]}{name and f' of {name}'}")
            if value is not None:
                factor = 1 if key == "shelf_life" else unit_of(history, name, store.unit).factor
                values[name] = clean(value / factor)
        return values if values and history.goods else values.get("")

    max_short = None
    if store.shortfall == "share":
        max_short = value_in(box(typed.share, store.max_short), f"The {FIELDS['max_short']}")
    return Arguments(
        capacity=gathered("capacity"),
        delta=gathered("delta"),
        pack=gathered("pack"),
        shelf_life=gathered("shelf_life"),
        shortfall=store.shortfall,
        max_short=max_short,
        unit=store.unit,
        tune=None if store.ladder else True,
        ladder=store.ladder,
        max_ration=gathered("max_ration"),
    )


def form_for(contents: Contents) -> StoreForm:
    """The form that a saved plan was made from. Its boxes name their units, so they suit any later
    records."""
    plans = each_kind(contents)
    first = next(iter(plans.values()))
    unit_of_guess = None
    if "supply" in contents.record.guessed and first.unit.shown != "units":
        unit_of_guess = first.unit.shown
    return StoreForm(
        shortfall=first.store.shortfall,
        ladder=first.store.ladder,
        max_short=_as_percent(first.settings.max_short),
        unit=unit_of_guess,
        goods={name: vars(_row_for(plan)) for name, plan in plans.items()},
    )


def _row_for(plan: GoodsPlan) -> GoodsForm:
    """The boxes that would give this plan's settings again."""

    def text(value: float | None) -> str:
        if value is None or math.isinf(value):
            return ""
        number = figure(value * plan.unit.factor, 12).replace(",", "")
        # With three decimals it could be read as thousands.
        number += "0" if len(number.partition(".")[2]) == 3 else ""
        if plan.unit.shown == "units":
            return number
        return f"{number} {plan.unit.shown}"

    store = plan.store
    band = None if plan.band_was_chosen else plan.settings.band
    life = ""
    if store.shelf_life:
        life = count(store.shelf_life, plan.record.period).replace(",", "")
    capacity = "plenty" if plan.capacity >= plan.record.plenty_of_room else text(plan.capacity)
    if plan.record.orders:
        pack = text(store.order_pack) or _as_percent(store.pack)
        is_the_default = plan.record.per_goods and store.max_ration == 1
        most = "" if is_the_default else _as_percent(store.max_ration)
        return GoodsForm(life, pack, capacity, _as_percent(band), most)
    return GoodsForm(life, text(store.pack), capacity, text(band), text(store.max_ration))


def _as_percent(share: float | None) -> str:
    if share is None or math.isinf(share):
        return ""
    return f"{100 * share:g}%"


def guess_of(role: Role, texts: Mapping[str, str]) -> tuple[Usual, str]:
    """A guess and its unit, from the boxes for a usual, a quiet and a busy week. A supply defaults to kg."""
    if not texts.get("amount", "").strip():
        raise ValueError("Give a figure for a usual week")
    unit = typed.number_and_unit(texts["amount"])[1] or ("kg" if role == "supply" else "people")
    amount, quiet, busy = (
        value_in(box(typed.amount, texts.get(key, ""), unit), f"A {label} week")
        for key, label in (("amount", "usual"), ("quiet", "quiet"), ("busy", "busy"))
    )
    if not amount:
        raise ValueError("A usual week must have more than nothing")
    if (quiet or 0) > amount or (busy is not None and busy < amount):
        raise ValueError("A quiet week cannot have more than a usual one, nor a busy week less")
    return Usual(amount, "week", quiet, busy), unit
