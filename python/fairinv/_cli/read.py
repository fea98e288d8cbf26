"""``fairinv read``: how a store's records are understood."""

from __future__ import annotations

import argparse
import json
import sys
from dataclasses import asdict
from typing import Any

from .._planning.present.layout import as_text, printable
from .._support.files import is_standard_output, output_path, refuse_overwriting
from .._support.shell import command_line
from .clean_table import check_format, write_table
from .records import add_files, add_reading, files_of, history_of, reading_options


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
        help="write the clean table as CSV, or as a workbook if FILE ends in .xlsx; - is the standard output",
    )
    add_reading(parser)
    parser.set_defaults(run=_read)


def _read(options: argparse.Namespace) -> None:
    if reading_options(options) or options.out or options.path is None:
        _read_as_told(options)
    else:
        _survey(options)


def _read_as_told(options: argparse.Namespace) -> None:
    from .reading_text import reading_sections

    if options.out:
        check_format(options.out)
    history = history_of(options)
    if options.out:
        refuse_overwriting([options.out], history.paths)
        write_table(history.to_pandas(), options.out)
    text = json.dumps(history.describe(), indent=2) if options.json else as_text(reading_sections(history))
    piped = is_standard_output(options.out)
    print(text, file=sys.stderr if piped else sys.stdout)
    if options.out and not options.json and not piped:
        print(f"\nWrote {options.out}")


def _survey(options: argparse.Namespace) -> None:
    """Lists the columns, and tries the likely answer to every question."""
    from .._records.options import as_flags
    from .._records.survey import first_guess, survey
    from .reading_text import survey_sections

    files = files_of(options)
    sheets = survey(files)
    guess = first_guess(files)
    names = [name for name in (options.path, options.demand_path) if name]
    command = None
    if guess.history:
        command = command_line(["fairinv", "read", *names, *as_flags(guess.spelt_out)])
    if options.json:
        reading = guess.history.describe() if guess.history and not guess.problems else {}
        found = {
            "candidates": [*map(asdict, sheets)],
            "doubts": [*map(str, guess.problems)],
            "command": command,
            "choices": [
                {"label": choice.label, "flags": as_flags(choice.options)} for choice in guess.choices
            ],
        }
        print(json.dumps(reading | found, indent=2))
    else:
        print(as_text(survey_sections(sheets, guess)))
        if command:
            purpose = "read it the same way"
            if guess.problems:
                purpose = "try, once you have checked its choices"
            print(f"\nA command to {purpose}:\n  {printable(command)}")
        elif guess.choices:
            print("\nThe file does not say which of these is right. If one is, add its options:")
            for choice in guess.choices:
                print(printable(f"- {choice.label}: {command_line(as_flags(choice.options))}"))
    if not guess.history:
        raise guess.problems[-1]
