"""The ``received_*`` columns of a grid's table, as statistics like any other."""

from __future__ import annotations

import numpy as np

from .._specs.models import layout_of
from .contents import Contents
from .received import FIGURES, QUANTILES, Received, figure_of

PREFIX = "received_"
RECEIVED_NAMES = tuple(PREFIX + figure for figure in FIGURES)
#: Those that come from the bins, whose errors rest on groups of replications.
BINNED_NAMES = tuple(PREFIX + figure for figure in ("gini", "welfare", *QUANTILES))


def with_received(result: Contents, argument: str, name: str) -> Contents:
    """The result with ``name`` and its error in a table, if that is one of `RECEIVED_NAMES`.

    With a `MultiModel` it is the table by type.
    """
    if not isinstance(name, str) or name not in RECEIVED_NAMES:
        return result
    if result.histograms is None:
        function = "solve_grid" if result.is_exact else "run_grid"
        raise ValueError(
            f"{argument}={name!r} is not in this result; ask for it with {function}(..., received=True)"
        )
    types = layout_of(result.model).types
    received = Received(result.histograms, result.capacities, result.policies, types)
    figure = name.removeprefix(PREFIX)
    values = figure_of(received, figure)
    if result.is_exact:
        # The solver keeps no error for these figures, so the tolerance that it was given stands in.
        errors = result.settings["rtol"] * np.abs(values)
    else:
        errors = figure_of(received, figure, "_se")
    added = {name: values, name + result.suffix: errors}
    if types:
        return result._replace(tables=result.tables._replace(by_type=result.tables.by_type | added))
    return result._replace(tables=result.tables._replace(overall=result.tables.overall | added))
