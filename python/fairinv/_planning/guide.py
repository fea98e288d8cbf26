"""The sheet that a pantry posts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .evaluate.guide import GuideRow, columns_of
from .present.sheet import render_sheet, sheet_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Guide:
    """What `Plan.guide` returns: groups and goods down the side, and household sizes along the top."""

    _rows: tuple[GuideRow, ...]

    @property
    def set_out(self) -> dict[str, int]:
        """For goods with less than one pack for each household, how many to set out at each opening."""
        return {row.name: row.set_out for row in self._rows if row.set_out is not None}

    def to_pandas(self) -> pd.DataFrame:
        """A row for each group or kind of goods, and a column for each size. The cells are in packs."""
        import pandas as pd

        sizes = pd.Index(columns_of(self._rows[0].plan).sizes, name="size")
        names = pd.Index([row.name for row in self._rows], name="goods")
        return pd.DataFrame([row.cells for row in self._rows], names, sizes)

    def to_html(self) -> str:
        """That table on one sheet, in large type, as a page to print."""
        return render_sheet(self._rows)

    def __repr__(self) -> str:
        return sheet_text(self._rows)
