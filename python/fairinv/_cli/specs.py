"""Distributions, policies and axes written as text. The text is parsed, and never run."""

from __future__ import annotations

import argparse
import ast
import inspect
import re
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from .._specs.distribution import Distribution
from .._specs.families import Constant
from .._specs.policies import Policy
from .._specs.processes import Periodic
from .._specs.registry import registered
from .._support.checks import brief, integer

_KINDS = {name: kind for name, kind in registered(Distribution, Policy).items() if not name.startswith("_")}
_CALLS = {name.lower(): kind for name, kind in _KINDS.items()}


def _build(node: ast.expr) -> Any:
    """Evaluates a syntax tree of literals, lists, and calls of known distributions and policies."""
    if isinstance(node, ast.List | ast.Tuple):
        return [_build(item) for item in node.elts]
    if not isinstance(node, ast.Call | ast.Name):
        return ast.literal_eval(node)
    call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
    name = ast.unparse(call.func).rpartition(".")[2]
    ours = _CALLS.get(name.lower().replace("_", ""))
    arguments = [*map(_build, call.args)]
    keywords = {str(word.arg): _build(word.value) for word in call.keywords}
    if ours and _accepts(ours, arguments, keywords):
        return ours(*arguments, **keywords)
    # Some names are in both, with other arguments: poisson(mu=5) is SciPy's.
    if not (maker := _scipy_family(name, qualified=isinstance(call.func, ast.Attribute)) or ours):
        known = ", ".join(_KINDS)
        raise ValueError(f"{name!r} is unknown; use one of {known}, or a distribution of scipy.stats")
    return maker(*arguments, **keywords)


def _accepts(kind: Any, arguments: list[Any], keywords: dict[str, Any]) -> bool:
    try:
        inspect.signature(kind).bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def _scipy_family(name: str, qualified: bool) -> Any:
    """The distribution of that name in scipy.stats, or None.

    A class named like ours must be ``qualified``.
    """
    from scipy import stats

    family = getattr(stats, name, None)
    newer = isinstance(family, type) and hasattr(family, "icdf") and (qualified or name not in _KINDS)
    if newer or isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return family
    return None


def parse_call(name: str, text: Any) -> Any:
    """Builds the value that text such as 'Normal(5, 1)' describes. ``name`` is the option, for errors."""
    try:
        return _build(ast.parse(str(text).strip(), mode="eval").body)
    except (SyntaxError, RecursionError):
        raise ValueError(
            f"{name}={brief(text)} cannot be read; write it as in 'Normal(5, 1)' or 'BangBang(0.2)'"
        ) from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name}={brief(text)}: {error}") from None


def parse_distribution(name: str, given: Any) -> Any:
    """A call, a list of them for a cycle, a number for a constant, or a table of these by name."""
    if isinstance(given, dict):
        return {key: parse_distribution(f"{name}.{key}", item) for key, item in given.items()}
    built = [parse_call(name, item) for item in given] if isinstance(given, list) else parse_call(name, given)
    if isinstance(built, list):
        return Periodic(built)
    if isinstance(built, int | float):
        return Constant(built)
    return built


def parse_axis(name: str, given: Any) -> list[float]:
    """Numbers, separated by commas or spaces, and ranges written START:STOP:COUNT."""
    values: list[float] = []
    for text in " ".join(map(str, given if isinstance(given, list) else [given])).replace(",", " ").split():
        try:
            numbers = [float(part) for part in text.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3):
            raise ValueError(f"{name}={brief(text)} cannot be read; write 10,20,50 or START:STOP:COUNT")
        if len(numbers) == 1:
            values += numbers
        else:
            start, stop, count = numbers
            values += np.linspace(start, stop, integer(f"{name}' count", count, 1, 10**6)).tolist()
    return values


class NumbersByName(argparse.Action):
    """One number for all, or NAME=NUMBER, repeated or with commas between. A bare one is for the rest."""

    #: The words that may stand for a number.
    words: ClassVar[dict[str, float]] = {}

    def __call__(self, parser: Any, namespace: Any, text: Any, option_string: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        named = dict(earlier) if isinstance(earlier, dict) else {}
        if isinstance(earlier, float):
            named[None] = earlier
        # A name may itself hold commas and equals signs.
        value = "|".join([r"[-+]?[\d.]+(?:e[-+]?\d+)?", *self.words])
        pair = rf"(?i)\s*(?:(.+?)=)??\s*({value})\s*(?:,|$)"
        pairs = re.findall(pair, text) if "=" in text and not re.sub(pair, "", text) else []
        try:
            named |= {name.strip() or None: self._number(value) for name, value in pairs or [("", text)]}
        except ValueError:
            examples = ", ".join(["7", *self.words])
            raise argparse.ArgumentError(
                self, f"{text!r} is not a number such as {examples}, or NAME=7"
            ) from None
        setattr(namespace, self.dest, named[None] if [*named] == [None] else named)

    def _number(self, text: str) -> float:
        return float(self.words.get(text.strip().casefold(), text))


def for_each(given: Any, names: Iterable[str]) -> Any:
    """Expands the bare number that `NumbersByName` gathered to every name that has none of its own."""
    if not isinstance(given, dict) or None not in given:
        return given
    return {**dict.fromkeys(names, given[None]), **{name: value for name, value in given.items() if name}}
