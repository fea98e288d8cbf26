"""Which rows of a table are records. Each of the others is accounted for."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats
from . import words
from .numbers import is_number, loose_number
from .questions import Question
from .request import Account
from .sheet import is_blank
from .table import Table, missing_column
from .times import Flags, Integers, Times
from .words import count, quoted


def matching(tables: list[Table], where: dict[str, list[Any]], account: Account, needed: bool) -> list[Flags]:
    """For each table, the rows that pass the filters. Unless ``needed``, a file may lack a filter's
    column."""
    kept = [np.ones(len(table.rows), bool) for table in tables]
    for name, values in where.items():
        columns = [table.find("where", name) for table in tables]
        if None in columns and (needed or columns.count(None) < len(columns)):
            raise missing_column("where", name, [tables[columns.index(None)]])
        wanted, seen = {words.value_key(value) for value in values}, set[str]()
        for table, column, rows in zip(tables, columns, kept, strict=True):
            if column is not None:
                codes, distinct = table.labels(column)
                texts = [words.value_key(cell) for cell in distinct]
                seen.update(texts)
                rows &= np.array([text in wanted for text in texts], bool)[codes]
        if missing := [value for value in values if seen and words.value_key(value) not in seen]:
            # Other cells could be people's names.
            safe = sorted(text for text in seen if text in words.DIRECTION_WORDS or text in words.UNITS)
            raise ValueError(
                f"where {name}={missing[0]!r} matches no row of {tables[0].label}; "
                + (
                    f"its values include {safe}"
                    if safe
                    else f"check its spelling against the {count(len(seen), 'value')} in that column"
                )
            )
        keys = {*map(words.key, wanted)}
        if any(words.key(text) in keys for text in seen - wanted):
            account.note(
                f"{tables[0].label} also has {name!r} written with other spacing or punctuation, and "
                f"those rows were left out; correct them if they mean the same.",
                True,
            )
    if where and not any(rows.any() for rows in kept):
        raise ValueError(f"where {', '.join(where)} together match no row of {tables[0].label}; loosen it")
    return kept


def sort_out(
    table: Table, times: Times, columns: list[int], keep: Flags, totals_wanted: bool, account: Account
) -> tuple[Integers, Integers]:
    """The records among the rows to keep, and the rows that have an amount and no date."""
    header = [words.key(cell) for cell in table.header if not is_blank(cell)]
    doubtful, keep = ~times.known, keep.copy()
    if times.kind == "ordered":
        numeric = [
            np.array([*map(is_number, distinct)], bool)[codes]
            for codes, distinct in map(table.labels, columns)
        ]
        doubtful = ~np.any(numeric, axis=0) | (labelled_total(table, True) & (not totals_wanted))
    last = int(np.flatnonzero(~doubtful).max(initial=-1))
    dropped: dict[str, list[int]] = {}
    for row in np.flatnonzero(doubtful).tolist():
        cells, wanted = table.rows[row], keep[row]
        keep[row] = False
        if not (filled := [cell for cell in cells if not is_blank(cell)]):
            # In a lone column with no dates, an empty row is a blank cell.
            keep[row] = times.kind == "ordered" and len(table.names) == 1 and row < last
            continue
        texts = [words.key(cell) for cell in filled]
        amount = (
            any(map(is_number, (cells[column] for column in columns if column < len(cells))))
            if columns
            else (len(filled) > 1 or is_blank(cells[0]))
        )
        if texts == header or (
            len(header) > 1 and len({*texts} & {*header}) > 1 and not any(map(is_number, filled))
        ):
            if row < last and any(
                words.key(cells[column] if column < len(cells) else "") != words.key(table.header[column])
                for column in (*columns, *times.columns)
            ):
                raise ValueError(
                    f"{table.place(row)} repeats the header in another order; put the columns in one order"
                )
            kind = "repeated header"
        elif not wanted:
            continue
        elif any(words.SUMMARY.search(words.plain(cell)) for cell in filled if len(str(cell)) < 40):
            kind = "total row"
        elif (
            times.kind == "ordered" and row < last and (any(map(is_number, filled)) or len(table.names) == 1)
        ):
            keep[row] = True
            continue
        elif not amount:
            kind = "footnote or text row"
        elif re.search(
            r"\d", written := " ".join(str(cells[column]) for column in times.columns if column < len(cells))
        ):
            raise ValueError(
                f"{table.place(row, times.columns[0])} has {quoted(written)}, which is not a date; correct it"
            )
        else:
            kind = "undated"
        dropped.setdefault(kind, []).append(row)
    undated = dropped.pop("undated", [])
    for kind, rows in dropped.items():
        account.leave(table.place(rows[0]), len(rows), kind)
    return np.flatnonzero(keep), np.array(undated, np.int64)


def labelled_total(table: Table, first_too: bool = False, exactly: bool = False) -> Flags:
    """The rows in which some text says "total", unless most rows do."""
    labelled = np.zeros(len(table.rows), bool)
    says = words.SUMMARY.fullmatch if exactly else words.SUMMARY.search
    for column in set(range(len(table.names))) - {*table.numeric, *table.dated} | (
        {0} if first_too else set()
    ):
        codes, distinct = table.labels(column)
        short = (
            isinstance(cell, str)
            and len(cell) < 30
            and re.search("(?i)tot|sum|som|gesamt|average|mean|итого|合[計计]", cell)
            for cell in distinct
        )
        found = np.array([bool(near and says(words.plain(near.string))) for near in short], bool)[codes]
        labelled |= found & (found.mean() <= 0.5)
    return labelled


def dated_totals(table: Table, rows: Integers, times: Integers, amounts: Floats, account: Account) -> Flags:
    """Totals that pass for records. A donor can be called Total, so the sum has to agree as well."""
    totals, labelled = np.zeros(len(rows), bool), labelled_total(table)[rows]
    if labelled.any():
        others, months = (
            pd.Series(np.where(labelled, 0, amounts)),
            times.astype("M8[D]").astype("M8[M]").astype(int),
        )
        groups = (
            times,
            months,
            months // 12,
            np.zeros(len(rows)),
            labelled.cumsum() - labelled,
            labelled.cumsum(),
        )
        totals = labelled & np.any(
            [np.isclose(others.groupby(group).transform("sum"), amounts, 1e-4, 0) for group in groups], axis=0
        )
        # Where most such rows are sums, the rest are sums that were rounded or mistyped.
        exact = labelled_total(table, exactly=True)[rows]
        totals |= exact & (2 * (totals & exact).sum() > exact.sum() > 2)
        if (kept := labelled & ~totals).any():
            doubt = f"{table.place(rows[kept][0])} is labelled like a total but is not the sum of other rows"
            if (kept & exact).sum() > 2 and amounts[kept & exact].sum() > 0.3 * amounts.sum():
                raise Question(
                    doubt,
                    "keep either the totals or their parts with --where COLUMN=VALUE (where= in Python)",
                )
            account.note(f"{doubt}, so it was kept.", True)
    elif len(rows) >= 3 * (dates := len(np.unique(times))) >= 24:
        by_date = pd.Series(amounts).groupby(times)
        halves = np.isclose(2 * amounts, by_date.transform("sum"), 1e-9, 0) & (amounts > 0)
        if (
            len(np.unique(times[halves])) == halves.sum() >= 0.9 * dates
            and len(np.unique(amounts[halves])) > 4
        ):
            raise Question(
                f"{table.place(rows[halves][0])} is the sum of the other rows of its date, as one row "
                f"of nearly every date is",
                "keep either those totals or their parts with --where COLUMN=VALUE (where= in Python)",
            )
    return totals


def undated_totals(rows: Integers, amounts: Floats, undated: Integers, theirs: Floats) -> Flags:
    """Which undated rows are the sum of all the records, of those above, or of those since the last such
    row."""
    running = np.concatenate([[0], amounts.cumsum()])
    above = running[np.searchsorted(rows, undated)]
    sums = running[-1], above, np.diff(above, prepend=0), np.diff(above, append=running[-1])
    return np.asarray(np.any([np.isclose(theirs, total, 1e-4, 0) for total in sums], axis=0))


def ends_in_sum(table: Table, rows: Integers, columns: set[int]) -> bool:
    """Without dates, one column can end in its own sum by chance, but hardly every column that is read."""
    verdicts = []
    for column in columns:
        cells = [table.rows[row][column] if column < len(table.rows[row]) else "" for row in rows.tolist()]
        amounts = np.array([loose_number(cell) for cell in cells])
        if not np.isnan(amounts[-1]):
            verdicts.append(
                np.count_nonzero(np.nan_to_num(amounts)) > 3
                and np.isclose(amounts[-1], np.nansum(amounts[:-1]), 1e-6, 0)
            )
    return len(rows) > 4 and bool(verdicts) and all(verdicts)
