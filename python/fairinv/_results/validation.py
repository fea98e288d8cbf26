"""Checks that the parts of a saved result fit each other, and names the first entry that does not."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._engine.diagnostics import Diagnostic, Diagnostics
from .._engine.histograms import AllocationHistograms
from .._engine.request import Run, make_grid
from .._engine.statistics import LOSSES, NAMES, Tables
from .._engine.totals import Totals, name_by_position
from .._specs.models import Model, MultiModel, layout_of
from .._specs.policies import Policy
from .._support.checks import LARGEST
from .._support.entries import AT_LEAST_ONE, POSITIVE, SHARE, BadEntry, Entry, Limits
from .contents import Contents

#: The statistics that have no standard error.
_WITHOUT_ERRORS = ("envy", "counterfactual_envy", "boundary_hits", "cycles")
#: Rounding may leave a loss below 0 by this share of the largest, or by this much if they are all small.
_ROUNDING = 1e-9
#: The number of totals that version 1 stacked for a resource. Every simulation has at least those.
_STACKED_FOR_RESOURCES = 15


@dataclass(frozen=True)
class _Exact:
    rtol: float
    received: bool = False


@dataclass(frozen=True)
class _Estimate:
    rtol: float
    budget: int
    seed: int


_SETTINGS: dict[str, type] = {"simulation": Run, "exact": _Exact, "estimate": _Estimate}
_LIMITS: Limits = {
    Run: {"horizon": AT_LEAST_ONE, "replications": AT_LEAST_ONE, "initial_fill": SHARE},
    _Exact: {"rtol": POSITIVE},
    _Estimate: {"rtol": POSITIVE, "budget": AT_LEAST_ONE},
}


@dataclass(frozen=True)
class _Axes:
    cells: tuple[int, int]
    resources: int
    #: It is 0 for a `Model`.
    types: int


def checked_contents(parts: dict[str, Any], format_version: int) -> Contents:
    """``parts`` are the decoded entries of result.json."""
    header = Entry(parts, _LIMITS)
    settings = _settings(header["settings"])
    model = header["model"].value
    if not isinstance(model, Model | MultiModel):
        header["model"].refuse("a Model or a MultiModel")
    capacities = _array(header["capacities"], (None,))
    if not len(capacities) or not ((capacities > 0) & (capacities <= LARGEST)).all():
        Entry(capacities.tolist(), path="capacities").refuse("one or more finite numbers above 0")
    policies = _policies(header["policies"])
    with header["model"].blamed():
        layout = layout_of(model)
    axes = _Axes((len(capacities), len(policies)), len(layout.supply), len(layout.types))
    tables = _tables(header, axes, settings["method"], format_version)
    totals = None
    if settings["method"] == "simulation":
        totals = _totals(header["totals"], axes, settings["replications"], tables, format_version)
    elif header["totals"].value is not None:
        header["settings"]["method"].refuse('"simulation", since the file has totals')
    # Versions 1 and 2 have neither diagnostics nor what was received.
    if format_version < 3:
        header = header.with_defaults(marks=None, received=None)
    diagnostics = header["marks"].unless_null(lambda entry: _diagnostics(entry, tables))
    if totals and not diagnostics:
        # The diagnostics will be worked out from the grid, so its policies must suit its model.
        with header["policies"].blamed():
            make_grid(model, capacities, None, policies)
    histograms = header["received"].unless_null(lambda entry: _histograms(entry, axes, totals is not None))
    version = header["version"].read(str)
    return Contents(model, capacities, policies, settings, tables, totals, version, histograms, diagnostics)


def _settings(entry: Entry) -> dict[str, Any]:
    method = entry["method"].read(Literal["simulation", "exact", "estimate"])
    entry.with_defaults(received=False)["received"].read(bool)
    checked = vars(entry.build(_SETTINGS[method]))
    return {name: checked.get(name, value) for name, value in entry.mapping().items()}


def _policies(entry: Entry) -> tuple[Policy, ...]:
    if not entry.elements():
        entry.refuse("a list of at least one policy")
    for policy in entry.elements():
        if not isinstance(policy.value, Policy):
            policy.refuse("a policy")
    return tuple(entry.value)


def _array(entry: Entry, shape: tuple[int | None, ...], dtype: type = np.float64) -> Any:
    """An axis of None may have any length."""
    array = entry.value
    if not isinstance(array, np.ndarray):
        entry.refuse('an array, such as {"array": 0}')
    fits = array.ndim == len(shape) and all(
        wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
    )
    if not fits:
        wanted_shape = str(shape).replace("None", "n")
        raise BadEntry(
            f"{entry.path} has shape {array.shape}; use {wanted_shape}, to fit the rest of the file"
        )
    if not np.can_cast(array.dtype, dtype, "equiv"):
        raise BadEntry(f"{entry.path} holds {array.dtype}; use {np.dtype(dtype)}")
    return array


def _arrays(entry: Entry, shape: tuple[int, ...], required: Iterable[str]) -> dict[str, Any]:
    entry.require_keys_of(dict.fromkeys(required))
    return {name: _array(member, shape) for name, member in entry.members().items()}


def _require_amounts(entry: Entry, may_be_unknown: bool) -> None:
    values = entry.value
    if may_be_unknown:
        values = values[~np.isnan(values)]
    is_finite = np.isfinite(values)
    is_wrong = ~is_finite | (values < -_ROUNDING * values[is_finite].max(initial=1))
    if is_wrong.any():
        raise BadEntry(f"{entry.path} holds {values[is_wrong][0]:g}; use finite numbers from 0 up")


def _with_errors(names: Iterable[str], suffix: str) -> list[str]:
    return [name + end for name in names for end in ("", suffix) if not end or name not in _WITHOUT_ERRORS]


def _tables(header: Entry, axes: _Axes, method: str, format_version: int) -> Tables:
    suffix = "_error" if method == "exact" else "_se"
    of_resources = []
    of_types = []
    if axes.types:
        of_resources = _with_errors([name for name in NAMES if name != "envy"], suffix)
        of_types = ["envy"]
        if method != "exact":
            of_types += ["utility", "utility_se"]
    tables = Tables(
        _arrays(header["overall"], axes.cells, _with_errors(NAMES, suffix)),
        _arrays(header["by_resource"], (*axes.cells, axes.resources), of_resources),
        _arrays(header["by_type"], (*axes.cells, axes.types), of_types),
    )
    for key, completed in tables.completed()._asdict().items():
        if format_version >= 3:
            # Otherwise a statistic that was deleted would open as 0.
            header[key].require_keys_of(dict.fromkeys(completed))
        for name in LOSSES:
            if name in header[key]:
                _require_amounts(header[key][name], may_be_unknown=(key, name) != ("overall", "inefficiency"))
    return tables


def _totals(entry: Entry, axes: _Axes, replications: int, tables: Tables, format_version: int) -> Totals:
    runs = (replications, axes.cells[0] * axes.cells[1])
    if format_version == 1:
        if len(entry.elements()) != len(Totals._fields):
            entry.refuse("two arrays: for the resources and for the types")
        stacks = [_array(stack, (None, *runs, None)) for stack in entry.elements()]
        entry = Entry(name_by_position(stacks).saved_form(), path=entry.path)
    of_resources = [*name_by_position([np.empty(_STACKED_FOR_RESOURCES), np.empty(0)]).stores]
    of_types = ["lowest", "coveted"]
    if axes.types:
        of_types += ["highest", "utility", "heads"]
    overall = tables.completed().overall
    if (overall["spoilage"] > 0).any():
        of_resources.append("spoilage")
    if (overall["short_visits"] > 0).any() or "short_visits" in entry["people"]:
        of_resources.append("short_visits")
        of_types += ["visits", "short_visits"]
    return Totals(
        _arrays(entry["stores"], (*runs, axes.resources), of_resources),
        _arrays(entry["people"], (*runs, max(axes.types, 1)), of_types),
    )


def _diagnostics(entry: Entry, tables: Tables) -> Diagnostics:
    for key, table in tables._asdict().items():
        for name, codes in entry[key].members().items():
            if name not in table:
                raise BadEntry(f"{key}.{name} is missing, though it has marks; put it back")
            unknown = np.setdiff1d(_array(codes, table[name].shape, np.int8), list(Diagnostic))
            if unknown.size:
                raise BadEntry(f"{codes.path} holds {unknown[0]}; use codes from 0 to {max(Diagnostic):d}")
    return Diagnostics(*(entry[key].value for key in Diagnostics._fields))


def _histograms(entry: Entry, axes: _Axes, is_simulated: bool) -> AllocationHistograms:
    shape: tuple[int, ...] = axes.cells
    if axes.types:
        shape += (axes.types,)
    moments = ["mean", "sd", "nothing"]
    if is_simulated:
        moments = _with_errors(moments, "_se")
    amounts = _array(entry["amounts"], (None,))
    histograms = AllocationHistograms(
        starts=_array(entry["starts"], (int(np.prod(shape)) + 1,), np.int64),
        amounts=amounts,
        weights=_array(entry["weights"], amounts.shape),
        by_group=_array(entry["by_group"], (len(amounts), None), np.float32),
        moments=_arrays(entry["moments"], shape, moments),
        resolution=_array(entry["resolution"], shape),
    )
    starts = histograms.starts
    if starts[0] != 0 or starts[-1] != len(amounts) or (np.diff(starts) < 0).any():
        Entry(starts.tolist(), path=entry["starts"].path).refuse(f"places that rise from 0 to {len(amounts)}")
    for key in ("amounts", "weights"):
        _require_amounts(entry[key], may_be_unknown=False)
    return histograms
