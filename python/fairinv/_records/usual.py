"""A guess that stands in for a series that was never recorded."""

from __future__ import annotations

from dataclasses import dataclass

from .._support.checks import choice, number

#: The periods that records may be kept in, with the mean number of days in each.
DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}


@dataclass(frozen=True)
class Usual:
    """Pass it as the ``supply`` or the ``demand`` of `read_history`, for a side that has no records.

    A series with that mean and those percentiles is drawn with a fixed seed. A plan that is built on it says
    so, and has no test on unseen periods.

    No series has a mean as low as ``0.8 * quiet + 0.1 * busy``. For such figures the history has a warning,
    and both percentiles are lowered in proportion.

    Attributes:
        amount: The mean for one ``per``.
        per: "day", "week", "month", "quarter" or "year".
        quiet: What about one in ten falls below. By default it is half the amount for a supply, and three
            quarters for a demand.
        busy: What about one in ten rises above. By default it lies as far above the amount as ``quiet`` lies
            below.

    Examples:
        >>> import fairinv as fi
        >>> history = fi.read_history(None, supply=fi.Usual(400), demand=fi.Usual(100, quiet=80, busy=130))
        >>> history.period, round(history.demand.mean())
        ('week', 100)
    """

    amount: float
    per: str = "week"
    quiet: float | None = None
    busy: float | None = None

    def __post_init__(self) -> None:
        vars(self)["amount"] = number("amount", self.amount, 0, positive=True)
        choice("per", self.per, tuple(DAYS_IN))
        for name in ("quiet", "busy"):
            if vars(self)[name] is not None:
                vars(self)[name] = number(name, vars(self)[name], 0)
        if self.quiet is not None and self.quiet > self.amount:
            raise ValueError(
                f"quiet={self.quiet:g} is more than the usual amount, {self.amount:g}; give a figure for a "
                f"quiet {self.per}"
            )
        if self.busy is not None and self.busy < self.amount:
            raise ValueError(
                f"busy={self.busy:g} is less than the usual amount, {self.amount:g}; give a figure for a "
                f"busy {self.per}"
            )
