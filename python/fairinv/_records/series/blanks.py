"""What a cell with no number stands for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._support.checks import Flags, Floats, Integers
from ..._support.sentences import count
from ..account import Account
from ..columns.settings import ReadSettings
from ..notes import remark, warning, warning_if


@dataclass(frozen=True)
class Blanks:
    """Interprets blanks: zero in a list of transactions or on a date with another amount, else unknown."""

    name: str
    #: Whether the rows are transactions, and not one for each period.
    listed: bool
    #: Whether the file's format gives error cells as blanks.
    hides_errors: bool
    place: Callable[[int], str]
    settings: ReadSettings
    account: Account

    def filled(self, times: Integers, values: Floats, has_text: Flags) -> Floats:
        """The values, with 0 for nothing and NaN for unknown.

        ``has_text`` rows hold text in place of a number.
        """
        has_number = ~np.isnan(values).all(axis=1)
        blank = ~has_number & ~has_text
        nothing = blank
        if not (self.listed or self.settings.blank_is_zero):
            nothing = blank & np.isin(times, times[has_number])
        if has_text.any():
            self._note_text(has_text)
        if nothing.any():
            self._note_zeros(int(nothing.sum()))
        unknown = blank & ~nothing
        if not self.listed:
            unknown |= has_text
        return np.where(unknown[:, None], np.nan, np.nan_to_num(values))

    def _note_text(self, has_text: Flags) -> None:
        first = self.place(int(has_text.argmax()))
        number = int(has_text.sum())
        problem = (
            f"{first} is the first of {count(number, 'row')} with text, an error or a formula with no value "
            f"for {self.name!r}"
        )
        fate = "left out" if self.listed else "counted as unknown"
        self.account.add(warning_if(self.listed, f"{problem}, {fate}."))
        self.account.tally(first, number, f"row with no number for {self.name!r}")

    def _note_zeros(self, number: int) -> None:
        text = f"{self.name!r}: {count(number, 'blank cell')} counted as zero."
        if self.hides_errors:
            caveat = "In this file format an error cell looks blank too; save it as .xlsx to tell them apart."
            self.account.add(warning(f"{text} {caveat}"))
        else:
            self.account.add(remark(text))
