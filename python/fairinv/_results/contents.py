"""All that a grid's result holds, as plain values for its plots and its saved form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._engine.receipts import Receipts
from .._engine.statistics import Tables
from .._engine.totals import Totals
from .._specs.models import AnyModel
from .._specs.policies import Policy
from .._support.checks import Floats


class Contents(NamedTuple):
    model: AnyModel
    capacities: Floats
    policies: tuple[Policy, ...]
    settings: Mapping[str, Any]
    tables: Tables
    #: None for an exact result.
    totals: Totals | None
    version: str
    #: None unless it was asked for.
    receipts: Receipts | None

    @property
    def suffix(self) -> str:
        """What the names of its uncertainties end in."""
        return "_error" if self.totals is None else "_se"

    @property
    def deltas(self) -> Floats:
        return np.array([np.max(getattr(policy, "delta", np.nan)) for policy in self.policies])
