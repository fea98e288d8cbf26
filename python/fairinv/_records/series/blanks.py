"""What a cell with no number stands for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._support.checks import Flags, Floats, Integers
from ..._support.sentences import count
from ..account import Account
from ..columns.request import Request
from ..notes import remark, warning, warning_if


@dataclass(frozen=True)
class Blanks:
    """A blank is nothing in a list of transactions or beside an amount of its date, and else unknown."""

    name: str
    #: Whether the rows are transactions, and not one for each period.
    listed: bool
    #: Whether the file's format gives error cells as blanks.
    hides_errors: bool
    place: Callable[[int], str]
    request: Request
    account: Account

    def filled(self, times: Integers, values: Floats, worded: Flags) -> Floats:
        """With 0 for nothing and NaN for unknown. ``worded`` rows hold text in place of a number."""
        has_number = ~np.isnan(values).all(axis=1)
        blank = ~has_number & ~worded
        nothing = blank
        if not (self.listed or self.request.blank_is_zero):
            nothing = blank & np.isin(times, times[has_number])
        if worded.any():
            self._note_text(worded)
        if nothing.any():
            self._note_zeros(int(nothing.sum()))
        unknown = blank & ~nothing
        if not self.listed:
            unknown |= worded
        return np.where(unknown[:, None], np.nan, np.nan_to_num(values))

    def _note_text(self, worded: Flags) -> None:
        first = self.place(int(worded.argmax()))
        number = int(worded.sum())
        doubt = (
            f"{first} is the first of {count(number, 'row')} with text, an error or a formula with no value "
            f"for {self.name!r}"
        )
        fate = "left out" if self.listed else "counted as unknown"
        self.account.add(warning_if(self.listed, f"{doubt}, {fate}."))
        self.account.tally(first, number, f"row with no number for {self.name!r}")

    def _note_zeros(self, number: int) -> None:
        text = f"{self.name!r}: {count(number, 'blank cell')} counted as zero."
        if self.hides_errors:
            caveat = "In this file format an error cell looks blank too; save it as .xlsx to tell them apart."
            self.account.add(warning(f"{text} {caveat}"))
        else:
            self.account.add(remark(text))
