"""The options of `read_history` as a value: in Python, in JSON, and as a person types them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, Literal, TypeAlias, TypedDict, cast

from .._support.sentences import ForTyping, Sentence, in_python, sentence
from .._support.shell import command_line
from .column import Column, Sheets, Where, as_data, filters, headings_in, sheet_list
from .usual import Usual

Role: TypeAlias = Literal["supply", "demand"]
ROLES: tuple[Role, Role] = ("supply", "demand")


class Options(TypedDict, total=False):
    """Any keywords of `read_history`."""

    supply: str | Column | Usual | None
    demand: str | Column | Usual | None
    date: str | Iterable[str] | None
    where: Where
    period: str | None
    sheet: Sheets
    dayfirst: bool | None
    decimal: str | None
    encoding: str | None
    blank_is_zero: bool
    start: Any
    end: Any
    goods: str | Sequence[str] | None
    leave_out: bool


def for_role(role: Role, column: Column | Usual) -> Options:
    """The option that reads one series from that column."""
    if role == "supply":
        return Options(supply=column)
    return Options(demand=column)


def options_from_json(data: Mapping[str, Any]) -> Options:
    """Undoes `options_to_json`. `read_history` checks the values."""
    if unknown := data.keys() - Options.__annotations__.keys():
        raise TypeError(f"{sorted(unknown)} are not options for reading records")
    options = dict(data)
    for role in ROLES:
        if isinstance(options.get(role), dict):
            kind = Usual if "amount" in options[role] else Column
            options[role] = kind(**options[role])
    return cast(Options, options)


def options_to_json(options: Options) -> dict[str, Any]:
    """The options, with each `Column` and `Usual` as its arguments."""

    def as_json(value: object) -> object:
        if isinstance(value, Column):
            return as_data(value)
        return asdict(value) if isinstance(value, Usual) else value

    return {name: as_json(value) for name, value in options.items()}


def as_flags(options: Mapping[str, object]) -> list[str]:
    """The words of a command line that gives these options of `read_history` or `plan`."""
    words = []
    for name, value in options.items():
        if value is not None:
            words += _flags_for(name.replace("_", "-"), value)
    return words


def how(options: Options) -> Sentence:
    """The options as a message quotes them: as flags, and as keywords in Python."""
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return sentence(
        ForTyping(command_line(as_flags(options)), "the choices for reading it"), in_python(keywords)
    )


def _flags_for(flag: str, value: object) -> list[str]:
    """The command-line words that set one option to that value."""
    if isinstance(value, Column):
        return _column_flags(flag, value)
    if isinstance(value, Usual):
        parts = {"usual": value.amount, "usual-per": value.per, "quiet": value.quiet, "busy": value.busy}
        return as_flags({f"{flag}-{name}": part for name, part in parts.items()})
    if flag == "dayfirst":
        return ["--dayfirst" if value else "--monthfirst"]
    if isinstance(value, bool):
        return _switch(flag, value)
    if flag == "where" or isinstance(value, Mapping):
        return _repeated(flag, _pairs(value))
    if isinstance(value, list | tuple):
        return _repeated("goods-column" if flag == "goods" else flag, value)
    return _repeated(flag, [value])


def _switch(flag: str, on: bool) -> list[str]:
    if on:
        return [f"--{flag}"]
    # Every other switch is off unless it is given.
    return ["--no-tune"] if flag == "tune" else []


def _column_flags(role: str, column: Column) -> list[str]:
    words = _repeated(role, headings_in(column))
    if column.name is None:
        words.append(f"--{role}-count")
    words += _repeated(f"{role}-where", _pairs(column.where))
    words += _repeated(f"{role}-sheet", sheet_list(column.sheet))
    if column.once_per:
        words += _repeated(f"{role}-once-per", [column.once_per])
    elif column.once_per is False:
        words.append(f"--{role}-every-row")
    if column.cumulative is not None:
        words += [f"--{role}-cumulative", "yes" if column.cumulative else "no"]
    if column.per_goods and role == "demand":
        words.append("--demand-per-goods")
    return words


def _repeated(flag: str, values: Iterable[object]) -> list[str]:
    """The flag once for each value."""
    words = []
    for text in map(_typed, values):
        if text.startswith("-"):
            # On its own, it would be taken for another flag.
            words.append(f"--{flag}={text}")
        else:
            words += [f"--{flag}", text]
    return words


def _pairs(by_name: object) -> list[str]:
    """A mapping or a filter as NAME=VALUE texts."""
    return [f"{name}={_typed(value)}" for name, values in filters(by_name).items() for value in values]


def _typed(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value)
