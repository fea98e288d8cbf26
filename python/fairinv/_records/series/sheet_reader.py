"""One sheet's share of a series: its records, their amounts and their kinds of goods."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._support.checks import Flags, Floats, Integers
from ..._support.sentences import Flag, Refusal, count, sentence
from .. import vocabulary
from ..account import Account
from ..column import filters
from ..columns.contents import surely_identifies
from ..columns.settings import ReadSettings
from ..columns.source import Source
from ..columns.times import Times
from ..layout.table import Table
from ..notes import LEAVE_OUT, TO_LEAVE_OUT, Answer, Question, remark, warning
from ..options import how
from ..spelling import plain
from .amounts import AmountColumns
from .double_counting import check_directions, check_repeats
from .labels import UNNAMED, GoodsNames, OncePer
from .merged import Merged
from .misaligned_columns import check_layout
from .rows import SortedRows, classify_rows
from .shared_dates import with_shared_dates
from .stated_units import StatedUnits
from .statuses import check_statuses
from .totals import TOTAL_ROW, dated_totals, ends_in_sum, labelled_total, rough_grand_totals, undated_totals
from .uncalculated import notes_on_formulas

#: Rows that lack a date or a name are left out without a question up to this share of the rows.
_MOST_ROWS_LEFT = 0.05
#: The share of the amount that such rows may hold before they are reported as too much.
_MOST_AMOUNT_LEFT = 0.1
#: In a short record, they may instead hold as much as this many average rows.
_AVERAGE_ROWS_LEFT = 2.5
#: Above this share of the amount, the note on them is a warning.
_SHARE_TO_WARN_OF = 0.05


@dataclass(frozen=True)
class Records:
    """Rows of one series, with what each one holds."""

    rows: Integers
    times: Integers
    #: A column for each heading of amounts. NaN is a cell with no number.
    values: Floats
    #: Which rows hold text or an error in place of a number.
    has_text: Flags
    #: The number of each row's kind of goods.
    kinds: Integers

    @property
    def sums(self) -> Floats:
        return np.asarray(np.nansum(self.values, axis=1))

    def only(self, kept: Flags) -> Records:
        return Records(
            self.rows[kept], self.times[kept], self.values[kept], self.has_text[kept], self.kinds[kept]
        )


class _MissingField(NamedTuple):
    """How messages speak of rows that lack something."""

    kind: str
    what: str
    to_fill_in: str


_NO_DATE = _MissingField("undated row", "an amount and no date", "dates")
_NO_NAME = _MissingField("unnamed row", "an amount and no name of goods", "names")


class SheetReader:
    """Reads the sheets of one series, one after another."""

    def __init__(self, source: Source, other: Source, settings: ReadSettings, account: Account) -> None:
        self.source = source
        self.other = other
        self.settings = settings
        self.account = account
        self.goods: GoodsNames | None = None
        if settings.goods_by and (source.role == "supply" or settings.per_goods) and not source.goods:
            self.goods = GoodsNames(settings.goods_by)
        self.once_per: OncePer | None = None
        if source.column.once_per:
            self.once_per = OncePer(source.column.once_per, account)
        #: For each sheet, the times of all its records, also those outside ``start`` and ``end``.
        self.recorded: list[Integers] = []
        #: The units that the rows state, and the first for each kind of goods, which the rest are brought to.
        self.units = StatedUnits(source, account)
        self.filters = [*settings.where.items(), *filters(source.column.where).items()]
        self.totals_wanted = any(
            vocabulary.SUMMARY.search(plain(value)) for _, values in self.filters for value in values
        )

    def read(self, table: Table, times: Times, keep: Flags) -> Records:
        """The records among the rows that the filters ``keep``."""
        self.account.add_all([*table.sheet.notes, *times.notes])
        if table.titles:
            self.account.add(
                remark(f"{table.label}: skipped {count(table.titles, 'title row')} above the header.")
            )
        self._check_can_be_read(table, times)
        amounts = AmountColumns(table, self.source.columns[table], times.columns, self.settings, self.account)
        recorded, undated = self._sorted_rows(table, times, keep)
        if _are_too_many(len(undated), len(recorded)):
            times = with_shared_dates(amounts, times, recorded, undated)
            recorded, undated = self._with_lines_dated(table, times, recorded, undated)
        if not keep.all():
            self._note_filters(table, times, keep, len(recorded))
        self.recorded.append(times.values[recorded])
        # A running total needs the one before the start.
        rows = recorded[self.settings.keeps(times.values[recorded], bool(self.source.column.cumulative))]
        self.account.add_all(notes_on_formulas(table, rows, self.source.present(table)))
        check_layout(table, rows, self.source.present(table), self.account)

        kinds = self.goods.kinds_of(table, rows) if self.goods else np.zeros(len(rows), np.int64)
        unnamed = rows[kinds == UNNAMED]
        rows = rows[kinds != UNNAMED]
        kinds = kinds[kinds != UNNAMED]
        records = Records(rows, times.values[rows], *amounts.read(rows, kinds), kinds)

        records = replace(
            records, values=self.units.unified(table, rows, kinds, records.values, amounts.units)
        )
        records = self._without_totals(table, times, records)
        self._leave_undated(amounts, records, undated, is_whole=len(rows) == len(recorded))
        self._leave_unnamed(amounts, records, unnamed)
        if self.once_per:
            records = records.only(self.once_per.firsts(table, records.rows, records.kinds, times))
        self._check_nothing_counts_twice(table, times, records)
        self.account.add_all(
            check_statuses(self.source, self.other, self.settings, table, records.rows, records.sums)
        )
        self._note_what_was_merged(table, times, records)
        return records

    def _note_what_was_merged(self, table: Table, times: Times, records: Records) -> None:
        if times.kind != "ordered" and self.source.present(table):
            rows = records.only(records.sums != 0)
            merged = Merged(self.source, self.other, self.settings, table, rows.rows, rows.times)
            self.account.add_all(merged.notes())

    def _check_can_be_read(self, table: Table, times: Times) -> None:
        columns = self.source.present(table)
        for column in columns:
            if surely_identifies(table, column):
                counting = self.source.read_as(replace(self.source.column, name=None, cumulative=None))
                raise Question(
                    f"{table.names[column]!r} in {table.label} holds identifiers, which are not amounts",
                    sentence("count the rows with ", how(counting), ", or name another column"),
                    [Answer("Count the rows", counting, is_likely=True)],
                )
        if times.kind == "ordered" and (self.goods or not columns):
            job = "gather its goods" if columns else "count its rows"
            raise Refusal(f"{table.label} has no dates to {job} by; name their column with ", Flag("date"))

    def _sorted_rows(self, table: Table, times: Times, keep: Flags) -> SortedRows:
        columns = self.source.present(table)
        rows, undated = classify_rows(
            table, times, columns, keep, self.totals_wanted, self.settings, self.account
        )
        if times.kind == "ordered" and ends_in_sum(table, rows, {*columns, *self.other.present(table)}):
            self.account.leave(table.place(rows[-1]), 1, TOTAL_ROW)
            rows = rows[:-1]
        return SortedRows(rows, undated)

    def _with_lines_dated(
        self, table: Table, times: Times, recorded: Integers, undated: Integers
    ) -> SortedRows:
        """Moves the rows that now have a date among the records."""
        lines = undated[times.known[undated]]
        if len(lines):
            self.account.add(
                warning(
                    f"{table.place(lines[0])} is the first of {count(len(lines), 'row')} with no date, which "
                    "were given the date above them; fill in any that differ."
                )
            )
        return SortedRows(np.union1d(recorded, lines), undated[~times.known[undated]])

    def _note_filters(self, table: Table, times: Times, keep: Flags, kept: int) -> None:
        role = self.source.role
        by = " and ".join(repr(name) for name, _ in self.filters if table.find("where", name) is not None)
        self.account.add(
            remark(f"{table.label}: kept {count(kept, 'row')} of {times.known.sum():,} for {role}, by {by}.")
        )
        self.account.tally(
            table.label, int((times.known & ~keep).sum()), f"row that the filter on {role} drops"
        )

    def _without_totals(self, table: Table, times: Times, records: Records) -> Records:
        if times.kind == "ordered" or self.totals_wanted or self.source.column.cumulative:
            return records
        if self.source.present(table):
            totals = dated_totals(table, records.rows, records.times, records.sums, self.account)
        else:
            totals = labelled_total(table, exactly=True)[records.rows]
        self._leave_totals(table, records.rows[totals])
        return records.only(~totals)

    def _leave_totals(self, table: Table, rows: Integers) -> None:
        if len(rows):
            self.account.leave(table.place(rows[0]), len(rows), TOTAL_ROW)

    def _leave_undated(
        self, amounts: AmountColumns, records: Records, undated: Integers, is_whole: bool
    ) -> None:
        """Leaves out undated rows, as totals or as missing dates.

        Their share of the amount only counts if the record ``is_whole``, and not cut by ``start`` or ``end``.
        """
        if not len(undated) or not len(records.rows):
            return
        their_amounts = amounts.roughly(undated)
        sums = records.sums
        at_edge = (undated > records.rows[-1]) | (undated < records.rows[0])
        totals = rough_grand_totals(at_edge, sums, their_amounts)
        if amounts.columns:
            totals |= undated_totals(records.rows, sums, undated, their_amounts)
        self._leave_totals(amounts.table, undated[totals])
        share = _share(their_amounts[~totals], sums) if is_whole else 0
        self._leave(amounts.table, undated[~totals], _NO_DATE, share, len(sums), not at_edge[~totals].all())

    def _leave_unnamed(self, amounts: AmountColumns, records: Records, unnamed: Integers) -> None:
        their_amounts = amounts.roughly(unnamed)
        # A row with neither goods nor an amount belongs to the other series.
        unnamed = unnamed[their_amounts != 0]
        their_amounts = their_amounts[their_amounts != 0]
        self._leave(
            amounts.table, unnamed, _NO_NAME, _share(their_amounts, records.sums), len(records.rows), True
        )

    def _leave(
        self, table: Table, rows: Integers, missing: _MissingField, share: float, kept: int, serious: bool
    ) -> None:
        """Leaves out rows that hold that ``share`` of the amount, or asks if they are too many."""
        if not len(rows):
            return
        too_many = _are_too_many(len(rows), kept)
        too_much = share > max(_MOST_AMOUNT_LEFT, _AVERAGE_ROWS_LEFT / (kept + 1))
        if (too_many or (too_much and missing is _NO_NAME)) and not self.settings.leave_out:
            problem = f"{table.place(rows[0])} is the first of {count(len(rows), 'row')} with {missing.what}"
            if share:
                problem += f", which hold {share:.0%} of the {self.source.role}"
            raise Question(
                problem, sentence(f"fill in the {missing.to_fill_in}, or ", TO_LEAVE_OUT), [LEAVE_OUT]
            )
        self.account.leave(
            table.place(rows[0]), len(rows), missing.kind, serious or share > _SHARE_TO_WARN_OF
        )
        if too_much:
            self.account.add(
                warning(
                    f"The rows with {missing.what} hold {share:.0%} of the {self.source.role}; fill in their "
                    f"{missing.to_fill_in}."
                )
            )

    def _check_nothing_counts_twice(self, table: Table, times: Times, records: Records) -> None:
        source = self.source
        sums = records.sums
        self.account.add_all(check_directions(source, table, records.rows, sums, self.settings, self.other))
        if times.kind == "ordered" or not source.present(table) or source.column.cumulative:
            return
        # With a row for each kind of goods, the day's head count may stand on every one.
        beside_goods = (
            source.role == "demand"
            and self.settings.goods_by
            and not self.goods
            and table in self.other.columns
        )
        check_repeats(
            source, table, records.rows, records.times, sums, times.columns[:1] if beside_goods else []
        )


def _are_too_many(left: int, kept: int) -> bool:
    """Whether that many rows are more than may be left out without a question."""
    return left > max(2, _MOST_ROWS_LEFT * kept)


def _share(left: Floats, kept: Floats) -> float:
    """The share of the absolute amount that is in the rows left out."""
    return float(abs(left).sum() / ((abs(left).sum() + abs(kept).sum()) or 1))
