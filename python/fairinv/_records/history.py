"""A store's own record of supply and demand."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._specs.models import Model, MultiModel
from .._specs.processes import Resampled
from .._support.checks import Floats, warn
from .._support.foreign_paths import OpensForeignPaths, restore_paths
from .account import Reading
from .blocks import choose_block_length
from .notes import Note, note_from_text
from .values.dates import Days

#: `History.describe` lists this many of the first periods.
_PERIODS_DESCRIBED = 5


@dataclass(frozen=True, eq=False, repr=False)
class History(OpensForeignPaths):
    """What `read_history` returns: the supply and the demand of each period.

    Attributes:
        dates: The first day of each period, or None if the records have no dates.
        supply: The paper's B. With several goods it has a column for each.
        demand: The paper's N. It too has a column for each of the goods, if it was read ``per_goods``.
        notes: Everything that was dropped or adjusted. Those that need a look start with "Warning".
        period: "day", "week", "month", "quarter", "year", or "period" without dates.
        columns: The headings of supply and of demand.
        paths: The files that were read.
        goods: The names of the kinds of goods, or nothing for one kind.

    Examples:
        >>> import fairinv as fi, pathlib
        >>> _ = pathlib.Path("made-up.csv").write_text("supply,demand\\n9,4\\n7,5\\n")
        >>> fi.read_history("made-up.csv").supply
        array([9., 7.])
    """

    dates: Days | None
    supply: Floats
    demand: Floats
    notes: list[str]
    period: str
    columns: tuple[str, str]
    paths: tuple[Path, ...]
    goods: tuple[str, ...] = ()
    _reading: Reading | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Paths are kept as text, which every system can open."""
        return {**vars(self), "paths": tuple(path.as_posix() for path in self.paths)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Opens a pickle. Those of release 0.2 hold the reading as plain data."""
        restore_paths(self)
        texts = (path if isinstance(path, str) else path.as_posix() for path in state["paths"])
        state = {**state, "paths": tuple(map(Path, texts))}
        if isinstance(state.get("_reading"), dict):
            state = {**state, "_reading": Reading.from_json(state["_reading"])}
        self.__dict__.update(state)

    def model(
        self,
        block_length: int | None = None,
        *,
        overflow_cost: Any = 1,
        stockout_cost: Any = 1,
        shelf_life: Any = None,
        shortfall: str = "buy",
        pack: Any = None,
    ) -> Any:
        """A `Model` that resamples (supply, demand) pairs in runs of ``block_length`` periods.

        By default the length is chosen from how long surpluses and shortages last in the record. Several
        goods are resampled together, in a `MultiModel` with partitioned storage.
        """
        if not self.demand.any():
            raise ValueError(
                f"demand={self.columns[1]!r} is zero throughout, so nobody ever comes; name another column"
            )
        if self.demand.ndim == 2:
            raise ValueError(
                "each of these goods has its own demand, so they make no one model; read one kind at a "
                "time with where=, and leave out goods= and per_goods"
            )
        if guessed := reading_of(self).guessed:
            warn(f"this model rests on a guess of the {' and the '.join(guessed)}, not on records")
        length = block_length
        if length is None:
            length = choose_block_length(self.supply, self.demand, self.period)
        demand = Resampled(self.demand, length)
        if not self.goods:
            return Model(
                Resampled(self.supply, length),
                demand,
                overflow_cost,
                stockout_cost,
                shelf_life,
                shortfall,
                pack=pack,
            )
        return MultiModel(
            {name: Resampled(column, length) for name, column in zip(self.goods, self.supply.T, strict=True)},
            {"people": demand},
            [[1.0] * len(self.goods)],
            "partitioned",
            overflow_cost=overflow_cost,
            stockout_cost=stockout_cost,
            shelf_life=shelf_life,
            shortfall=shortfall,
            pack=pack,
        )

    def to_pandas(self) -> pd.DataFrame:
        """One row for each period. Several goods have a column each, in place of ``supply``."""
        columns: dict[str, Any] = {} if self.dates is None else {"date": self.dates}
        if self.goods:
            names = [f"supply of {name}" if name in ("date", "demand") else name for name in self.goods]
            columns.update(zip(names, self.supply.T, strict=True))
        else:
            columns["supply"] = self.supply
        if self.demand.ndim == 2:
            demands = zip(self.goods, self.demand.T, strict=True)
            return pd.DataFrame(columns | {f"demand for {name}": column for name, column in demands})
        return pd.DataFrame({**columns, "demand": self.demand})

    def describe(self) -> dict[str, Any]:
        """What was understood, as plain data: sheets, columns, kind of rows, span, totals and what was
        left out."""
        head = self.to_pandas().head(_PERIODS_DESCRIBED)
        first = None
        last = None
        if self.dates is not None:
            first = str(self.dates[0])
            last = str(self.dates[-1])
            head = head.assign(date=self.dates[:_PERIODS_DESCRIBED].astype(str))
        return {
            "files": [path.name for path in self.paths],
            "period": self.period,
            "periods": len(self.demand),
            "first": first,
            "last": last,
            "goods": list(self.goods),
            "totals": {"supply": self._total(self.supply), "demand": self._total(self.demand)},
            "first_periods": head.to_dict("records"),
            **copy.deepcopy(reading_of(self).to_json()),
            "notes": list(self.notes),
        }

    def _total(self, series: Floats) -> Any:
        totals = series.sum(axis=0).tolist()
        if series.ndim == 2:
            return dict(zip(self.goods, totals, strict=True))
        return totals

    def __repr__(self) -> str:
        span = ""
        if self.dates is not None:
            span = f", {self.dates[0]} to {self.dates[-1]}"
        supply = f"{len(self.goods):,} kinds of goods" if self.goods else f"supply {self.supply.sum():,.10g}"
        head = (
            f"History: {len(self.supply):,} {self.period}s{span}; {supply}, demand {self.demand.sum():,.10g}"
        )
        return "\n".join([head, *(f"- {note}" for note in self.notes)])


def reading_of(history: History) -> Reading:
    """How it was read. One that a caller built has an empty reading."""
    return history._reading or Reading()  # noqa: SLF001


def notes_of(history: History) -> list[Note]:
    """Its notes as values, including any that a caller added as text."""
    made = {str(note): note for note in reading_of(history).notes}
    return [made.get(text) or note_from_text(text) for text in history.notes]


def supply_of(history: History, name: str) -> Floats:
    """The supply of one kind of goods. A lone kind has the name ""."""
    if name:
        return history.supply[:, history.goods.index(name)]
    return history.supply


def demand_for(history: History, name: str) -> Floats:
    """The demand that one kind of goods has to meet, which may be that for all of them."""
    if history.demand.ndim == 2:
        return history.demand[:, history.goods.index(name)]
    return history.demand


def one_kind(history: History, name: str) -> History:
    """The record of one of several goods."""
    return replace(history, supply=supply_of(history, name), demand=demand_for(history, name), goods=())
