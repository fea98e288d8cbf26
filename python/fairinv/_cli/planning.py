"""The commands for planners: ``plan``, ``guide``, ``allocate``, ``check`` and ``sample``."""

from __future__ import annotations

import argparse
import json
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, ClassVar

from .._planning.present.layout import as_text, printable
from .._support.files import replacing
from . import guide
from .records import add_files, add_reading, files_of, history_of, reading_options
from .specs import NumbersByName, for_each

_SAMPLE = "made-up-ledger.csv"


class _Capacities(NumbersByName):
    words: ClassVar[dict[str, float]] = {"plenty": math.inf}


def _share(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share such as 5% or 0.05") from None


def add_commands(commands: Any) -> None:
    _add_plan(commands)
    guide.add_command(commands)
    _add_allocate(commands)
    _add_check(commands)
    _add_sample(commands)


def _add_plan(commands: Any) -> None:
    parser = commands.add_parser(
        "plan",
        help="turn a store's records into a ration rule",
        description="Reads a store's records, and says what ration to give and what to expect. "
        "Amounts in the options are in the unit of the supply column. With several goods, repeat an "
        "option as NAME=NUMBER; a bare number is for the rest.",
        epilog=f"To try it: fairinv sample, then fairinv plan {_SAMPLE} --capacity 800 --ladder --out plan",
    )
    add_files(parser)
    add = parser.add_argument_group("the question").add_argument
    add(
        "--ladder",
        action="store_true",
        help="a table by what is on hand, which also hands out what would be lost (best for most stores)",
    )
    add("--capacity", action=_Capacities, help="how much the store holds, or plenty if it never fills up")
    add(
        "--delta",
        action=NumbersByName,
        help="the most that two people's rations may differ (default: a sensible choice)",
    )
    add(
        "--max-loss",
        type=_share,
        metavar="SHARE",
        help="such as 5%%: find the capacity or delta that keeps losses there",
    )
    add("--overflow-cost", action=NumbersByName, metavar="COST", help="of a unit wasted (default: 1)")
    add("--stockout-cost", action=NumbersByName, metavar="COST", help="of a unit bought in (default: 1)")
    add(
        "--shelf-life",
        action=NumbersByName,
        metavar="PERIODS",
        help="how long goods last, counting the period they come in (default: for ever)",
    )
    add("--pack", action=NumbersByName, metavar="AMOUNT", help="every ration is a whole number of these")
    add("--shortfall", choices=("buy", "share"), help="when the store runs out (default: buy)")
    add("--max-short", type=_share, metavar="SHARE", help="such as 2%%: the most visits that may go short")
    add(
        "--max-ration",
        action=NumbersByName,
        metavar="AMOUNT",
        help="the most for one person or household, or the largest share of an order to fill",
    )
    add(
        "--tune",
        action=argparse.BooleanOptionalAction,
        help="search for the rations and the switch (default: with a ladder, any of the five above, or "
        "several goods)",
    )
    add(
        "--block-length",
        type=int,
        metavar="PERIODS",
        help="resampled together (default: chosen from the records)",
    )
    add("--seed", type=int, default=0, help="of the resampling (default: 0)")
    guide.add_plan_options(parser)
    add_reading(parser)
    add = parser.add_argument_group("the answer").add_argument
    add(
        "--unit",
        help="the unit to show, such as kg; converted if the column is named for another weight or volume",
    )
    add("--json", action="store_true", help="print the plan as JSON")
    add("--out", type=Path, metavar="DIR", help="write report.html, card.html and plan.json here")
    parser.set_defaults(run=_plan)


def _add_allocate(commands: Any) -> None:
    parser = commands.add_parser(
        "allocate",
        help="give today's ration from a plan",
        description=(
            "Gives today's ration. Amounts are in the unit of the plan's records. With several goods, "
            "repeat --stock, --supply and --expiring as NAME=AMOUNT."
        ),
    )
    parser.add_argument("plan", help="a plan.json from fairinv plan --out")
    parser.add_argument(
        "--stock", action=NumbersByName, required=True, help="in the store before today's donations"
    )
    parser.add_argument("--supply", action=NumbersByName, help="today's donations")
    parser.add_argument(
        "--demand", action=NumbersByName, help="today's number of people, or each of the goods' orders"
    )
    parser.add_argument(
        "--expiring",
        action=NumbersByName,
        help="the part of what is on hand that will not last until you next open",
    )
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    parser.set_defaults(run=_allocate)


def _add_check(commands: Any) -> None:
    parser = commands.add_parser(
        "check",
        help="say whether the store still behaves as planned",
        description=(
            "Runs a plan on newer records, and says whether to plan again. They are read as the plan's "
            "were, unless options say otherwise."
        ),
    )
    parser.add_argument("plan", help="a plan.json from fairinv plan --out")
    add_files(parser, may_guess=False)
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    add_reading(parser)
    parser.set_defaults(run=_check)


def _add_sample(commands: Any) -> None:
    parser = commands.add_parser(
        "sample", help="write a made-up ledger to try", description="Writes a made-up ledger."
    )
    parser.add_argument(
        "path",
        metavar="FILE",
        nargs="?",
        type=Path,
        help=f"(default: {_SAMPLE}, made-up-goods.csv, made-up-pantry.csv or records.xlsx)",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--goods", action="store_true", help="one with several kinds of goods")
    add("--pantry", action="store_true", help="one of a pantry with a weekly truck, to try a guide on")
    add("--blank", action="store_true", help="an empty workbook to start keeping records in")
    parser.set_defaults(run=_sample)


def _plan(options: argparse.Namespace) -> None:
    from .._planning.arguments import Arguments
    from .._planning.planner import plan
    from .._web.plenty import with_plenty_as_amounts

    households = guide.households_of(options)
    history = history_of(options)
    typed = vars(options) | {"review": guide.review_of(options)}
    given = {name: typed[name] for name in vars(Arguments()) if typed[name] is not None}
    if options.groups:
        # The planner spreads a bare value itself, since a group is counted in another unit.
        given["capacity"] = guide.with_plenty_for_members(options.capacity, options.groups, history.goods)
    else:
        given = {name: for_each(value, history.goods) for name, value in given.items()}
    arguments = replace(Arguments(**given), households=households)
    with guide.naming_flags():
        result = plan(history, **vars(with_plenty_as_amounts(arguments, history)))
    written = result.save(options.out) if options.out else []
    print(result.to_json().rstrip() if options.json else result)
    if written and not options.json:
        print(f"\nWrote {', '.join(map(str, written))} and {written[0].with_name('card.html')}")


def _allocate(options: argparse.Namespace) -> None:
    from .._planning.evaluate.today import Shelf, day_under, shelves_by_name
    from .._planning.plan import contents_of, load_plan
    from .._planning.present.today import day_in_words
    from .._planning.schema import GoodsPlan

    contents = contents_of(load_plan(options.plan))
    names = () if isinstance(contents, GoodsPlan) else contents.goods
    given = Shelf(*(for_each(getattr(options, name) or 0.0, names) for name in Shelf._fields))
    if isinstance(contents, GoodsPlan):
        day = day_under(contents, given)
        figures = asdict(day)
        paragraphs = [day_in_words(contents, day, given)]
    else:
        figures = {"goods": {}}
        paragraphs = []
        for name, shelf in shelves_by_name(contents, given).items():
            day = day_under(contents.goods[name], shelf)
            figures["goods"][name] = asdict(day)
            paragraphs.append([name, *day_in_words(contents.goods[name], day, shelf)])
    if options.json:
        print(json.dumps(figures, indent=2))
    else:
        print(printable("\n\n".join(map("\n".join, paragraphs))))


def _check(options: argparse.Namespace) -> None:
    from .._planning.evaluate.checking import check, read_like
    from .._planning.plan import contents_of, load_plan
    from .._planning.present.checks import check_as_json, check_section

    contents = contents_of(load_plan(options.plan))
    found = check(contents, read_like(contents.record, files_of(options), reading_options(options)))
    if options.json:
        print(json.dumps(check_as_json(contents, found), indent=2))
    else:
        print(as_text([check_section(contents, found)]))


def _sample(options: argparse.Namespace) -> None:
    from .._planning.samples import (
        BLANK,
        SAMPLE_OF_GOODS,
        SAMPLE_OF_PANTRY,
        blank_workbook,
        pantry_sample,
        sample,
    )

    if options.blank:
        name = BLANK
        content = blank_workbook()
        hint = "Add a row for each day on which you open or get donations."
    elif options.pantry:
        name = SAMPLE_OF_PANTRY
        content = pantry_sample()
        hint = f"Its figures are made up. To make its guide:\n{guide.commands_to_try(options.path or name)}"
    elif options.goods:
        name = SAMPLE_OF_GOODS
        content = sample(True)
        hint = "Its figures are made up. Read it with --goods item."
    else:
        name = _SAMPLE
        content = sample(False)
        hint = "Its figures are made up. To try a distribution guide, run fairinv sample --pantry."
    path = options.path or Path(name)
    if path.exists() and path.read_bytes() != content:
        raise ValueError(f"{path} exists, and would be overwritten; name another file")
    with replacing(path) as file:
        file.write(content)
    print(f"Wrote {path}. {hint}")
