"""What one series of a record is made of."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, Literal, TypeAlias

from .._support.checks import brief

Where: TypeAlias = Mapping[str, Any] | str | Iterable[str] | None
Sheets: TypeAlias = str | int | Sequence[str | int] | None


@dataclass(frozen=True)
class Column:
    """Says how the rows of a file make up the supply or the demand, where a heading alone cannot.

    Attributes:
        name: A heading, a list of headings to add up, or None to count rows.
        where: The rows to keep for this series alone, as ``{"Type": "in"}`` or ``"Type=in"``.
        sheet: The sheet of this series, or a list of sheets to join.
        once_per: A column such as a visit's number: only the first row with each value counts. False says
            that every row counts, however alike they look.
        cumulative: True for running totals, whose first value is the first period's amount. False says
            that they are not, whatever they look like.
        per_goods: For the demand: each of the goods has its own, in the goods' unit. A ration is then the
            share of an order that is filled. With a list of goods, list the demand's headings in the same
            order.

    Examples:
        >>> import fairinv as fi
        >>> fi.Column("Household size", once_per="Visit")
        Column('Household size', once_per='Visit')
    """

    name: str | Sequence[str] | None = None
    _: KW_ONLY
    where: Where = None
    sheet: Sheets = None
    once_per: str | Literal[False] | None = None
    cumulative: bool | None = None
    per_goods: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str | None):
            object.__setattr__(self, "name", _distinct_headings(self.name))
        object.__setattr__(self, "where", filters(self.where) or None)
        if not isinstance(self.sheet, str | int | None):
            object.__setattr__(self, "sheet", tuple(sheet_list(self.sheet)))
        if self.once_per is not False and not isinstance(self.once_per, str | None):
            raise TypeError(f"once_per={brief(self.once_per)} is not a heading; pass a str")
        if self.cumulative not in (None, True, False):
            raise TypeError(f"cumulative={brief(self.cumulative)} is not a flag; pass True, False or None")
        if self.per_goods not in (True, False):
            raise TypeError(f"per_goods={brief(self.per_goods)} is not a flag; pass True or False")

    def __hash__(self) -> int:
        return hash((self.name, self.sheet, self.once_per, self.cumulative))

    def __repr__(self) -> str:
        parts = [
            repr(value) if key == "name" else f"{key}={value!r}"
            for key, value in as_data(self).items()
            if value is not None
        ]
        return f"Column({', '.join(parts)})"


def _distinct_headings(given: Any) -> tuple[str, ...]:
    names = texts("name", given)
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"name={brief(given)} is empty or has a repeat; list each heading once, or "
            f"pass None to count rows"
        )
    return tuple(names)


def as_data(column: Column) -> dict[str, Any]:
    """The arguments that make it again, as JSON can hold them."""
    data = {}
    for name, value in vars(column).items():
        if isinstance(value, tuple):
            value = value[0] if len(value) == 1 else [*value]
        is_default = not value if name == "per_goods" else value is None
        if not is_default or name == "name":
            data[name] = value
    return data


def headings_in(column: Column) -> list[str]:
    """The headings of its amounts."""
    return texts("name", column.name)


def labels_in(column: Column) -> list[str]:
    """The headings of the columns that select its rows: its filters and ``once_per``."""
    return [*filters(column.where), *texts("once_per", column.once_per or None)]


def texts(name: str, given: Any) -> list[str]:
    """An argument that is nothing, one text or several, as a list."""
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    found = list(given) if several else [given]
    if not all(isinstance(text, str) for text in found):
        raise TypeError(f"{name}={brief(given)} is not text; pass a str or a list of them")
    return found


def sheet_list(sheet: Any) -> list[str | int]:
    """An argument that is nothing, one sheet or several, as a list."""
    if sheet is None:
        return []
    found = list(sheet) if isinstance(sheet, list | tuple | range) else [sheet]
    if not found or not all(isinstance(one, str | Integral) for one in found):
        raise TypeError(
            f"sheet={brief(sheet)} is not a sheet; pass its name, its position, or a list of those"
        )
    return found


def filters(where: Any) -> dict[str, list[Any]]:
    """For each column to filter on, the values to keep."""
    if isinstance(where, Mapping):
        return {
            str(name): list(value) if isinstance(value, list | tuple | set) else [value]
            for name, value in where.items()
        }
    found: dict[str, list[Any]] = {}
    for text in texts("where", where):
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise ValueError(f"where={text!r} is not COLUMN=VALUE; write it as in direction=in")
        found.setdefault(name.strip(), []).append(value.strip())
    return found
