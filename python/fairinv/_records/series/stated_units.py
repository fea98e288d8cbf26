"""The units that headings and rows state, which must agree before amounts are added up."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Floats, Integers
from ..._support.sentences import Flag, Refusal, Words, sentence
from ..._support.shell import as_word
from .. import vocabulary
from ..account import Account
from ..columns.source import Source
from ..layout.table import Table
from ..notes import Answer, Question, remark, warning
from ..options import Options, how
from ..spelling import key, plain, words
from ..values.quoting import quoted
from ..values.units import SIZES, UNITS, factor_between, unit_in

#: These only head units if a known unit stands under them, since a hospital's "Unit" is a ward.
_VAGUE_HEADINGS = ("unit", "units", "measure")


class _Clash(NamedTuple):
    kind: int
    heading: str
    units: list[str]


class StatedUnits:
    """Gathers the unit of each kind of goods over the sheets of one series. The first that is stated
    holds."""

    def __init__(self, source: Source, account: Account) -> None:
        self.source = source
        self.account = account
        self._first: dict[int, str] = {}
        self._clashes: list[_Clash] = []

    def unified(
        self, table: Table, rows: Integers, kinds: Integers, values: Floats, in_cells: dict[int, str]
    ) -> Floats:
        """The values, each in the unit of its kind of goods. Rows with no amount say nothing."""
        if self.source.goods:
            return values
        column = None if in_cells else self._column_of_units(table)
        if column is not None:
            codes, distinct = table.labels(column)
            codes = codes[rows]
            texts = [plain(cell).rstrip(".") for cell in distinct]
            heading = table.names[column]
        elif in_cells:
            codes = kinds
            texts = [in_cells.get(kind, "") for kind in range(kinds.max() + 1)]
            heading = self.source.headings[0]
        else:
            return values
        pairs = kinds * len(texts) + codes
        factors = {}
        for pair in pd.unique(pairs[np.nan_to_num(values).any(axis=1)]).tolist():
            kind, code = divmod(pair, len(texts))
            if texts[code]:
                factors[pair] = self._factor(kind, texts[code], heading)
        if any(factor != 1 for factor in factors.values()):
            self.account.add(remark(f"{table.label}: amounts were converted to one unit, by {heading!r}."))
            return np.asarray(values * pd.Series(pairs).map(factors).fillna(1).to_numpy()[:, None])
        return values

    def _factor(self, kind: int, unit: str, heading: str) -> float:
        """The factor to the first unit of that kind of goods.

        If there is none, it records a clash and gives 1.
        """
        first = self._first.setdefault(kind, unit)
        factor = factor_between(unit, first)
        if factor is None:
            self._clashes.append(_Clash(kind, heading, [first, unit]))
        return factor or 1.0

    def _column_of_units(self, table: Table) -> int | None:
        """The column that states the unit of this series' amounts, if there is one."""
        names = [table.names[column] for column in self.source.present(table)]
        if not names or any(
            unit_in(name) or vocabulary.SERIES_WORDS["demand"].search(key(name)) for name in names
        ):
            return None
        for column, heading in enumerate(table.names):
            if column in table.numeric or not vocabulary.UNIT_COLUMN.fullmatch(key(heading)):
                continue
            texts = [plain(cell).rstrip(".") for cell in table.labels(column).distinct]
            if "weight" in words(names[0]) and not any(text in SIZES for text in texts):
                # Boxes and bags then say how it was packed.
                continue
            if any(text in UNITS for text in texts) or key(heading) not in _VAGUE_HEADINGS:
                return column
        return None

    def agreed(self, goods: tuple[str, ...]) -> dict[str, str]:
        """The unit of each kind of goods, where the records state one. A lone kind has the name ""."""
        _check_headings(self.source)
        for kind, heading, units in self._clashes:
            what = repr(goods[kind]) if goods else self.source.role
            question = _different_units(self.source, what, heading, units, has_goods=bool(goods))
            if goods or any(unit in SIZES for unit in units):
                raise question
            # Tins and jars can be counted together as things.
            self.account.add(
                warning(
                    f"{what} is in different units in {heading!r}, which were counted alike.",
                    answers=[replace(answer, is_likely=False) for answer in question.answers],
                )
            )
        agreed = self._first.keys() - {clash.kind for clash in self._clashes}
        return {
            goods[kind] if goods else "": unit
            for kind, unit in self._first.items()
            if unit in UNITS and kind in agreed
        }


def _check_headings(source: Source) -> None:
    by_size = {SIZES[unit.lower()]: name for name in source.headings if (unit := unit_in(name))}
    if len(by_size) > 1 and not source.goods:
        raise Refusal(
            f"the columns {[*by_size.values()]} are in different units, and cannot be added up; convert "
            f"them to one, or read each as a kind of goods with ",
            Flag("goods_column"),
        )


def _different_units(source: Source, what: str, heading: str, units: list[str], has_goods: bool) -> Question:
    answers = []
    if source.role == "supply" and not has_goods:
        items = [name for name in source.tables[0].names if vocabulary.GOODS.fullmatch(key(name))]
        answers = [
            Answer(f"Each {item} is a kind of goods", Options(goods=item), is_likely=True) for item in items
        ]
    fixes: list[Words] = ["convert them to one, "]
    if answers:
        fixes += ["tell the goods apart with ", how(answers[0].options), ", "]
    for unit in units:
        if unit in UNITS:
            answers.append(Answer(f"Only the rows in {unit}", source.keeping(heading, [unit])))
    return Question(
        f"{what} is in different units in {heading!r}, {' and '.join(map(quoted, units))}, which cannot be "
        f"added up",
        sentence(*fixes, "or keep one unit with ", Flag("where"), f" {as_word(heading + '=UNIT')}"),
        answers,
    )
