"""A demand so far from the supply that a column or a unit is probably wrong."""

from __future__ import annotations

from collections.abc import Iterator

from .. import vocabulary
from ..columns.guesses import counts_people
from ..notes import Note, warning
from ..spelling import words
from ..values.units import factor_between, unit_in
from .entries import Entries
from .periods import Periods

#: Two totals in one unit are far apart if either is this many times the other.
_FAR_IN_ONE_UNIT = 5
#: The least and the most kilograms or litres that are plausible for each person or order.
_PLAUSIBLE_RATION = (0.05, 500)
#: The same in a unit of unknown size, which may be anything from pallets to tablets.
_PLAUSIBLE_IN_ANY_UNIT = (0.01, 1000)
#: Words for what goes out that may count people or orders, and not goods.
_MAY_COUNT_PEOPLE = {"served", "orders", "distributions", "handouts", "issues"}


def notes_on_balance(supply: Entries, demand: Entries, periods: Periods, per_goods: bool) -> Iterator[Note]:
    """A warning for the record, or for each of the goods with its own demand, that is far out of balance."""
    if per_goods:
        totals = zip(supply.goods, periods.supply.sum(axis=0), periods.demand.sum(axis=0), strict=True)
        for name, came, wanted in totals:
            if came and wanted and not 1 / _FAR_IN_ONE_UNIT <= came / wanted <= _FAR_IN_ONE_UNIT:
                yield _far_apart(f"The supply of {name!r}", came, "its demand", wanted)
        return
    came = periods.supply.sum()
    wanted = periods.demand.sum()
    least, most = _plausible_ratios(supply, demand)
    if came and wanted and not least <= came / wanted <= most:
        yield _far_apart(f"The supply, {supply.name!r},", came, f"the demand, {demand.name!r},", wanted)


def _plausible_ratios(supply: Entries, demand: Entries) -> tuple[float, float]:
    """The range of the supply for each unit of demand, as the two are written."""
    supply_unit = unit_in(supply.name) or supply.units.get("", "")
    demand_unit = unit_in(demand.name) or demand.units.get("", "")
    factor = None
    if supply_unit and demand_unit:
        factor = factor_between(demand_unit, supply_unit)
    elif not supply_unit and not demand_unit and _is_the_same_goods_going_out(supply.name, demand.name):
        factor = 1
    if factor:
        return factor / _FAR_IN_ONE_UNIT, factor * _FAR_IN_ONE_UNIT
    if one_kilogram := factor_between("kg", supply_unit) or factor_between("l", supply_unit):
        least, most = _PLAUSIBLE_RATION
        return least * one_kilogram, most * one_kilogram
    return _PLAUSIBLE_IN_ANY_UNIT


def _is_the_same_goods_going_out(supply: str, demand: str) -> bool:
    """Whether the demand's heading only adds a direction to the supply's, as "Tins out" does to "Tins in"."""
    added = set(words(demand)) - set(words(supply))
    if counts_people(demand) or added & _MAY_COUNT_PEOPLE or demand == "rows":
        return False
    return all(map(vocabulary.GOES_OUT.fullmatch, added))


def _far_apart(supply: str, came: float, demand: str, wanted: float) -> Note:
    return warning(
        f"{supply} adds up to {came:,.10g} and {demand} to {wanted:,.10g}, which are far apart; check the "
        "columns and their units."
    )
