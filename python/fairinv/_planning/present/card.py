"""The ration card for the counter: one page for each kind of goods."""

from __future__ import annotations

from typing import NamedTuple

from ..evaluate.example import example_of
from ..evaluate.guide import has_a_sheet
from ..schema import Contents, GoodsPlan, each_kind
from . import steps
from .advice import opening_days
from .amounts import ALL_DIGITS, bare, counts_packs, each, pack_size, plural, ration, ration_as_read
from .guide_card import render_guide_card
from .plan_warnings import guess, short_record
from .templates import template
from .troubles import trouble_with

#: The household sizes that get a column on the card.
_HOUSEHOLDS = range(2, 7)


class Row(NamedTuple):
    span: str
    ration: str
    #: The amount for each size of household.
    households: list[str]


class Page(NamedTuple):
    name: str
    #: It is None if the ration is the same whatever the stock.
    first_step: str | None
    #: The headings of the first two columns.
    counted: str
    given: str
    rows: list[Row]
    #: What the households' amounts are in.
    measure: str
    later_steps: list[str]
    example: list[str]
    caution: str | None
    opening_days: str | None


def render_card(contents: Contents) -> str:
    if any(map(has_a_sheet, each_kind(contents).values())):
        return render_guide_card(contents)
    return template("card.html").render(about=contents, pages=pages(contents), sizes=households(contents))


def households(contents: Contents) -> range:
    """The sizes that the card has columns for."""
    if contents.record.demand_is == "people":
        return _HOUSEHOLDS
    return range(0)


def pages(contents: Contents) -> list[Page]:
    """Goods that follow a guide have none."""
    plans = each_kind(contents).items()
    return [_page(name, plan, households(contents)) for name, plan in plans if not has_a_sheet(plan)]


def _page(name: str, planned: GoodsPlan, sizes: range) -> Page:
    plan = planned.as_advised()
    pack = planned.store.pack
    later = [
        steps.what_would_be_lost(plan),
        steps.how_to_round_orders(plan),
        steps.when_there_is_too_little(plan),
    ]
    if plan.store.shelf_life:
        later.append("Hand out the oldest first.")
    return Page(
        name=name,
        first_step=steps.what_to_count(plan) if plan.rule.delta else None,
        counted="On hand" if plan.store.ladder else "Stock",
        given=("Fill, of " if plan.record.orders else "For ") + each(plan),
        rows=[
            Row(span, ration(plan, given), [_for_household(plan, given, size) for size in sizes])
            for span, given in steps.rows(plan)
        ],
        measure=f"packs of {pack_size(plan, pack)}"
        if pack and counts_packs(plan)
        else plural(plan.unit.shown),
        later_steps=[step for step in later if step],
        example=steps.worked(plan, example_of(plan)),
        caution=_caution(planned),
        opening_days=opening_days(plan),
    )


def _caution(plan: GoodsPlan) -> str | None:
    cautions = [guess(plan) or short_record(plan)]
    if trouble := trouble_with(plan):
        cautions.insert(0, f"{trouble.statement} The report says what would help.")
    return " ".join(filter(None, cautions)) or None


def _for_household(plan: GoodsPlan, given: float, size: int) -> str:
    if pack := plan.store.pack:
        return f"{round(size * given / pack):,}"
    return bare(plan, size * ration_as_read(plan, given), ALL_DIGITS)
