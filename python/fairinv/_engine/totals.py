"""What a simulation counted in each replication, by name."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats


class Totals(NamedTuple):
    """Arrays of (replications, cells, members). A total that the model cannot have is left out."""

    #: The members are resources.
    stores: dict[str, Floats]
    #: The members are types of people.
    type_stats: dict[str, Floats]

    @property
    def overflow_and_spoilage(self) -> Floats:
        """Overflow and spoilage together, which cost the same."""
        if "spoilage" in self.stores:
            return self.stores["overflow"] + self.stores["spoilage"]
        return self.stores["overflow"]

    def saved_form(self) -> dict[str, dict[str, Floats]]:
        """Both tables, under the keys that they have in a saved file."""
        return {"stores": self.stores, "people": self.type_stats}

    def map(self, change: Callable[[Floats], Floats]) -> Totals:
        return Totals(*({name: change(array) for name, array in table.items()} for table in self))


def assemble(shape: tuple[int, int, int], parts: Iterable[tuple[tuple[Any, Any, Any], Totals]]) -> Totals:
    """One whole of (replications, capacities, policies), from parts that each have an index into it."""
    whole = None
    for place, part in parts:
        whole = whole or part.map(lambda array: np.empty((*shape, array.shape[-1])))
        for wholes, arrays in zip(whole, part, strict=True):
            for name, array in arrays.items():
                wholes[name][place] = array.reshape(wholes[name][place].shape)
    assert whole is not None
    return whole.map(lambda array: array.reshape(shape[0], -1, array.shape[-1]))


def name_by_position(arrays: Sequence[Floats]) -> Totals:
    """Names the totals that version 0.1.0 stacked by position, in files and in pickles."""
    orders = (
        "overflow stockout full empty full_while_empty crossings time_after_full time_after_empty exits_full "
        "exits_empty full_to_empty empty_to_full cycles cycle_time cycle_time_squared",
        "lowest coveted highest utility heads",
    )
    return Totals(
        *(dict(zip(order.split(), array, strict=False)) for order, array in zip(orders, arrays, strict=True))
    )
