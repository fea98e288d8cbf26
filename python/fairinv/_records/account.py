"""The account that is kept while reading, and what a History keeps of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeAlias

from .._support.sentences import count
from .notes import Note, warning_if
from .options import ROLES, Options, Role, options_from_json, options_to_json
from .usual import Usual

RowKind: TypeAlias = Literal["counted", "running totals", "transactions", "periods"]


@dataclass(frozen=True)
class LeftOut:
    """Rows or periods of one kind that were not used."""

    what: str
    count: int
    #: The first of them.
    where: str


@dataclass
class Account:
    """All that was adjusted, as notes, and what was left out, as data too. Neither has repeats."""

    notes: list[Note] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    _said: set[str] = field(default_factory=set)

    def add(self, note: Note) -> None:
        if str(note) not in self._said:
            self._said.add(str(note))
            self.notes.append(note)

    def add_all(self, notes: Iterable[Note]) -> None:
        for note in notes:
            self.add(note)

    def leave(self, place: str, number: int, kind: str, serious: bool = False) -> None:
        """Records rows that were left out, as a note and as data. The note is a warning if ``serious``."""
        self.add(warning_if(serious, f"{place}: left out {count(number, kind)}, starting here."))
        self.tally(place, number, kind)

    def tally(self, place: str, number: int, kind: str) -> None:
        """Records rows that were left out as data only, for a caller that words its own note."""
        entry = LeftOut(kind, int(number), place)
        if number and entry not in self.left_out:
            self.left_out.append(entry)


@dataclass(frozen=True)
class SeriesReading:
    """Where one series was found, and what its rows were taken to be."""

    sheets: list[str]
    columns: list[str]
    dates: list[str]
    rows: RowKind
    rows_read: int


@dataclass(frozen=True)
class Reading:
    """How a History was read. One that a caller built has an empty one."""

    #: The options that would read another such file in the same way.
    options: Options = field(default_factory=Options)
    series: dict[Role, SeriesReading] = field(default_factory=dict)
    left_out: tuple[LeftOut, ...] = ()
    #: The unit of each kind of goods, where the rows state one. A lone kind has the name "".
    units: dict[str, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    #: Pairs of a household's size and its number of visits, where the demand has a row for each visit.
    visits_by_size: tuple[tuple[int, int], ...] = ()

    @property
    def guessed(self) -> tuple[Role, ...]:
        """The series that were drawn from a `Usual`, and not read."""
        return tuple(role for role in ROLES if isinstance(self.options.get(role), Usual))

    def to_json(self) -> dict[str, Any]:
        """Its part of `History.describe`."""
        return {
            "options": options_to_json(self.options),
            "series": {role: asdict(series) for role, series in self.series.items()},
            "left_out": [asdict(entry) for entry in self.left_out],
            "units": dict(self.units),
            "guessed": list(self.guessed),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Reading:
        return cls(
            options_from_json(data["options"]),
            {role: SeriesReading(**series) for role, series in data["series"].items()},
            tuple(LeftOut(**entry) for entry in data["left_out"]),
            data["units"],
        )
