"""The options for reading records, which several commands share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from .._support.files import as_path

if TYPE_CHECKING:
    from .._records.column import Column
    from .._records.history import History
    from .._records.options import Options, Role
    from .._records.usual import Usual

_PERIODS = ("day", "week", "month", "quarter", "year")
#: The options that pass to `read_history` as they are.
_PLAIN = (
    "date",
    "where",
    "period",
    "sheet",
    "decimal",
    "encoding",
    "blank_is_zero",
    "start",
    "end",
    "leave_out",
)


def add_files(parser: argparse.ArgumentParser, may_guess: bool = True) -> None:
    """A command that ``may_guess`` both series needs no file."""
    parser.add_argument(
        "path",
        metavar="FILE",
        nargs="?" if may_guess else None,
        help="CSV, TSV or Excel, with the supply and perhaps the demand",
    )
    parser.add_argument(
        "demand_path", metavar="DEMAND_FILE", nargs="?", help="the demand, if it is in a second file"
    )


def add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the records").add_argument
    add("--supply", action="append", metavar="COLUMN", help="what came in; repeat to add columns up")
    add("--demand", action="append", metavar="COLUMN", help="how many people came; repeat to add columns up")
    add("--goods", action="append", metavar="COLUMN", help="the column that names the kind of goods")
    add(
        "--goods-column",
        action="append",
        metavar="COLUMN",
        help="a column with one kind of goods; repeat for each",
    )
    add(
        "--date",
        action="append",
        metavar="COLUMN",
        help="the dates; repeat for a second file, or for year and month",
    )
    add("--start", metavar="DATE", help="the first date to keep, as 2025-01-31")
    add("--end", metavar="DATE", help="the last date to keep")
    add("--where", action="append", metavar="COLUMN=VALUE", help="keep only these rows; may be repeated")
    add(
        "--period",
        choices=_PERIODS,
        help="sum to this period (default: the records' own)",
    )
    add("--sheet", action="append", help="the sheet of a workbook; repeat to join sheets")
    add("--dayfirst", action="store_const", const=True, help="01/02/2024 is 1 February")
    add("--monthfirst", dest="dayfirst", action="store_const", const=False, help="01/02/2024 is January 2")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="such as cp1250 (default: detected)")
    add(
        "--blank-is-zero",
        action="store_true",
        help="a period's blank cell means nothing came (default: it is unknown)",
    )
    add("--leave-out", action="store_true", help="go on without rows that have a bad date or number")
    for role in ("supply", "demand"):
        add = parser.add_argument_group(f"what a row of the {role} is").add_argument
        add(f"--{role}-count", action="store_true", help="count the rows, in place of adding up a column")
        add(
            f"--{role}-where",
            action="append",
            metavar="COLUMN=VALUE",
            help=f"as --where, for the {role} alone",
        )
        add(f"--{role}-sheet", action="append", metavar="SHEET", help=f"as --sheet, for the {role} alone")
        add(
            f"--{role}-once-per",
            metavar="COLUMN",
            help="count only the first row with each value of this column",
        )
        add(
            f"--{role}-every-row",
            dest=f"{role}_once_per",
            action="store_const",
            const=False,
            help="count every row, however alike they look",
        )
        add(f"--{role}-cumulative", choices=("yes", "no"), help="whether the column is a running total")
        if role == "demand":
            add(
                "--demand-per-goods",
                action="store_true",
                help="each of the goods has its own, in the goods' unit",
            )
        _add_guess(parser, role)


def _add_guess(parser: argparse.ArgumentParser, role: str) -> None:
    add = parser.add_argument_group(f"a guess, if the {role} was never recorded").add_argument
    add(f"--{role}-usual", type=float, metavar="NUMBER", help="in a usual week, on average")
    add(f"--{role}-quiet", type=float, metavar="NUMBER", help="in a quiet one: about one in ten is lower")
    add(f"--{role}-busy", type=float, metavar="NUMBER", help="in a busy one: about one in ten is higher")
    add(f"--{role}-usual-per", choices=_PERIODS, help="what those are for (default: week)")


def files_of(options: argparse.Namespace) -> list[Path]:
    given = {"path": options.path, "demand_path": options.demand_path}
    return [as_path(name, path) for name, path in given.items() if path is not None]


def reading_options(options: argparse.Namespace) -> Options:
    """The reading options that were given, as `read_history` takes them."""
    found = cast("Options", {name: getattr(options, name) for name in _PLAIN if getattr(options, name)})
    if options.dayfirst is not None:
        found["dayfirst"] = options.dayfirst
    if options.goods and options.goods_column:
        raise ValueError("--goods and --goods-column both say where the goods are; use one")
    if goods := options.goods_column or _one_or_all(options.goods):
        found["goods"] = goods
    if supply := _series(options, "supply", is_listed=isinstance(goods, list)):
        found["supply"] = supply
    if demand := _series(options, "demand", is_listed=isinstance(goods, list) and options.demand_per_goods):
        found["demand"] = demand
    return found


def _one_or_all(names: list[str] | None) -> str | list[str] | None:
    return names[0] if names and len(names) == 1 else names


def _series(options: argparse.Namespace, role: Role, is_listed: bool) -> Column | Usual | None:
    """One series as its flags describe it: a column, a guess, or None if there are no such flags."""
    from .._records.usual import Usual

    column = _column(options, role, is_listed)
    amount, per, quiet, busy = (
        getattr(options, f"{role}_{name}") for name in ("usual", "usual_per", "quiet", "busy")
    )
    if amount is None:
        if (per, quiet, busy) != (None, None, None):
            raise ValueError(f"a guess of the {role} needs its usual amount; add --{role}-usual")
        return column
    if column:
        raise ValueError(
            f"--{role}-usual guesses the {role}, and other options read it; use one or the other"
        )
    return Usual(amount, per or "week", quiet, busy)


def _column(options: argparse.Namespace, role: Role, is_listed: bool) -> Column | None:
    """The `Column` that the flags describe, if any.

    A series ``is_listed`` if the list of goods names its columns.
    """
    from .._records.column import Column

    names = getattr(options, role)
    counted = getattr(options, f"{role}_count")
    details: dict[str, Any] = {
        name: value
        for name in ("where", "sheet", "once_per", "cumulative")
        if (value := getattr(options, f"{role}_{name}")) is not None
    }
    if role == "demand" and options.demand_per_goods:
        details["per_goods"] = True
    if "cumulative" in details:
        details["cumulative"] = details["cumulative"] == "yes"
    if (names and counted) or (details and not (names or counted or is_listed)):
        raise ValueError(f"say what the {role} is with one of --{role} COLUMN and --{role}-count")
    if names or counted or details:
        return Column(_one_or_all(names), **details)
    return None


def history_of(options: argparse.Namespace) -> History:
    from .._records.reader import read_files

    return read_files(files_of(options), reading_options(options))
