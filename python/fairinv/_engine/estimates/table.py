"""What is asked of an estimate, and what is known so far of each cell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats
from ..diagnostics import Codes, Diagnostic, Diagnostics
from ..statistics import LOSSES, Tables
from .pairing import NO_STAGE, REPLICATIONS, Pairing

#: The places of the losses in an array of estimates.
COST, OVERFLOW, STOCKOUT, SPOILAGE = (
    LOSSES.index(name) for name in ("inefficiency", "overflow", "stockout", "spoilage")
)
#: The place of the sum over the resources, after their own.
ALL = -1


@dataclass(frozen=True)
class Accuracy:
    #: The standard error of the inefficiency, as a share of it.
    rtol: float
    #: The most periods that one cell may take.
    budget: int
    seed: int


@dataclass(eq=False)
class Estimates:
    """The first three are cells by `LOSSES` by resources and their sum. The others are by cell."""

    values: Floats
    errors: Floats
    diagnostics: Codes
    #: The independent runs that the errors rest on.
    runs: Floats
    periods: Floats
    #: These two are as in `Pairing`.
    stages: NDArray[np.intp]
    samples: Floats

    @staticmethod
    def unknown(cells: int, resources: int) -> Estimates:
        shape = cells, len(LOSSES), resources + 1
        diagnostics = np.full(shape, Diagnostic.OUT_OF_BUDGET, np.int8)
        return Estimates(
            np.full(shape, np.nan),
            np.full(shape, np.nan),
            diagnostics,
            np.zeros(cells),
            np.zeros(cells),
            np.full(cells, NO_STAGE),
            np.zeros((cells, len(LOSSES), REPLICATIONS)),
        )

    def put(self, cells: Any, found: Estimates) -> None:
        """Replaces what was known of these cells, and adds the periods that it took."""
        self.values[cells] = found.values
        self.errors[cells] = found.errors
        self.diagnostics[cells] = found.diagnostics
        self.runs[cells] = found.runs
        self.periods[cells] += found.periods
        self.stages[cells] = found.stages
        self.samples[cells] = found.samples

    def pairing(self, shape: tuple[int, int]) -> Pairing:
        return Pairing(self.stages.reshape(shape), self.samples.reshape(*shape, *self.samples.shape[1:]))

    def tables(self, shape: tuple[int, int], has_members: bool) -> tuple[Tables, Diagnostics]:
        """The estimates by name, in the grid's shape. ``has_members`` adds the tables by resource."""

        def by_name(array: Any, member: int | slice, suffix: str = "") -> dict[str, Any]:
            whole = array.reshape(*shape, *array.shape[1:])
            return {name + suffix: whole[:, :, place, member].copy() for place, name in enumerate(LOSSES)}

        overall = by_name(self.values, ALL) | by_name(self.errors, ALL, "_se")
        overall |= {"runs": self.runs.reshape(shape), "periods": self.periods.reshape(shape)}
        if not has_members:
            return Tables(overall, {}, {}), Diagnostics(by_name(self.diagnostics, ALL), {}, {})
        each = slice(ALL)
        by_resource = by_name(self.values, each) | by_name(self.errors, each, "_se")
        return Tables(overall, by_resource, {}), Diagnostics(
            by_name(self.diagnostics, ALL), by_name(self.diagnostics, each), {}
        )


def with_sums(lost: Floats, overflow_costs: Floats, stockout_costs: Floats) -> Floats:
    """Fills in the costs and the sums over resources, in an array that ends in `LOSSES` by resources and
    all."""
    each = lost[..., :ALL]
    overflow_and_spoilage = each[..., OVERFLOW, :] + each[..., SPOILAGE, :]
    each[..., COST, :] = overflow_and_spoilage * overflow_costs + each[..., STOCKOUT, :] * stockout_costs
    lost[..., ALL] = sum(each[..., resource] for resource in range(each.shape[-1]))
    return lost
