"""``fairinv read``, and the options for reading records that other commands share."""

from __future__ import annotations

import argparse
import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._planning.text import printable
from .._support.files import is_standard_output, output_path, refuse_overwriting, write_csv

if TYPE_CHECKING:
    from .._records.history import History

_PLAIN = (
    "date",
    "where",
    "period",
    "sheet",
    "dayfirst",
    "decimal",
    "encoding",
    "blank_is_zero",
    "start",
    "end",
    "leave_out",
)


def add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", metavar="FILE", help="CSV, TSV or Excel, with the supply and perhaps the demand"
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
        choices=("day", "week", "month", "quarter", "year"),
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
    add("--leave-out", action="store_true", help="go on even if much of the record cannot be used")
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


def reading_options(options: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, as `read_history` takes them."""
    from .._records.column import Column

    given = vars(options)
    found = {
        name: given[name] for name in _PLAIN if given[name] or (name == "dayfirst" and given[name] is False)
    }
    if options.goods and options.goods_column:
        raise ValueError("--goods and --goods-column both say where the goods are; use one")
    if goods := options.goods or options.goods_column:
        found["goods"] = goods[0] if options.goods and len(goods) == 1 else goods
    for role in ("supply", "demand"):
        names, counted = given[role], given[f"{role}_count"]
        extras = {
            name: value
            for name in ("where", "sheet", "once_per", "cumulative")
            if (value := given[f"{role}_{name}"]) is not None
        }
        if "cumulative" in extras:
            extras["cumulative"] = extras["cumulative"] == "yes"
        listed = role == "supply" and isinstance(found.get("goods"), list)
        if (names and counted) or (extras and not (names or counted or listed)):
            raise ValueError(f"say what the {role} is with one of --{role} COLUMN and --{role}-count")
        if names or counted or extras:
            found[role] = Column(names[0] if names and len(names) == 1 else names, **extras)
    return found


def history_of(options: argparse.Namespace) -> History:
    from .._records.reader import read_history

    return read_history(options.path, options.demand_path, **reading_options(options))


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "read",
        help="show how a store's records are understood",
        description=(
            "Shows how records are understood. With no options it lists the columns, and a command to try."
        ),
    )
    add_files(parser)
    parser.add_argument("--json", action="store_true", help="print the reading as JSON")
    parser.add_argument(
        "--out",
        type=output_path,
        metavar="FILE",
        help="write the clean table as CSV; - is the standard output",
    )
    add_reading(parser)
    parser.set_defaults(run=_read)


def _read(options: argparse.Namespace) -> None:
    from .._planning.text import as_text
    from .._records.history import History
    from .._records.questions import as_flags
    from .._records.survey import candidates, first_guess
    from .reading_text import candidate_sections, reading_sections

    names = [name for name in (options.path, options.demand_path) if name]
    if reading_options(options) or options.out:
        history = history_of(options)
        if options.out:
            refuse_overwriting([options.out], history.paths)
            write_csv(history.to_pandas(), options.out)
        described = history.describe()
        text = json.dumps(described, indent=2) if options.json else as_text(reading_sections(described))
        piped = is_standard_output(options.out)
        print(text, file=sys.stderr if piped else sys.stdout)
        if options.out and not options.json and not piped:
            print(f"\nWrote {options.out}")
        return
    paths = [Path(name).expanduser() for name in names]
    sheets, (guess, outcome, doubts) = candidates(paths), first_guess(paths)
    described = outcome.describe() if isinstance(outcome, History) else {}
    guess = {
        **{
            role: {"name": series["columns"][0]}
            for role, series in described.get("series", {}).items()
            if len(series["columns"]) == 1
        },
        **guess,
    }
    command = shlex.join(["fairinv", "read", *names, *as_flags(guess)])
    survey = {"candidates": sheets, "doubts": doubts, "command": command if described else None}
    if options.json:
        print(json.dumps({**({} if doubts else described), **survey}, indent=2))
    else:
        print(as_text([*([] if doubts else reading_sections(described)), *candidate_sections(survey)]))
        print(
            f"\nA command to "
            f"{'try, once you have checked its choices' if doubts else 'read it the same way'}:\n  "
            f"{printable(command)}"
            if described
            else "",
            end="\n" * bool(described),
        )
    if not described:
        raise outcome  # type: ignore[misc]
