"""From the rows of one or more sheets to one series of dated amounts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._support.checks import Flags, Floats, Integers
from ..._support.sentences import Flag, Refusal
from ..account import Account, RowKind, SeriesReading
from ..column import filters
from ..columns.settings import ReadSettings
from ..columns.source import ABSENT, Source
from ..columns.times import TimeKind, TimeReader, Times
from ..layout.table import Table
from ..notes import remark, warning
from ..options import Role
from ..spelling import key, value_key
from ..values.units import factor_between
from .blanks import Blanks
from .filters import matching
from .household_sizes import visits_by_size
from .running import settle_running_totals
from .sheet_reader import Records, SheetReader

#: If more than this share of the rows repeat a date, the file lists transactions.
_REPEATS_IN_A_LIST = 0.1


@dataclass(frozen=True)
class Entries:
    """One series as dated amounts, before they are summed to periods."""

    role: Role
    name: str
    #: As in `Times`.
    kind: TimeKind
    ending: bool
    times: Integers
    #: A row for each entry, and a column for each kind of goods that has its own. NaN is unknown.
    values: Floats
    #: The first of the goods that each row holds.
    kinds: Integers
    goods: tuple[str, ...]
    #: Names the sheet and row of an entry.
    place: Callable[[int], str]
    #: The times of all the records, also those outside ``start`` and ``end``.
    recorded: Integers
    #: Whether this series is some of the rows of a sheet whose other rows are the other series.
    interleaved: bool
    units: dict[str, str]
    reading: SeriesReading
    #: As in `Reading`.
    visits_by_size: tuple[tuple[int, int], ...] = ()


def read_entries(
    source: Source, other: Source, settings: ReadSettings, time_reader: TimeReader, account: Account
) -> Entries:
    """Reads and joins the sheets of ``source``. ``other`` is the other series, or itself if there is none."""
    tables = source.tables
    times = [time_reader.times_of(table) for table in tables]
    _check_can_be_joined(tables, times, settings)
    reader = SheetReader(source, other, settings, account)
    parts = list(map(reader.read, tables, times, _rows_to_keep(source, settings, account)))
    series = _Series(source, settings, account, parts, is_ordered=times[0].kind == "ordered")
    series.check_has_numbers()
    sizes = visits_by_size(source, parts)

    goods = tuple(reader.goods.spellings) if reader.goods else _goods_by_heading(source)
    units = reader.units.agreed(goods)
    series.settle_amounts(names_goods=bool(reader.goods))
    records = series.records
    kinds = records.kinds
    if reader.goods:
        # A kind that only total rows named has gone with them.
        used, kinds = np.unique(kinds, return_inverse=True)
        goods = tuple(goods[index] for index in used)
    dates = [tables[0].names[column] for column in times[0].columns]
    return Entries(
        role=source.role,
        name=series.name,
        kind=times[0].kind,
        ending=times[0].ending,
        times=records.times,
        values=records.values,
        kinds=kinds,
        goods=goods,
        place=series.place,
        recorded=records.times if times[0].kind == "ordered" else np.concatenate(reader.recorded),
        interleaved=_are_interleaved(source, other, settings),
        units=units,
        reading=SeriesReading(
            [table.label for table in tables], source.headings, dates, series.row_kind, len(records.rows)
        ),
        visits_by_size=sizes,
    )


class _Series:
    """The records of all the sheets, joined."""

    def __init__(
        self, source: Source, settings: ReadSettings, account: Account, parts: list[Records], is_ordered: bool
    ) -> None:
        self.source = source
        self.settings = settings
        self.account = account
        if source.goods and source.role == "supply":
            self.name = "goods"
        else:
            self.name = " + ".join(source.headings) or "rows"
        #: The number of each record's sheet.
        self.sheets = np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts])
        times = np.concatenate([part.times for part in parts])
        self.records = Records(
            rows=np.concatenate([part.rows for part in parts]),
            times=np.arange(len(times)) if is_ordered else times,
            values=np.concatenate([part.values for part in parts]),
            has_text=np.concatenate([part.has_text for part in parts]),
            kinds=np.concatenate([part.kinds for part in parts]),
        )
        self.lists_transactions = False

    @property
    def row_kind(self) -> RowKind:
        if not self.source.headings:
            return "counted"
        if self.source.column.cumulative:
            return "running totals"
        return "transactions" if self.lists_transactions else "periods"

    def place(self, index: int) -> str:
        return self.source.tables[int(self.sheets[index])].place(self.records.rows[index])

    def check_has_numbers(self) -> None:
        label = self.source.tables[0].label
        if not len(self.records.rows) and self.settings.has_dates_to_keep:
            raise ValueError(f"{label} has no {self.source.role} between start and end; widen them")
        if np.isnan(self.records.values).all():
            raise ValueError(f"{label} has no numbers in the column {self.name!r}; name another column")

    def settle_amounts(self, names_goods: bool) -> None:
        """Settles what running totals, repeated dates, blanks and signs mean."""
        source = self.source
        records = self.records
        settle_running_totals(source, records.times, records.values, records.kinds, self.account)
        self.lists_transactions = names_goods or not source.headings or self._dates_repeat_often()
        hides_errors = any(table.sheet.hides_errors for table in source.tables)
        blanks = Blanks(
            self.name, self.lists_transactions, hides_errors, self.place, self.settings, self.account
        )
        has_text = records.has_text
        if source.column.cumulative:
            # Text in place of a running total has had its share of the next rise, as a blank has.
            has_text = has_text & np.isnan(records.values).any(axis=1)
        values = blanks.filled(records.times, records.values, has_text)
        if not source.goods:
            values = values.sum(axis=1, keepdims=True)
        self.records = replace(records, values=self._without_sign(values))
        if source.column.cumulative and self.settings.start is not None:
            late = records.times >= self.settings.start
            self.sheets = self.sheets[late]
            self.records = self.records.only(late)

    def _dates_repeat_often(self) -> bool:
        """Whether dates repeat as often as in a list of transactions. It warns if only a few do."""
        repeats = pd.Series(self.records.times).duplicated().to_numpy()
        often = bool(repeats.sum() > max(_REPEATS_IN_A_LIST * len(repeats), 1))
        if repeats.any() and not often:
            self.account.add(
                warning(
                    f"{self.place(int(repeats.argmax()))} repeats a date in a file that is mostly one row a "
                    f"date; such rows were added up."
                )
            )
        return often

    def _without_sign(self, values: Floats) -> Floats:
        """Makes a demand positive if it was recorded as negative throughout."""
        if self.source.role == "demand" and np.nanmax(values) <= 0 and np.nanmin(values) < 0:
            text = f"{self.name!r} is never positive, so it was read as what went out, without its sign."
            self.account.add(remark(text))
            return abs(values)
        return values


def _check_can_be_joined(tables: list[Table], times: list[Times], settings: ReadSettings) -> None:
    first = tables[0].label
    kind = times[0].kind
    for table, its_own in zip(tables, times, strict=True):
        if its_own.kind != kind:
            raise Refusal(
                f"{first} is {kind} and {table.label} is {its_own.kind}; give every sheet dates, or name "
                "them with ",
                Flag("date"),
            )
    if kind == "numbered" and len(tables) > 1 and _share_a_number(times[0], times[1]):
        raise ValueError(
            f"{first} and {tables[1].label} number their periods alike, so they cannot be joined; give them "
            f"dates, or name each sheet for its month, as in Jan 2025"
        )
    if kind != "dated" and settings.has_dates_to_keep:
        raise Refusal(
            f"start and end need dates, and {first} has none; name their column with ", Flag("date")
        )


def _share_a_number(first: Times, second: Times) -> bool:
    return bool(np.isin(first.values[first.known], second.values[second.known]).any())


def _rows_to_keep(source: Source, settings: ReadSettings, account: Account) -> list[Flags]:
    """For each sheet, the rows that pass. The series' own filter on a column replaces the general one."""
    own = filters(source.column.where)
    general = {name: values for name, values in settings.where.items() if key(name) not in map(key, own)}
    by_general = matching(source.tables, general, account, needed=False)
    by_own = matching(source.tables, own, account, needed=True)
    return [first & second for first, second in zip(by_general, by_own, strict=True)]


def _goods_by_heading(source: Source) -> tuple[str, ...]:
    """Goods that have a column each, as the first sheet with that column spells them."""
    return tuple(
        next(
            table.names[columns[kind]] for table, columns in source.columns.items() if columns[kind] != ABSENT
        )
        for kind in range(len(source.goods))
    )


def with_the_same_goods(supply: Entries, demand: Entries, by_position: bool) -> tuple[Entries, Entries]:
    """Gives both series one list of goods, for a demand per goods.

    Goods that only the demand names come last.
    """
    if by_position:
        return supply, replace(demand, goods=supply.goods)
    names = {value_key(name): name for name in supply.goods}
    for name in demand.goods:
        names.setdefault(value_key(name), name)
    places = {known: place for place, known in enumerate(names)}
    kinds = np.array([places[value_key(name)] for name in demand.goods])[demand.kinds]
    for name, unit in demand.units.items():
        own = supply.units.get(names.get(value_key(name), ""), unit)
        if factor_between(unit, own) != 1:
            raise ValueError(f"{name!r} comes in as {own} and goes out as {unit}; convert them to one unit")
    goods = tuple(names.values())
    return replace(supply, goods=goods), replace(demand, goods=goods, kinds=kinds)


def _are_interleaved(source: Source, other: Source, settings: ReadSettings) -> bool:
    """Whether the two series are different selections of rows from the same sheets."""
    picks_rows = source.column.where or other.column.where or source.column.once_per or settings.goods_by
    return source.columns.keys() == other.columns.keys() and bool(picks_rows)
