"""All that a grid's result holds, as plain values for its plots and its saved form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._engine.diagnostics import Diagnostics
from .._engine.histograms import AllocationHistograms
from .._engine.statistics import Tables
from .._engine.totals import Totals
from .._specs.models import AnyModel
from .._specs.policies import Policy
from .._support.checks import Floats

#: What each table of statistics is by, in the order of `Tables`.
TABLES = (None, "resource", "type")


class Contents(NamedTuple):
    model: AnyModel
    capacities: Floats
    policies: tuple[Policy, ...]
    settings: Mapping[str, Any]
    tables: Tables
    #: None unless it was simulated by `run_grid`.
    totals: Totals | None
    version: str
    #: None unless it was asked for.
    histograms: AllocationHistograms | None
    #: Those of an estimate, or of a simulation that was saved. Otherwise they are worked out when asked for.
    diagnostics: Diagnostics | None

    @property
    def is_exact(self) -> bool:
        return bool(self.settings["method"] == "exact")

    def table(self, by: str | None) -> dict[str, Floats]:
        return self.tables[TABLES.index(by)]

    @property
    def suffix(self) -> str:
        """What the names of its uncertainties end in."""
        if self.is_exact:
            return "_error"
        return "_se"

    @property
    def deltas(self) -> Floats:
        return np.array([np.max(getattr(policy, "delta", np.nan)) for policy in self.policies])
