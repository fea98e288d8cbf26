"""How to follow a distribution guide. The report, the card and the terminal share these words."""

from __future__ import annotations

from ..evaluate.guide import columns_of
from ..evaluate.lookup import Counts, LookupRow, lookup_rows
from ..schema import WEEKDAYS, GoodsPlan
from .amounts import ALL_DIGITS, bare, counts_packs, example_sizes, household_of, pack_size, plural, with_unit
from .layout import Table
from .sheet import ANY_SIZE, cell_text, shared_columns

SET_OUT = "Set out each day"


def when_to_count(plan: GoodsPlan) -> str:
    if plan.store.review is None:
        return "each day that you open"
    return f"every {WEEKDAYS[plan.store.review]}"


def counts_text(plan: GoodsPlan, counts: Counts) -> str:
    low = bare(plan, counts.low, ALL_DIGITS)
    if counts.high is None:
        return f"{low} or more" if counts.low else "any amount"
    if counts.high == counts.low:
        return low
    return f"{low} to {bare(plan, counts.high, ALL_DIGITS)}"


def cell_unit(plan: GoodsPlan) -> str:
    if plan.store.pack and counts_packs(plan):
        return f"packs of {pack_size(plan, plan.store.pack)}"
    return plural(plan.unit.shown)


def cell_number(plan: GoodsPlan, cell: float) -> str:
    """For a table that names the unit once."""
    return cell_text(plan, cell).partition(" ")[0]


def lookup_table(plan: GoodsPlan) -> Table:
    rows = lookup_rows(plan)
    columns = shared_columns(plan, [row.cells for row in rows])
    header = [f"Count, in {plural(plan.unit.shown)}", *(_size_heading(column.heading) for column in columns)]
    body = [
        [counts_text(plan, row.counts), *(cell_number(plan, row.cells[column.place]) for column in columns)]
        for row in rows
        if row.counts
    ]
    if any(row.set_out for row in rows):
        header.append(SET_OUT)
        body = [[*cells, _set_out_range(row)] for cells, row in zip(body, rows, strict=True)]
    return Table(header, body)


def _size_heading(heading: str) -> str:
    return {"1": "1 person", ANY_SIZE: "Any household"}.get(heading, f"{heading} people")


def _set_out_range(row: LookupRow) -> str:
    if not row.set_out:
        return "no limit"
    return " to ".join(dict.fromkeys(f"{packs:,}" for _, packs in (row.set_out[0], row.set_out[-1])))


def cells_in_words(plan: GoodsPlan, cells: tuple[float, ...]) -> str:
    """As in "1 item to a household of 1–2, and 2 items to a household of 3+"."""
    parts = []
    for column in shared_columns(plan, [cells]):
        given = _with_cell_unit(plan, cell_number(plan, cells[column.place]))
        whom = "each household" if column.heading == ANY_SIZE else f"a household of {column.heading}"
        parts.append(f"{given} to {whom}")
    return ", ".join(parts)


def _with_cell_unit(plan: GoodsPlan, number: str) -> str:
    if counts_packs(plan):
        return f"{number} {'pack' if number == '1' else 'packs'}"
    return with_unit(number, plan.unit.shown)


def what_households_get(plan: GoodsPlan) -> str:
    """As in "a household of one gets 1 to 4 items, and a household of four 2 to 9 items"."""
    sizes = columns_of(plan).sizes
    rows = lookup_rows(plan)
    least = rows[0].cells
    most = rows[-1].cells

    def amounts(place: int) -> str:
        span = " to ".join(dict.fromkeys(cell_number(plan, cells[place]) for cells in (least, most)))
        return _with_cell_unit(plan, span)

    if len({*least}) == len({*most}) == 1:
        return f"each household gets {amounts(0)}"
    first, second = example_sizes(sizes)
    return (
        f"{household_of(sizes[first])} gets {amounts(first)}, and {household_of(sizes[second])} "
        f"{amounts(second)}"
    )
