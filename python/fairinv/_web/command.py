"""The command that makes the same plan as the page."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping

from .._planning.arguments import Arguments
from .._records.options import Options, as_flags
from .._support.shell import command_line
from . import plenty


def command_for(files: Iterable[str], options: Options, arguments: Arguments) -> str:
    """A capacity may still be `typed.PLENTY`."""
    given = arguments.given() | {"capacity": plenty.in_words(arguments.capacity)}
    given |= {"households": None, "groups": None}
    if households := arguments.households:
        given["households"] = _by_size(households.shares)
        given["weights"] = households.weights and _by_size(households.weights)
        given["counted"] = households.counted
    given["group"] = [f"{group}={_listed(names)}" for group, names in (arguments.groups or {}).items()]
    flags = [*as_flags(options), *as_flags(given)]
    return command_line(["fairinv", "plan", *map(_as_argument, files), *flags, "--out", "plan"])


def _by_size(values: Mapping[int, float]) -> str:
    """Shares are decimals, since a % cannot be quoted alike for every shell."""
    return ",".join(f"{size}={value!r}".removesuffix(".0") for size, value in values.items())


def _listed(names: Iterable[str]) -> str:
    """A line of CSV, in which a name may have a comma."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()


def _as_argument(name: str) -> str:
    """A file's name for a command line, where it must not look like a flag."""
    return f"./{name}" if name.startswith("-") else name
