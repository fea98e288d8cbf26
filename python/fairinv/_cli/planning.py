"""``fairinv plan``, ``fairinv allocate`` and ``fairinv sample``: the commands for planners."""

from __future__ import annotations

import argparse
import json
from importlib import resources
from pathlib import Path
from typing import Any

from .._support.checks import number
from .._support.files import replacing
from .records import add_files, add_reading, history_of

_SAMPLE = "made-up-ledger.csv"
_PLANNING = (
    "capacity",
    "delta",
    "max_loss",
    "unit",
    "overflow_cost",
    "stockout_cost",
    "block_length",
    "seed",
)


def _share(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share such as 5% or 0.05") from None


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "plan",
        help="turn a store's records into a ration rule",
        description="Reads a store's records, and says what ration to give and what to expect. "
        "Amounts in the options are in the unit of the supply column.",
        epilog=f"To try it: fairinv sample, then fairinv plan {_SAMPLE} --capacity 800 --out plan",
    )
    add_files(parser)
    add = parser.add_argument_group("the question").add_argument
    add("--capacity", type=float, help="how much the store holds")
    add(
        "--delta",
        type=float,
        help="the most that two people's rations may differ (default: a sensible choice)",
    )
    add(
        "--max-loss",
        type=_share,
        metavar="SHARE",
        help="such as 5%%: find the capacity or delta that keeps losses there",
    )
    add("--overflow-cost", type=float, default=1.0, metavar="COST", help="of a unit wasted (default: 1)")
    add("--stockout-cost", type=float, default=1.0, metavar="COST", help="of a unit bought in (default: 1)")
    add(
        "--block-length",
        type=int,
        metavar="PERIODS",
        help="resampled together (default: chosen from the records)",
    )
    add("--seed", type=int, default=0, help="of the resampling (default: 0)")
    add_reading(parser)
    add = parser.add_argument_group("the answer").add_argument
    add(
        "--unit",
        help="the unit to show, such as kg; converted if the column is named for another weight or volume",
    )
    add("--json", action="store_true", help="print the plan as JSON")
    add("--out", type=Path, metavar="DIR", help="write report.html and plan.json here")
    parser.set_defaults(run=_plan)

    parser = commands.add_parser(
        "allocate",
        help="give today's ration from a plan",
        description="Gives today's ration. Amounts are in the unit of the plan's records.",
    )
    parser.add_argument("plan", help="a plan.json from fairinv plan --out")
    parser.add_argument("--stock", type=float, required=True, help="in the store before today's donations")
    parser.add_argument("--supply", type=float, default=0.0, help="today's donations")
    parser.add_argument("--demand", type=float, default=0.0, help="today's number of people")
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    parser.set_defaults(run=_allocate)

    parser = commands.add_parser(
        "sample", help="write a made-up ledger to try", description="Writes a made-up ledger."
    )
    parser.add_argument(
        "path", metavar="FILE", nargs="?", type=Path, default=Path(_SAMPLE), help=f"(default: {_SAMPLE})"
    )
    parser.set_defaults(run=_sample)


def _plan(options: argparse.Namespace) -> None:
    from .._planning.planner import plan

    history = history_of(options)
    result = plan(history, **{name: getattr(options, name) for name in _PLANNING})
    written = result.save(options.out) if options.out else []
    print(result.to_json().rstrip() if options.json else result)
    if written and not options.json:
        print(f"\nWrote {' and '.join(map(str, written))}")


def _allocate(options: argparse.Namespace) -> None:
    from .._planning.plan import load_plan
    from .._planning.today import today

    plan, amounts = (
        load_plan(options.plan),
        [number(name, getattr(options, name), 0) for name in ("stock", "supply", "demand")],
    )
    figures, text = today(plan.data, plan.allocate(*amounts), *amounts)
    print(json.dumps(figures, indent=2) if options.json else text)


def _sample(options: argparse.Namespace) -> None:
    content = resources.files("fairinv._planning").joinpath(_SAMPLE).read_bytes()
    if options.path.exists() and options.path.read_bytes() != content:
        raise ValueError(f"{options.path} exists, and would be overwritten; name another file")
    with replacing(options.path) as file:
        file.write(content)
    print(f"Wrote {options.path}. Its figures are made up.")
