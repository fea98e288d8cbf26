"""The ``guide`` command, and the options of ``plan`` that ask for a distribution guide."""

from __future__ import annotations

import argparse
import contextlib
import csv
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._planning.present.layout import printable
from .._records.spelling import value_key
from .._support.files import replacing
from .._support.sentences import Flag, Keyword, Refusal
from .._support.shell import as_word
from .specs import NumbersByName, for_each

if TYPE_CHECKING:
    from .._planning.households import Households

#: The flag of each argument of `plan` that asks for a guide.
_FLAGS = {"households": Flag("households"), "groups": Flag("group"), "review": Flag("review")}
#: Shares that add up to more than this are percentages, with or without their sign.
_LEAST_PERCENT = 50


class _BySize(argparse.Action):
    """SIZE=NUMBER, repeated or with commas between."""

    def __call__(self, parser: Any, namespace: Any, text: Any, option_string: str | None = None) -> None:
        found = dict(getattr(namespace, self.dest) or {})
        for pair in text.strip(", ").split(","):
            size_text, _, value = pair.strip().partition("=")
            try:
                size = int(size_text.strip().removesuffix("+"))
                amount = float(value.removesuffix("%")) / (100 if value.endswith("%") else 1)
            except ValueError:
                raise argparse.ArgumentError(
                    self, f"{pair!r} is not a size and a number, as in 2=0.3"
                ) from None
            if size in found:
                raise argparse.ArgumentError(self, f"the size {size} is given twice")
            found[size] = amount
        setattr(namespace, self.dest, found)


class _Groups(argparse.Action):
    """NAME=GOODS,GOODS. A group that is named again gains members."""

    def __call__(self, parser: Any, namespace: Any, text: Any, option_string: str | None = None) -> None:
        name, _, listed = (part.strip() for part in text.partition("="))
        # The quotes of CSV keep a name with a comma in one piece.
        members = [member.strip() for member in next(csv.reader([listed], skipinitialspace=True)) if member]
        if not name or not members:
            raise argparse.ArgumentError(self, f"{text!r} is not a group such as Protein=Beans,Tuna")
        found = dict(getattr(namespace, self.dest) or {})
        found[name] = found.get(name, []) + members
        setattr(namespace, self.dest, found)


class _Reviews(argparse.Action):
    """One day for all, or NAME=DAY, repeated or with commas between. A bare one is for the rest."""

    def __call__(self, parser: Any, namespace: Any, text: Any, option_string: str | None = None) -> None:
        found = dict(getattr(namespace, self.dest) or {})
        # A name may itself hold commas.
        for name, day in re.findall(r"\s*(?:(.+?)=)?\s*([^,=]+)(?:,|$)", text) or [("", text)]:
            key = name.strip() or None
            if key is None and None in found:
                raise argparse.ArgumentError(self, "the shelf is counted on one day of the week; name one")
            found[key] = None if day.strip().casefold() == "daily" else day.strip()
        setattr(namespace, self.dest, found)


def review_of(options: argparse.Namespace) -> Any:
    """One day if no goods were named."""
    if options.review and [*options.review] == [None]:
        return options.review[None]
    return options.review


def add_plan_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a distribution guide (each of these implies --ladder)").add_argument
    add(
        "--households",
        action=_BySize,
        metavar="SIZE=SHARE,...",
        help="each size's share of the visits, such as 1=40%%,2=35%%,3=25%%",
    )
    add(
        "--weights",
        action=_BySize,
        metavar="SIZE=RATIONS,...",
        help="how many rations each size gets (default: 1=1,2=1.5,3=2 and so on)",
    )
    add("--counted", choices=("people", "households"), help="what the demand counts (default: people)")
    add(
        "--group",
        dest="groups",
        action=_Groups,
        metavar="NAME=GOODS,...",
        help="goods that stand in for each other, such as Protein=Beans,Tuna; may be repeated",
    )
    add(
        "--review",
        action=_Reviews,
        metavar="DAY",
        help="when the shelf is counted: a weekday, weekly to let the plan choose, or daily (the default); "
        "may be repeated as NAME=DAY",
    )


def households_of(options: argparse.Namespace) -> Households | None:
    from .._planning.households import Households

    shares = options.households
    if shares is None:
        for flag in ("weights", "counted"):
            if getattr(options, flag):
                raise ValueError(f"--{flag} needs the sizes that come; add --households 1=40%,2=35%,3=25%")
        return None
    if sum(shares.values()) > _LEAST_PERCENT:
        shares = {size: share / 100 for size, share in shares.items()}
    flag = "households"
    try:
        Households(shares)
        flag = "weights"
        return Households(shares, options.weights, options.counted or "people")
    except ValueError as error:
        raise ValueError(f"--{flag}: {error}") from None


def with_plenty_for_members(capacity: Any, groups: dict[str, list[str]], goods: tuple[str, ...]) -> Any:
    """Plenty is worked out from the record, so it must name the goods themselves, and not their group."""
    if not isinstance(capacity, dict):
        return capacity
    if capacity.get(None) == math.inf:
        capacity = for_each(capacity, goods)
    members = {value_key(group): own for group, own in groups.items()}
    found: dict[str, float] = {}
    for name, amount in capacity.items():
        if amount == math.inf:
            found |= dict.fromkeys(members.get(value_key(name), [name]), amount)
        else:
            found[name] = amount
    return found


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Errors about a guide's arguments name their flags."""
    try:
        yield
    except Refusal as error:
        pieces = [
            _FLAGS.get(piece.keyword, piece) if isinstance(piece, Keyword) else piece
            for piece in error.sentence.pieces
        ]
        raise Refusal(*pieces) from None


def commands_to_try(sample: Path | str) -> str:
    """From the pantry's sample to its guide."""
    return (
        f"fairinv plan {as_word(str(sample))} --goods item --shortfall share --capacity 2000 "
        '--review Tuesday --households "1=0.4,2=0.25,3=0.15,4=0.1,5=0.1" '
        '--group "Protein=Beans,Tuna" --group "Grains=Rice,Pasta" --out pantry\n'
        'fairinv guide pantry/plan.json --stock "Protein=900,Grains=600,Soup=500,Oil=45" --out guide.html'
    )


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "guide",
        help="give the sheet to post, from a plan and a count of the shelf",
        description="Says what each size of household gets. With several goods, repeat --stock and "
        "--expiring as NAME=AMOUNT. A group is counted in items, and other goods in the unit of the records.",
    )
    add = parser.add_argument
    add("plan", help="a plan.json from fairinv plan --out")
    add("--stock", action=NumbersByName, required=True, help="all that is on hand after today's donations")
    add("--expiring", action=NumbersByName, help="the part of it that will not last until you next open")
    add(
        "--out", type=Path, metavar="FILE", help="write the sheet here as a page to print, such as guide.html"
    )
    add("--json", action="store_true", help="print the answer as JSON")
    parser.set_defaults(run=_guide)


def _guide(options: argparse.Namespace) -> None:
    from .._planning.plan import load_plan

    plan = load_plan(options.plan)
    if options.out and options.out.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--out {options.out} is not the name of a page; use one such as guide.html")
    try:
        guide = plan.guide(for_each(options.stock, plan.goods), for_each(options.expiring, plan.goods))
    except ValueError as error:
        raise ValueError(re.sub(r"^(?=stock\b|expiring\b)", "--", str(error))) from None
    if options.out:
        with replacing(options.out) as file:
            file.write(guide.to_html().encode(errors="replace"))
    if options.json:
        table = guide.to_pandas()
        figures = {
            "sizes": table.columns.tolist(),
            "cells": table.T.to_dict("list"),
            "set_out": guide.set_out,
        }
        print(json.dumps(figures, indent=2))
        return
    print(printable(repr(guide)))
    if options.out:
        print(f"\nWrote {options.out}")
