"""The units that headings and rows state, which must agree before amounts are added up."""

from __future__ import annotations

import shlex
from typing import NamedTuple

import numpy as np

from ..._support.checks import Integers
from ..._support.sentences import Flag, Refusal, Words, sentence
from .. import vocabulary
from ..columns.source import Source
from ..layout.table import Table
from ..notes import Answer, Question
from ..options import Options, how
from ..spelling import key, plain
from ..values.quoting import quoted
from ..values.units import SIZES, UNITS, Size, unit_in

#: These need a known unit under them, since a hospital's "Unit" is a ward.
_VAGUE_HEADINGS = ("unit", "units", "measure")


class StatedUnit(NamedTuple):
    #: The number of the kind of goods.
    kind: int
    unit: str
    heading: str


def units_in_rows(source: Source, table: Table, rows: Integers, kinds: Integers) -> list[StatedUnit]:
    """What a column of units says of each kind of goods, if it is about these amounts."""
    names = [table.names[column] for column in source.present(table)]
    if not names or any(unit_in(name) or vocabulary.TELLING["demand"].search(key(name)) for name in names):
        return []
    for column, heading in enumerate(table.names):
        if column in table.numeric or not vocabulary.UNIT_COLUMN.fullmatch(key(heading)):
            continue
        codes, distinct = table.labels(column)
        texts = [plain(cell).rstrip(".") for cell in distinct]
        if any(text in UNITS for text in texts) or key(heading) not in _VAGUE_HEADINGS:
            pairs = zip(*np.divmod(np.unique(kinds * len(texts) + codes[rows]), len(texts)), strict=True)
            return [StatedUnit(int(kind), texts[code], heading) for kind, code in pairs if texts[code]]
    return []


def agreed_units(source: Source, stated: list[StatedUnit], goods: tuple[str, ...]) -> dict[str, str]:
    """The unit of each kind of goods, where the records state one. A lone kind has the name ""."""
    _check_headings(source)
    first: dict[int, str] = {}
    for kind, unit, heading in stated:
        if _meaning(first.setdefault(kind, unit)) != _meaning(unit):
            what = repr(goods[kind]) if goods else source.role
            raise _different_units(source, what, heading, [first[kind], unit], has_goods=bool(goods))
    return {goods[kind] if goods else "": unit for kind, unit in first.items() if unit in UNITS}


def _meaning(unit: str) -> Size | str:
    return UNITS.get(unit, unit)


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
        answers = [Answer(f"Each {item} is a kind of goods", Options(goods=item)) for item in items]
    fixes: list[Words] = ["convert them to one, "]
    if answers:
        fixes += ["tell the goods apart with ", how(answers[0].options), ", "]
    for unit in units:
        if unit in UNITS:
            answers.append(Answer(f"Only the rows in {unit}", source.keeping(heading, [unit])))
    return Question(
        f"{what} is in different units in {heading!r}, {' and '.join(map(quoted, units))}, which cannot be "
        f"added up",
        sentence(*fixes, "or keep one unit with ", Flag("where"), f" {shlex.quote(heading + '=UNIT')}"),
        answers,
    )
