"""The arguments of `plan`, and from them a checked request for each kind of goods."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from .._records.history import History
from .._records.spelling import value_key
from .._specs.models import SHORTFALLS, checked_shelf_life
from .._support.checks import brief, choice, integer, number
from .._support.seeds import Seed, as_seed
from .._support.sentences import Flag, Keyword, Refusal, in_python, sentence
from .households import Households, mix_of
from .measures import is_in_orders, is_whole_things
from .reviews import review_day
from .schema import HouseholdMix, Store
from .search.request import PlanRequest

ByGoods: TypeAlias = float | Mapping[str, float]
_MOST_GOODS_SHOWN = 30


@dataclass(frozen=True)
class Arguments:
    """As they were given."""

    capacity: ByGoods | None = None
    delta: ByGoods | None = None
    pack: ByGoods | None = None
    shelf_life: ByGoods | None = None
    overflow_cost: ByGoods = 1
    stockout_cost: ByGoods = 1
    shortfall: str = "buy"
    max_loss: float | None = None
    max_short: float | None = None
    unit: str | None = None
    block_length: int | None = None
    seed: Seed = 0
    tune: bool | None = None
    ladder: bool = False
    max_ration: ByGoods | None = None
    households: Households | None = None
    groups: Mapping[str, Sequence[str]] | None = None
    review: str | Mapping[str, str | None] | None = None

    @property
    def ask_for_a_guide(self) -> bool:
        return not (self.households is None and self.groups is None and self.review is None)

    def given(self) -> dict[str, object]:
        """Those that differ from their defaults."""
        defaults = vars(Arguments())
        return {name: value for name, value in vars(self).items() if value != defaults[name]}


def by_goods(arguments: Arguments, history: History) -> dict[str, Arguments]:
    """The arguments of each kind of goods, with no mapping left. A lone kind has the name ""."""
    if not isinstance(arguments.unit, str | None):
        raise TypeError(f"unit={brief(arguments.unit)} is not text; pass a name such as 'kg'")
    if arguments.ask_for_a_guide and arguments.ladder in (True, False):
        arguments = replace(arguments, ladder=True)
    # Once for all the goods, so that one recorded number repeats the whole plan.
    arguments = replace(arguments, seed=as_seed(arguments.seed), tune=_tunes(arguments, history))
    found = dict.fromkeys(history.goods or ("",), arguments)
    for argument in (
        "capacity",
        "delta",
        "shelf_life",
        "pack",
        "max_ration",
        "overflow_cost",
        "stockout_cost",
        "review",
    ):
        given = getattr(arguments, argument)
        default = getattr(Arguments(), argument)
        if isinstance(given, Mapping):
            values = {goods_named(argument, name, history.goods): value for name, value in given.items()}
            found = {
                name: replace(own, **{argument: values.get(name, default)}) for name, own in found.items()
            }
    return found


def _tunes(arguments: Arguments, history: History) -> bool:
    if arguments.ladder not in (True, False):
        raise TypeError(f"ladder={brief(arguments.ladder)} is not a flag; pass True or False")
    if arguments.ladder and arguments.tune is not None and not arguments.tune:
        raise ValueError(
            "tune=False (--no-tune) forbids the search that finds a ladder; leave out one of the two"
        )
    if arguments.tune is not None:
        return arguments.tune
    has_limits = any(
        value is not None
        for value in (arguments.shelf_life, arguments.max_short, arguments.pack, arguments.max_ration)
    )
    return has_limits or arguments.ladder or arguments.shortfall != "buy" or bool(history.goods)


def goods_named(argument: str, name: str, goods: tuple[str, ...], which: str = "") -> str:
    spellings = {value_key(known): known for known in goods}
    if value_key(name) in spellings:
        return spellings[value_key(name)]
    problem = sentence(
        Keyword(argument), f"{which} names {name!r}, which is not among the goods in the records; "
    )
    if not goods:
        instead = {"groups": "leave it out", "review": "pass one day"}.get(argument, "pass one number")
        raise Refusal(problem, f"{instead}, or read the records with ", Flag("goods"))
    near = "".join(f"did you mean {other!r}? " for other in difflib.get_close_matches(str(name), goods, 1))
    raise Refusal(problem, f"{near}use any of {[*goods[:_MOST_GOODS_SHOWN]]}")


def checked_request(own: Arguments, history: History, name: str, is_guided: bool = False) -> PlanRequest:
    """``own`` is one of the values of `by_goods`. If any of the goods follow a guide, all of them do."""
    which = f"[{name!r}]" if name else ""
    capacity = _optional("capacity" + which, own.capacity, positive=True)
    pack = _optional("pack" + which, own.pack, positive=True)
    delta = _optional("delta" + which, own.delta)
    max_loss = _optional("max_loss" + which, own.max_loss)
    max_short = _optional("max_short" + which, own.max_short)
    max_ration = _optional("max_ration" + which, own.max_ration, positive=True)
    order_pack = None
    if pack and pack >= 1 and is_in_orders(history):
        # The ration is a share of an order, which cannot go up in steps of the whole order or more.
        order_pack = pack
        pack = None
    if max_ration is None and history.demand.ndim == 2:
        # Nobody is given more than they ordered.
        max_ration = 1.0
    if capacity is None and max_loss is None:
        raise Refusal(
            Keyword("capacity"),
            f"{which} is missing; give the store's room with ",
            Flag("capacity"),
            ", or a goal with ",
            Flag("max_loss"),
        )
    _check_limits(max_loss, max_short, choice("shortfall", own.shortfall, SHORTFALLS))
    if own.tune not in (None, True, False):
        raise TypeError(f"tune={brief(own.tune)} is not a flag; pass True, False or None")
    households = _households(own.households, history)
    if households:
        if pack is None and is_whole_things(history, name):
            pack = 1.0
        if pack:
            # A band narrower than a pack still moves the amounts of larger households.
            _check_pack(which, pack, None, capacity, max_ration, min(households.weights))
    elif pack:
        _check_pack(which, pack, delta, capacity, max_ration)
    store = Store(
        shelf_life=shelf_life_in_periods(which, own.shelf_life, history.period),
        overflow_cost=number("overflow_cost" + which, own.overflow_cost, 0),
        stockout_cost=number("stockout_cost" + which, own.stockout_cost, 0),
        shortfall=own.shortfall,
        pack=pack,
        ladder=bool(own.ladder),
        max_ration=max_ration,
        order_pack=order_pack,
        guided=is_guided or own.ask_for_a_guide,
        households=households,
        review=review_day(own.review, history, which),
    )
    block_length = own.block_length
    if block_length is not None:
        block_length = integer("block_length", block_length, 1, len(history.demand))
    return PlanRequest(
        store, capacity, delta, max_loss, max_short, block_length, as_seed(own.seed), bool(own.tune)
    )


def _households(given: object, history: History) -> HouseholdMix | None:
    if given is None:
        return None
    if not isinstance(given, Households):
        raise TypeError(
            f"households={brief(given)} is not a Households; pass "
            f"fairinv.Households({{1: 0.4, 2: 0.3, 3: 0.3}})"
        )
    if is_in_orders(history):
        raise Refusal(
            Keyword("households"),
            f" is for a store that serves people, but the demand {history.columns[1]!r} is an amount of the "
            "goods; leave it out, or name a column that counts people",
        )
    return mix_of(given)


def _optional(name: str, given: Any, positive: bool = False) -> float | None:
    if given is None:
        return None
    return number(name, given, 0, positive=positive)


def _check_limits(max_loss: float | None, max_short: float | None, shortfall: str) -> None:
    for name, share, whole in (
        ("max_loss", max_loss, "all the supply"),
        ("max_short", max_short, "every visit"),
    ):
        if share is not None and share >= 1:
            raise Refusal(
                f"{name}={share:g} is {whole} or more; pass a share such as 0.05, or ", Flag(name, "5%")
            )
    if shortfall == "buy" and max_short is not None:
        raise Refusal(
            f"max_short={max_short:g} limits visits that go short, and none do when shortfalls are bought; "
            "add ",
            Flag("shortfall", "share"),
            in_python("shortfall='share'"),
        )


def _check_pack(
    which: str,
    pack: float,
    delta: float | None,
    capacity: float | None,
    max_ration: float | None,
    least_weight: float = 1.0,
) -> None:
    least_ration = pack / least_weight
    if max_ration and least_ration > max_ration * (1 + 1e-9):
        whose = "" if least_weight == 1 else ", for the smallest household"
        raise Refusal(
            Keyword("max_ration"),
            f"{which}={max_ration:g} is less than one pack, {pack:g}{whose}; allow {least_ration:g} or more, "
            "or give a smaller ",
            Keyword("pack"),
        )
    if delta and pack > delta * (1 + 1e-9):
        band = Keyword("delta")
        raise Refusal(
            f"pack{which}={pack:g} is wider than the band, ",
            band,
            f"={delta:g}, so no two rations fit in it; use a ",
            band,
            f" of {pack:g} or more, a smaller pack, or ",
            band,
            " 0 for a fixed ration",
        )
    if capacity and pack > capacity:
        raise ValueError(
            f"pack{which}={pack:g} is more than the capacity, {capacity:g}; give both in the unit of the "
            "records"
        )


def shelf_life_in_periods(which: str, given: Any, period: str) -> int | None:
    if given is not None and 0 < number("shelf_life" + which, given) < 1:
        raise Refusal(
            Keyword("shelf_life"),
            f"{which}={given:g} is shorter than a {period}, the records' period; read them by a shorter ",
            Flag("period"),
            f", or pass 1 for goods that do not outlast the {period} they come in",
        )
    return checked_shelf_life("shelf_life" + which, given)
