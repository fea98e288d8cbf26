"""Why a simulated figure may not be trusted to its standard error. See docs/estimates.md."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: An array of `Diagnostic` values.
Codes: TypeAlias = NDArray[np.int8]
#: The largest tolerated bias, in standard errors. It lowers the coverage of a 95% interval to 94%.
MOST_BIAS = 0.3
#: A draw or a regime that is expected fewer times than this in the whole run may well have been missed.
FEWEST_EXPECTED = 10
#: A loss must have been seen in this many replications.
FEWEST_EVENTS = 30


class Diagnostic(IntEnum):
    """Why an estimate is weak. Saved results hold these numbers."""

    SOUND = 0
    FEW_REPLICATIONS = 1
    HEAVY_TAILS = 2
    NOTHING_SEEN = 3
    FEW_EVENTS = 4
    START_UP = 5
    OUT_OF_BUDGET = 6
    FEW_WALKERS = 7


#: The public text of each diagnostic, in order. The core reports these texts too.
DIAGNOSTIC_TEXTS = (
    "",
    "few replications",
    "heavy tails",
    "nothing seen",
    "few events",
    "start-up bias",
    "out of budget",
    "few copies",
)


class Diagnostics(NamedTuple):
    """For statistics that have a standard error, by name, as in `Tables`."""

    overall: dict[str, Codes]
    by_resource: dict[str, Codes]
    by_type: dict[str, Codes]


def first_that_applies(diagnostics: dict[Diagnostic, NDArray[np.bool_]]) -> Codes:
    """For each cell, the first diagnostic whose mask is true there, or `Diagnostic.SOUND`."""
    return np.select(list(diagnostics.values()), [int(diagnostic) for diagnostic in diagnostics]).astype(
        np.int8
    )
