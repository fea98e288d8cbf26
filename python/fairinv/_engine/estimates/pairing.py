"""The standard error of a difference between two estimates, which may rest on the same draws."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats
from ..statistics import LOSSES

#: The independent replications in each stage of plain simulation.
REPLICATIONS = 64
#: In place of a stage, for a cell that splitting estimated.
NO_STAGE = -1


class Pairing(NamedTuple):
    """The first two axes are capacities and policies."""

    #: The plain stage that gave each estimate. Cells of one stage saw the same draws.
    stages: NDArray[np.intp]
    #: That stage's losses, with further axes for `LOSSES` and the replications.
    samples: Floats

    def error_of_difference(self, first: int, second: int, name: str, errors: Floats) -> Floats:
        """For each capacity, from two policies' indices and every cell's own standard error.

        Cells of one stage are paired by replication. Different stages have different draws, and ensembles
        part ways at their first resampling steps, so the variances of all other cells add.
        """
        losses = self.samples[:, :, LOSSES.index(name)]
        paired = (losses[:, first] - losses[:, second]).std(axis=-1, ddof=1) / REPLICATIONS**0.5
        is_paired = (self.stages[:, first] == self.stages[:, second]) & (self.stages[:, first] != NO_STAGE)
        return np.where(is_paired, paired, np.hypot(errors[:, first], errors[:, second]))
