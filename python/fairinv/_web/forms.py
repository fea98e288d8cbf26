"""What the page's forms hold, as it was typed, and what that is understood to mean."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeAlias

from .._planning.arguments import Arguments, ByGoods
from .._planning.measures import is_in_orders, is_whole_things, unit_for, who_comes
from .._planning.planner import too_rare
from .._planning.present.amounts import NOUNS
from .._planning.present.page_words import FIELDS
from .._planning.schema import WEEKDAYS, Contents, GoodsPlan, Unit, each_kind
from .._planning.search.openings import weekdays_of
from .._records.history import History
from .._records.options import Role
from .._records.spelling import value_key
from .._records.usual import Usual
from .._support.rounding import clean
from .._support.sentences import count
from . import typed
from .boxes import Box, Form, box, value_in
from .sizes import SizesForm, households_of, serves_households, sizes_form_for
from .typed import Understood

#: The parsed boxes of one row of the store's table.
Row: TypeAlias = dict[str, Box]

#: Goods that last fewer days than this lose too much under a weekly count.
_LEAST_LIFE_FOR_A_WEEK = 14
#: A group has these as a whole, and its members have none of their own.
_OF_THE_GROUP = ("delta", "max_ration", "review")
_LABELS = FIELDS | {"group": "group", "review": "day of the count"}


@dataclass(frozen=True)
class GoodsForm(Form):
    """One row of the store's table."""

    shelf_life: str = ""
    pack: str = ""
    capacity: str = ""
    delta: str = ""
    max_ration: str = ""
    review: str = ""
    group: str = ""
    #: A member's pack as a saved plan has it, in the unit of the records. It stands in for an empty box.
    saved_pack: str = ""


@dataclass(frozen=True)
class StoreForm(Form):
    shortfall: str = "share"
    ladder: bool = True
    max_short: str = ""
    #: What a guess of the supply was typed in.
    unit: str | None = None
    #: The boxes of the row for all the goods, and of each one's own.
    all: Mapping[str, str] = field(default_factory=dict)
    goods: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: The row of each group, whose amounts are in items.
    groups: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: A `SizesForm`.
    sizes: Mapping[str, Any] = field(default_factory=dict)
    #: For goods that last: a weekday, "weekly" for the best one, or empty to count at every opening.
    review: str = ""


@dataclass(frozen=True)
class ShelfForm(Form):
    stock: str = ""
    supply: str = ""
    demand: str = ""
    expiring: str = ""


def unit_of(history: History, name: str, asked: str | None) -> Unit:
    return unit_for(history, name, asked, may_shrink=True)


def most_title(history: History) -> str:
    """What the box for ``max_ration`` is called."""
    if is_in_orders(history):
        return "Most of an order to fill"
    return f"Most for one {NOUNS[who_comes(history)].one}"


def can_count_weekly(history: History) -> bool:
    return serves_households(history) and bool(len(weekdays_of(history.dates, history.period)))


def groups_in(history: History, store: StoreForm) -> dict[str, list[str]]:
    """The members of each group, which is spelt as its first member has it."""
    spellings: dict[str, str] = {}
    groups: dict[str, list[str]] = {}
    if serves_households(history):
        for name in history.goods:
            if group := " ".join(GoodsForm.of(store.goods.get(name, {})).group.split()):
                groups.setdefault(spellings.setdefault(value_key(group), group), []).append(name)
    # Goods that are alone in a group of their own name are in none.
    return {group: names for group, names in groups.items() if [*map(value_key, names)] != [value_key(group)]}


def understood(history: History, store: StoreForm) -> dict[str, Row]:
    """The parsed boxes of each of the goods, and then of each group.

    An empty one takes the row for all. Only the capacity is required.
    """
    groups = groups_in(history, store)
    members = {name for names in groups.values() for name in names}
    unplanned = too_rare(history)
    found = {}
    for name in history.goods or ("",):
        for_all = GoodsForm.of(store.all)
        if name in members:
            for_all = replace(for_all, **dict.fromkeys(_OF_THE_GROUP, ""))
        row = _parsed(history, store.goods.get(name, {}), for_all, unit_of(history, name, store.unit).shown)
        if name not in members:
            row["review"] = _review(history, store, store.goods.get(name, {}), [row["shelf_life"]])
            if name not in unplanned:
                _require_capacity(row)
        found[name] = row
    for group, names in groups.items():
        if fault := _fault_in_name(history, group):
            for name in names:
                found[name]["group"] = fault
        else:
            found[group] = _group_row(history, store, group, {name: found[name] for name in names})
    return found


def _parsed(history: History, own: Mapping[str, str], for_all: GoodsForm, unit: str) -> Row:
    texts = {key: str(text).strip() or vars(for_all)[key] for key, text in vars(GoodsForm.of(own)).items()}
    row = {key: box(typed.amount, texts[key], unit) for key in ("pack", "delta", "max_ration")}
    row["shelf_life"] = box(typed.periods, texts["shelf_life"], history.period)
    if is_in_orders(history):
        row["pack"] = box(typed.pack_of_orders, texts["pack"], unit)
        row |= {key: box(typed.share_of_order, texts[key]) for key in ("max_ration", "delta")}
    row["capacity"] = box(typed.capacity, texts["capacity"], unit)
    for key in ("capacity", "pack", "max_ration"):
        if isinstance(value := row[key], Understood) and not value.value:
            row[key] = ValueError("It cannot be 0. Type more")
    return row | {"review": box(typed.weekday, texts["review"], history), "group": None}


def _require_capacity(row: Row) -> None:
    row["capacity"] = row["capacity"] or ValueError("Type the most that you can hold, or choose plenty")


def _review(history: History, store: StoreForm, own: Mapping[str, str], lives: list[Box]) -> Box:
    """A row's own day, or else the store's if the goods last long enough."""
    if not can_count_weekly(history):
        return None
    text = GoodsForm.of(own).review.strip() or GoodsForm.of(store.all).review.strip()
    if not text and all(_lasts(life.value) for life in lives if isinstance(life, Understood)):
        text = store.review
    return box(typed.weekday, text, history)


def _lasts(days: float | None) -> bool:
    return days is None or days >= _LEAST_LIFE_FOR_A_WEEK


def _fault_in_name(history: History, group: str) -> ValueError | None:
    if value_key(group) in map(value_key, history.goods):
        return ValueError(f"Some goods are called “{group}”. Give the group another name")
    if "=" in group:
        return ValueError("Leave out the =")
    return None


def _group_row(history: History, store: StoreForm, group: str, members: dict[str, Row]) -> Row:
    """The group's own boxes. It also holds its members' rows to what a group needs of them."""
    own = store.groups.get(group, {})
    for_all = replace(GoodsForm.of(store.all), shelf_life="", pack="", capacity="")
    row = _parsed(history, own, for_all, "items")
    if row["pack"]:
        row["pack"] = ValueError("A group is counted in items. Change the packs of the goods in it")
    lives = [member["shelf_life"] for member in members.values()]
    row["review"] = _review(history, store, own, [row["shelf_life"]] if row["shelf_life"] else lives)
    for name, member in members.items():
        member["pack"] = member["pack"] or _pack_of_member(history, store, name)
        for key in _OF_THE_GROUP:
            if member[key]:
                member[key] = ValueError(f"Leave this empty, and type it for {group}")
        if row["shelf_life"]:
            member["shelf_life"] = None
        if row["capacity"]:
            member["capacity"] = None
        else:
            _require_capacity(member)
    return row


def _pack_of_member(history: History, store: StoreForm, name: str) -> Box:
    """What stands in for an empty box."""
    unit = unit_of(history, name, store.unit)
    if saved := GoodsForm.of(store.goods.get(name, {})).saved_pack:
        return box(typed.amount, typed.as_typed(float(saved) * unit.factor), unit.shown)
    if is_whole_things(history, name):
        return None
    return ValueError("A group is counted in items. Type how much is in one")


def _reviews(rows: dict[str, Row], members: set[str]) -> str | dict[str, str | None] | None:
    """One day if all the goods have the same."""
    days: dict[str, str | None] = {}
    for name, row in rows.items():
        day = value_in(row["review"], _label("review", name))
        if name not in members:
            days[name] = None if day is None else WEEKDAYS[int(day)]
    if len(set(days.values())) == 1:
        return days.popitem()[1]
    return {name: day for name, day in days.items() if day}


def _label(key: str, name: str, labels: Mapping[str, str] = _LABELS) -> str:
    return f"The {labels[key]}{name and f' of {name}'}"


def arguments_of(history: History, store: StoreForm) -> Arguments:
    """The planner's arguments, in the records' units. A capacity may still be `typed.PLENTY`."""
    rows = understood(history, store)
    groups = groups_in(history, store)
    labels = _LABELS | {"max_ration": most_title(history).lower()}
    for name, row in rows.items():
        value_in(row["group"], _label("group", name))

    def gathered(key: str) -> ByGoods | None:
        values = {}
        for name, row in rows.items():
            value = value_in(row[key], _label(key, name, labels))
            if value is not None:
                if key != "shelf_life" and name not in groups:
                    value /= unit_of(history, name, store.unit).factor
                values[name] = clean(value)
        return values if values and history.goods else values.get("")

    households = None
    if serves_households(history):
        households = households_of(history, SizesForm.of(store.sizes))
    max_short = None
    if store.shortfall == "share":
        max_short = value_in(box(typed.share, store.max_short), f"The {FIELDS['max_short']}")
    arguments = Arguments(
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
        households=households,
        groups=groups or None,
        review=_reviews(rows, {name for names in groups.values() for name in names}),
    )
    if arguments.ask_for_a_guide and not store.ladder:
        raise ValueError(
            "“Use just two rations” does not go with sizes of households, groups or a weekly count. Untick "
            "it under “More choices”, or clear those"
        )
    return arguments


def form_for(contents: Contents) -> StoreForm:
    """The form that a saved plan was made from. Its boxes name their units, so they suit any later
    records."""
    plans = each_kind(contents)
    first = next(iter(plans.values()))
    unit_of_guess = None
    if "supply" in contents.record.guessed and first.unit.shown != "units":
        unit_of_guess = first.unit.shown
    days = [WEEKDAYS[plan.store.review] for plan in plans.values() if plan.store.review is not None]
    review = next(iter(days), "")
    goods = {}
    groups = {}
    for name, plan in plans.items():
        row = replace(_row_for(plan), review=_own_review(plan, review))
        if plan.store.members:
            groups[name] = vars(replace(row, pack=""))
        else:
            goods[name] = vars(row)
        for member in plan.store.members:
            goods[member.name] = vars(GoodsForm(group=name, saved_pack=repr(member.pack)))
    return StoreForm(
        shortfall=first.store.shortfall,
        ladder=first.store.ladder,
        max_short=_as_percent(first.settings.max_short),
        unit=unit_of_guess,
        goods=goods,
        groups=groups,
        sizes=asdict(sizes_form_for(first.store.households)),
        review=review,
    )


def _own_review(plan: GoodsPlan, of_the_store: str) -> str:
    """Empty if the store's day would give these goods the count that they have."""
    own = "" if plan.store.review is None else WEEKDAYS[plan.store.review]
    if own == (of_the_store if _lasts(plan.store.shelf_life) else ""):
        return ""
    return own or "none"


def _row_for(plan: GoodsPlan) -> GoodsForm:
    """The boxes that would give this plan's settings again."""

    def text(value: float | None) -> str:
        if value is None or math.isinf(value):
            return ""
        number = typed.as_typed(value * plan.unit.factor)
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
