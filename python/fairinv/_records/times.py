"""When each row of a table happened."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import words
from .dates import full_year, read_dates, readings
from .questions import Question
from .request import Request
from .table import Table

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]


class Times(NamedTuple):
    #: "dated": days since 1970. "numbered": period numbers. "ordered": row numbers.
    kind: str
    values: Integers
    known: Flags
    columns: list[int]
    notes: list[str]
    #: Whether the dates are the last days of their periods.
    ending: bool = False


def read_times(table: Table, request: Request) -> Times:
    columns, notes = _time_columns(table, request.date), list[str]()
    ordered = Times("ordered", np.arange(len(table.rows)), np.ones(len(table.rows), bool), [], [])
    if not columns:
        return ordered
    cells, sample = table.spread(columns[0]), [words.plain(cell) for cell in table.sample(columns[0])]
    month_of_sheet = readings(table.sheet.name or "").get("ymd")
    if len(columns) > 1:
        cells = _joined(table, columns, notes)
    elif _are_fiscal_years(sample):
        cells = [f"{year[0]}-01-01" if (year := _year_of(cell)) else cell for cell in cells]
        notes.append(f"{table.label}: each fiscal year was dated 1 January of the first year in its name.")
    elif (
        month_of_sheet
        and columns[0] in table.named(words.DAY | words.DATE)
        and all(int(text) < 32 for text in sample if text.isdecimal())
        and columns[0] in table.numeric
    ):
        cells = [
            f"{month_of_sheet:%Y-%m}-{text}" if (text := words.plain(cell)).isdecimal() else cell
            for cell in cells
        ]
    if (
        all(isinstance(cell, int) or cell == "" for cell in cells[:50])
        and len(columns) > 1
        and any(cells[:50])
        or (
            len(columns) == 1
            and columns[0] in table.numeric
            and columns[0] not in table.dated
            and not readings(next((cell for cell in cells if cell != ""), ""), True)
        )
    ):
        numbers = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float)
        whole = (abs(numbers) < 1e7) & (numbers == np.round(numbers))
        steps = np.diff(numbers[whole])
        # Days of the month or weeks of the year start again, and then only the order of the rows counts.
        if not request.date and len(columns) == 1 and (steps < 0).any() and (steps == 1).mean() > 0.7:
            return ordered
        return Times("numbered", np.where(whole, numbers, 0).astype(np.int64), whole, columns, notes)
    days, said = read_dates(cells, request.dayfirst, lambda row: table.place(row, columns[0]))
    ending = any(
        words.ENDING.search(" ".join(words.words(text)))
        for text in [*(table.names[column] for column in columns), *sample[:1]]
    )
    return Times(
        "dated", days.astype(np.int64), ~np.isnat(days), columns, notes + said, ending and len(columns) == 1
    )


def _time_columns(table: Table, asked: list[str]) -> list[int]:
    if found := [column for name in asked if (column := table.find("date", name)) is not None]:
        return found
    dated = table.dated
    if len(dated) > 1:
        exact = [column for column in dated if column in table.named({"date"})]
        if len(exact) != 1 and any(table.sample(column) != table.sample(dated[0]) for column in dated):
            names = [table.names[column] for column in dated]
            raise Question(
                f"{table.label} has several columns of dates, {names}",
                "name one with --date (date= in Python)",
                [(name, {"date": [*asked, name]}) for name in names],
            )
        dated = exact or dated[:1]
    year, month, week, day, part = (
        table.named(names)[:1]
        for names in (words.YEAR | words.FISCAL_YEAR, words.MONTH, words.WEEK, words.DAY, words.PART_OF_YEAR)
    )
    if dated and dated != year:
        return dated
    day = [column for column in day if column in table.numeric]
    if year and (month or week or part):
        return year + (month + day if month and (day or not week) else week or part)
    fiscal = [
        column
        for column in table.named(words.PERIOD)
        if _are_fiscal_years([*map(words.plain, table.sample(column))])
    ]
    if (
        unreadable := dated
        or fiscal
        or [column for column in table.named(words.DATE - {"time", "data"}) if table.sample(column)]
    ):
        return unreadable[:1]
    numbers = [column for column in table.named(words.PERIOD) if column in table.numeric]
    return numbers if len(numbers) == 1 and not year else []


def _year_of(cell: Any) -> tuple[int, bool] | None:
    """The first year in a label such as 24, FY2024 or 2024/25, and whether it names two."""
    text = re.sub(r"\.0+$", "", words.plain(cell))
    if re.fullmatch(r"[0-9]{2}", text):
        return full_year(text), False
    found = words.YEAR_LABEL.fullmatch(text)
    year = full_year(found[1] or found[2]) if found else 0
    return (
        (year, bool(found[3]))
        if found and (not found[3] or int(found[3]) % 100 == (year + 1) % 100)
        else None
    )


def _are_fiscal_years(sample: list[str]) -> bool:
    labels = [text for text in sample if re.search(r"\d", text)]
    return len(set(labels)) > 1 and all(_year_of(text) and not text.isdecimal() for text in labels)


def _joined(table: Table, columns: list[int], notes: list[str]) -> list[Any]:
    """Dates from a year and a part of it, or period numbers where the parts are no months, weeks or
    quarters."""
    rows = list(zip(*map(table.spread, columns), strict=True))
    heading, parts = words.key(table.names[columns[1]]), {}
    for row in dict.fromkeys(rows):
        text, year = words.plain(row[1]).rstrip("."), _year_of(row[0])
        found = re.fullmatch(r"([a-z]*)\W*([0-9]{1,3})(?:\.0+)?", text)
        number = words.MONTHS.get(text) or (int(found[2]) if found else words.MONTHS.get(text.split(" ")[0]))
        if year and number is not None and all(map(words.plain, row)):
            parts[row] = (*year, number, "m" if not found else found[1][:1])
    prefixes, most = (
        {part[3] for part in parts.values()},
        max((part[2] for part in parts.values()), default=0),
    )
    vague = heading in words.PART_OF_YEAR and prefixes <= {"", "p"}
    if heading in words.WEEK or prefixes == {"w"} or (vague and most in (52, 53)):
        dates: dict[Any, Any] = {row: f"{part[0]}-W{part[2]}" for row, part in parts.items()}
        return [dates.get(row, "") for row in rows]
    several_years = len({part[0] for part in parts.values()}) > 1
    step = (
        3 if heading in words.QUARTER or prefixes == {"q"} or (vague and most == 4 and several_years) else 1
    )
    if vague and step == 1 and most != 12 and (several_years or most > 12):
        return [parts[row][0] * most + parts[row][2] if row in parts else "" for row in rows]
    months = {row: step * (part[2] - 1) + 1 for row, part in parts.items()}
    opens = _first_month([(parts[row][0], month) for row, month in months.items()], step)
    named_twice = any(part[1] for part in parts.values())
    if named_twice and opens == 1 and prefixes == {"m"}:
        raise ValueError(
            f"{table.label} has fiscal years, and its rows do not show in which month a year starts; "
            f"sort the rows by time, or give calendar years"
        )
    # Fiscal years that start in the second half of a year are mostly named for the year in which they end.
    back = (
        not named_twice
        and opens > 6
        and (
            words.key(table.names[columns[0]]) in words.FISCAL_YEAR
            or "fy" in words.plain(next(iter(parts))[0])
        )
    )
    dates = {
        row: f"{parts[row][0] + (month < opens) - back}-{month}-{words.plain(row[2]) if row[2:] else 1}"
        for row, month in months.items()
    }
    if opens > 1:
        notes.append(
            f"{'Warning: ' * (not named_twice)}{table.label}: the years were read as fiscal years, "
            f"each starting in month {opens} of the year {'before its name' if back else 'that it names'}."
        )
    elif vague:
        notes.append(
            f"{table.label}: period 1 was taken as the first {'quarter' if step == 3 else 'month'} of "
            f"the calendar year."
        )
    return [dates.get(row, "") for row in rows]


def _first_month(months: list[tuple[int, int]], step: int) -> int:
    """The month that opens a year. It is not January if one year's rows run on from December into January."""
    months = list(dict.fromkeys(months))
    for order in (months, months[::-1]):
        pairs = list(pairwise(order))
        if (
            pairs
            and np.mean([(b[1] - a[1]) % 12 == step for a, b in pairs]) >= 0.8
            and any(a[0] == b[0] and b[1] == 1 and a[1] == 13 - step for a, b in pairs)
        ):
            return next((b[1] for a, b in pairs if a[0] != b[0]), order[0][1])
    return 1
