"""Differences between the cells of one grid or of two, with errors that allow for shared draws."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._engine.estimates.pairing import Pairing
from .._engine.statistics import LOSSES
from .._specs.models import layout_of
from .._support.checks import Floats, choice, warn
from .contents import Contents
from .deviations import Deviations, deviations_of
from .received_figures import RECEIVED_NAMES, with_received

_NAMES = (
    *LOSSES,
    "short_visits",
    "full_fraction",
    "empty_fraction",
    "crossing_rate",
    "utility",
    *RECEIVED_NAMES,
)
#: Two simulations are paired only if they agree on these settings.
_PAIRED_BY = ("seed", "replications", "horizon")


class Difference(NamedTuple):
    """A difference, and its standard error."""

    mean: Floats
    se: Floats


class _Statistic(NamedTuple):
    """Arrays of (capacities, policies), with a last axis of types if each has its own."""

    values: Floats
    errors: Floats


def between_policies(
    result: Contents, first: int, second: int, name: str, pairing: Pairing | None
) -> Difference:
    """One column of a grid minus another."""
    values, errors = _statistic(result, name)
    mean = values[:, first] - values[:, second]
    if result.policies[first] == result.policies[second]:
        return Difference(mean, 0 * mean)
    if result.totals is not None:
        deviations = deviations_of(result, name)
        return Difference(mean, _paired_error(mean, deviations.column(first), deviations.column(second)))
    if pairing is not None and name in LOSSES:
        return Difference(mean, pairing.error_of_difference(first, second, name, errors))
    return Difference(mean, errors[:, first] + errors[:, second])


def between_results(result: Contents, other: Contents, name: str) -> Difference:
    """One grid minus another, cell by cell."""
    _require_same_shape(result, other)
    ours = _statistic(result, name)
    theirs = _statistic(other, name)
    our_types = layout_of(result.model).types
    their_types = layout_of(other.model).types
    if our_types != their_types and max(ours.values.ndim, theirs.values.ndim) > 2:
        raise ValueError(
            f"name={name!r} is by type, and other has the types {list(their_types)} where this result has "
            f"{list(our_types)}; give both models the same types, in the same order"
        )
    _warn_of_unlike_cells(result, other)
    mean = ours.values - theirs.values
    reason = _why_unpaired(result, other)
    if reason is None:
        return Difference(mean, _paired_error(mean, deviations_of(result, name), deviations_of(other, name)))
    warn(
        f"these results cannot be paired, since {reason}, so se is the unpaired error. To pair them, make "
        "both with run_grid and the same seed, replications and horizon"
    )
    if result.is_exact and other.is_exact:
        # The solver's errors are bounds and not standard deviations, so they add.
        return Difference(mean, ours.errors + theirs.errors)
    return Difference(mean, np.hypot(ours.errors, theirs.errors))


def _statistic(result: Contents, name: str) -> _Statistic:
    choice("name", name, _NAMES)
    result = with_received(result, "name", name)
    for table in (result.tables.overall, result.tables.by_type):
        if name in table:
            return _Statistic(table[name], table[name + result.suffix])
    raise ValueError(f"name={name!r} needs a MultiModel; for one resource use 'received_mean'")


def _paired_error(mean: Floats, first: Deviations, second: Deviations) -> Floats:
    variance = ((first.shared - second.shared) ** 2).sum(axis=-1) + first.own**2 + second.own**2
    return np.where(np.isnan(mean), np.nan, np.sqrt(variance))


def _require_same_shape(result: Contents, other: Contents) -> None:
    ours = len(result.capacities), len(result.policies)
    theirs = len(other.capacities), len(other.policies)
    if ours != theirs:
        raise ValueError(
            f"other has the shape {theirs} of capacities by policies, and this result has {ours}; "
            "run both on grids of the same shape"
        )


def _warn_of_unlike_cells(result: Contents, other: Contents) -> None:
    """Grids with other policies are often compared on purpose, but these two cases are more often slips."""
    if not np.allclose(result.capacities, other.capacities, rtol=1e-9, atol=0):
        warn("other has other capacities than this result; cells are matched by their position")
    if result.policies != other.policies and all(policy in other.policies for policy in result.policies):
        warn("other has this result's policies in other places; cells are matched by their position")


def _why_unpaired(result: Contents, other: Contents) -> str | None:
    for label, each in (("this result", result), ("other", other)):
        if each.is_exact:
            return f"{label} was solved"
        if each.totals is None:
            return f"{label} is an estimate, which keeps no replications"
    for setting in _PAIRED_BY:
        if result.settings[setting] != other.settings[setting]:
            return f"this result has {setting}={result.settings[setting]} and other {other.settings[setting]}"
    return None
