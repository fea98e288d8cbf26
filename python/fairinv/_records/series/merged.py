"""Notes on rows that were added together, and that the reader of a plan might have kept apart."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from ..._support.checks import Integers
from ..._support.sentences import Flag, ForTyping, sentence
from .. import vocabulary
from ..column import filters
from ..columns.guesses import counts_people, says
from ..columns.settings import ReadSettings
from ..columns.source import Source
from ..files.sheet import is_blank
from ..layout.table import Table
from ..notes import Answer, Note, remark, warning, warning_if
from ..options import Options, how
from ..spelling import key

#: A table has a row for each date and label if this share of those pairs occur.
_NEARLY_FULL = 0.8
#: A column with more different values than this names people or things, and not sites or kinds of goods.
_MOST_LABELS = 2000
#: The demand may be per goods if it has at least this many nonzero rows for each date.
_ROWS_A_DATE = 1.2


@dataclass(frozen=True)
class Merged:
    """Finds the sites or goods in one table whose rows were added together."""

    source: Source
    other: Source
    settings: ReadSettings
    table: Table
    #: Those of this series that have an amount, and their times.
    rows: Integers
    times: Integers

    @property
    def _has_both_series(self) -> bool:
        return self.other is not self.source and self.table in self.other.columns

    def notes(self) -> Iterator[Note]:
        table = self.table
        settings = self.settings
        named = [*settings.where, *filters(self.source.column.where), *filter(None, [settings.goods_by])]
        settled = {table.find("where", name) for name in named} | {*table.dated, *self.source.present(table)}
        if (
            settings.goods_by
            and table.find("goods", settings.goods_by) is not None
            and self._is_own_amount_out()
        ):
            yield self._own_demand(settings.goods_by)
        for column, name in enumerate(table.names):
            if column not in settled:
                yield from self._notes_on(column, name)

    def _notes_on(self, column: int, name: str) -> Iterator[Note]:
        """What to say if the rows that were added together differ in this column."""
        table = self.table
        is_site = says(vocabulary.SITE, name) and (column in table.text_columns or self._is_a_code(name))
        if not (is_site or (column in table.text_columns and self._has_both_series)):
            return
        labels = table.labels(column)
        if len(labels.distinct) > _MOST_LABELS:
            return
        number = len(pd.unique(labels.codes[self.rows][~labels.rows_where(is_blank)[self.rows]]))
        if number < 2:
            return
        added = f"{table.label}: the rows of {number:,} different {name!r} were added together"
        if is_site:
            fix = sentence("; if each keeps its own store, plan for one at a time with ", Flag("where"), ".")
            yield warning_if(self._has_both_series, added, fix)
        elif (
            vocabulary.GOODS.fullmatch(key(name)) and not self.settings.goods_by and self._is_own_amount_out()
        ):
            yield self._own_demand(name)
        elif self.source.role == "supply" and self._fills_date_label_grid(labels.codes[self.rows], number):
            yield remark(added, ".")

    @staticmethod
    def _is_a_code(name: str) -> bool:
        return bool(vocabulary.SITE.fullmatch(vocabulary.NUMBER_SUFFIX.sub("", key(name))))

    def _fills_date_label_grid(self, codes: Integers, number: int) -> bool:
        cells = len(pd.unique(self.times * (codes.max() + 1) + codes))
        return bool(cells >= _NEARLY_FULL * number * len(pd.unique(self.times)))

    def _is_own_amount_out(self) -> bool:
        """Whether the demand looks like an amount handed out of each kind of goods, not a count of people."""
        source = self.source
        if source.role != "demand" or source.column.per_goods or source.column.once_per or self.other.goods:
            return False
        are_several = len(self.rows) >= _ROWS_A_DATE * len(pd.unique(self.times)) or source.column.where
        return bool(are_several and self.other is not source and not any(map(counts_people, source.headings)))

    def _own_demand(self, goods: str) -> Note:
        options = Options(goods=goods, demand=replace(self.source.column, per_goods=True))
        if self.settings.goods_by:
            effect = "each is set against the demand for all"
        else:
            effect = "they were all added together"
        return warning(
            f"Each {goods!r} seems to have its own {self.source.headings[0]!r}, but {effect}",
            ForTyping(f"; to give each its own demand, pass {how(options)}"),
            ".",
            answers=[Answer(f"Each {goods} has its own demand", options, is_likely=True)],
        )
