"""The ``fairinv`` command. Each subcommand has a module that adds its options and runs it."""

from __future__ import annotations

import argparse
import contextlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .._core import VERSION
from .._support.shell import read_back
from . import app, grid, paper, planning, read


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see {self.prog} --help\n")


def _say(kind: str, message: object) -> None:
    """Prints a warning or an error as one line, without control characters."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(message))
    print(f"fairinv: {kind}: {line}", file=sys.stderr)


def _keep_every_letter() -> None:
    """Writes UTF-8 to pipes and files. On Windows they would get a code page that lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    parser = _Parser(
        prog="fairinv", description="Fair allocation from a store with limited room and random donations."
    )
    parser.add_argument("--version", action="version", version=f"fairinv {VERSION}")
    commands: Any = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (paper, grid, app, read, planning):
        module.add_commands(commands)
    _keep_every_letter()
    options = parser.parse_args(
        [read_back(word) for word in (sys.argv[1:] if arguments is None else arguments)]
    )
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say("warning", message)
            options.run(options)
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants. Python would complain again as it exits.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except (ValueError, TypeError, MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.filename:
            _say("error", f"{error.filename}: {error.strerror}")
        else:
            _say("error", error)
        return 1
    return 0
