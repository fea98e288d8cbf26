"""A store's own record of supply and demand."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._specs.models import Model, MultiModel
from .._specs.processes import Resampled
from .._support.checks import Floats
from .blocks import choose_block_length
from .dates import Days


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """What `read_history` returns: the supply and the demand of each period.

    Attributes:
        dates: The first day of each period, or None if the records have no dates.
        supply: The paper's B. With several goods it has a column for each.
        demand: The paper's N.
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
    _reading: dict[str, Any] | None = None

    def model(
        self,
        block_length: int | None = None,
        *,
        overflow_cost: Any = 1,
        stockout_cost: Any = 1,
        shelf_life: Any = None,
        shortfall: str = "buy",
    ) -> Any:
        """A `Model` that resamples (supply, demand) pairs in runs of ``block_length`` periods.

        By default the length is chosen from how long surpluses and shortages last in the record. Several
        goods are resampled together, in a `MultiModel` with partitioned storage.
        """
        if not self.demand.any():
            raise ValueError(
                f"demand={self.columns[1]!r} is zero throughout, so nobody ever comes; name another column"
            )
        length = (
            choose_block_length(self.supply, self.demand, self.period)
            if block_length is None
            else block_length
        )
        demand = Resampled(self.demand, length)
        if not self.goods:
            return Model(
                Resampled(self.supply, length), demand, overflow_cost, stockout_cost, shelf_life, shortfall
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
        )

    def to_pandas(self) -> pd.DataFrame:
        """One row for each period. Several goods have a column each, in place of ``supply``."""
        names = [f"supply of {name}" if name in ("date", "demand") else name for name in self.goods]
        supply = dict(zip(names, self.supply.T, strict=True)) if names else {"supply": self.supply}
        return pd.DataFrame(
            {**({} if self.dates is None else {"date": self.dates}), **supply, "demand": self.demand}
        )

    def describe(self) -> dict[str, Any]:
        """What was understood, as plain data: sheets, columns, kind of rows, span, totals and what was
        left out."""
        totals, dates = self.supply.sum(axis=0).tolist(), self.dates
        head = self.to_pandas().head(5)
        return {
            "files": [path.name for path in self.paths],
            "period": self.period,
            "periods": len(self.demand),
            "first": None if dates is None else str(dates[0]),
            "last": None if dates is None else str(dates[-1]),
            "goods": list(self.goods),
            "totals": {
                "supply": dict(zip(self.goods, totals, strict=True)) if self.goods else totals,
                "demand": float(self.demand.sum()),
            },
            "first_periods": (head if dates is None else head.assign(date=dates[:5].astype(str))).to_dict(
                "records"
            ),
            **copy.deepcopy(self._reading or {"series": {}, "left_out": [], "units": {}, "options": {}}),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        span = "" if self.dates is None else f", {self.dates[0]} to {self.dates[-1]}"
        supply = f"{len(self.goods):,} kinds of goods" if self.goods else f"supply {self.supply.sum():,.10g}"
        head = (
            f"History: {len(self.supply):,} {self.period}s{span}; {supply}, demand {self.demand.sum():,.10g}"
        )
        return "\n".join([head, *(f"- {note}" for note in self.notes)])


def one_kind(history: History, name: str) -> History:
    return replace(history, supply=history.supply[:, history.goods.index(name)], goods=())
