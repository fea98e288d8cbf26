"""The pages for making the distribution guide with no computer: tables to copy from, and a blank sheet."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._support.rounding import clean
from ..evaluate.lookup import LookupRow, counting_step, lookup_rows, surplus_rows
from ..schema import Contents, GoodsPlan, each_kind
from .advice import opening_days
from .amounts import ALL_DIGITS, amount, bare, plural
from .guide_words import cell_number, cell_unit, counts_text, when_to_count
from .limits import has_plenty_of_room, has_surplus_step
from .plan_warnings import guess, short_record
from .sheet import Column, label_of, shared_columns, what_a_cell_counts
from .templates import template
from .troubles import trouble_with

#: Two tables fit side by side if they have at most this many columns of sizes.
_NARROW = 6
#: The height that the rows of the blank sheet share, in points.
_BLANK_HEIGHT = 600


class Row(NamedTuple):
    counts: str
    cells: list[str]
    extra: str


class Lookup(NamedTuple):
    """The table of one group, or of one kind of goods."""

    name: str
    about: str
    #: The small type on the blank sheet.
    note: str
    rows: list[Row]
    has_extra: bool
    #: Ranges of the count, each with the packs to set out.
    set_out: list[tuple[str, str]]
    caution: str | None


def render_guide_card(contents: Contents) -> str:
    plans = [*each_kind(contents).values()]
    first = plans[0]
    tables = [lookup_rows(plan) + (surplus_rows(plan) if has_surplus_step(plan) else []) for plan in plans]
    # Every table has the columns of the blank sheet, so that a row is copied as it stands.
    columns = shared_columns(first, [row.cells for rows in tables for row in rows])
    times = {when_to_count(plan) for plan in plans}
    lookups = [_lookup(plan, rows, columns, len(times) > 1) for plan, rows in zip(plans, tables, strict=True)]
    return template("guide_card.html").render(
        about=contents,
        lookups=lookups,
        columns=columns,
        when=times.pop() if len(times) == 1 else "on the days given below",
        is_narrow=len(columns) <= _NARROW and len(plans) > 1,
        spoils=any(plan.store.shelf_life for plan in plans),
        shares=first.store.shares,
        caution=guess(first) or short_record(first),
        opening_days=next(filter(None, map(opening_days, plans)), None),
        blank_height=_BLANK_HEIGHT // len(plans),
    )


def _lookup(plan: GoodsPlan, rows: list[LookupRow], columns: list[Column], says_when: bool) -> Lookup:
    step = counting_step(plan)
    about = []
    if plan.store.members:
        about.append(f"Count the items of {', '.join(member.name for member in plan.store.members)}.")
    elif plan.store.pack == 1 and plan.unit.factor == 1:
        about.append(f"Count in {plural(plan.unit.shown)}.")
    else:
        about.append(f"Count to the nearest {amount(plan, step)}. Rows are in {cell_unit(plan)}.")
    if says_when:
        about.append(f"Count {when_to_count(plan)}.")
    if has_surplus_step(plan) and not has_plenty_of_room(plan):
        about.append(f"There is room for {amount(plan, plan.capacity, 4)}.")

    def extra(row: LookupRow) -> str:
        if row is rows[0]:
            return ""
        return bare(plan, math.ceil(clean(row.surplus / step)) * step, ALL_DIGITS)

    trouble = trouble_with(plan)
    return Lookup(
        name=label_of(plan),
        about=" ".join(about),
        note=what_a_cell_counts(plan) if plan.store.pack else cell_unit(plan),
        rows=[
            Row(
                counts_text(plan, row.counts) if row.counts else "extra only",
                [cell_number(plan, row.cells[column.place]) for column in columns],
                extra(row),
            )
            for row in rows
        ],
        has_extra=has_surplus_step(plan),
        set_out=[(counts_text(plan, counts), f"{packs:,}") for row in rows for counts, packs in row.set_out],
        caution=trouble.statement if trouble else None,
    )
