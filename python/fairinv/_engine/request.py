"""The arguments of a grid, checked once and held as plain values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import paper
from .._specs.bands import Bands, bands_of
from .._specs.mappings import is_labelled
from .._specs.models import AnyModel, Layout, layout_of
from .._specs.policies import BangBang, PerResource, Policy, as_policy, terms_of
from .._support.checks import Floats, brief, integer, number, series
from .._support.memory import require_memory
from .._support.rounding import roundest_near
from .._support.seeds import as_seed

#: One envy budget or several. Each is a number, or a mapping by resource.
Deltas: TypeAlias = ArrayLike | Mapping[str, float] | Iterable[PerResource]

#: About how many totals a path has for each resource, for the check on memory.
_TOTALS_BY_RESOURCE = 17
#: Likewise for each type.
_TOTALS_BY_TYPE = 7
#: The arguments of a run that a result keeps.
SETTINGS = ("horizon", "replications", "warmup", "initial_fill", "seed")


@dataclass(frozen=True, eq=False)
class Grid:
    """Every capacity with every policy."""

    model: AnyModel
    layout: Layout
    capacities: Floats
    policies: tuple[Policy, ...]
    bands: Bands

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.capacities), len(self.policies)

    @property
    def cells(self) -> int:
        return len(self.capacities) * len(self.policies)

    def part(self, rows: Any, columns: Any) -> Grid:
        policies = tuple(self.policies[index] for index in np.arange(len(self.policies))[columns])
        return replace(
            self, capacities=self.capacities[rows], policies=policies, bands=self.bands.take(columns)
        )


@dataclass(frozen=True)
class Run:
    """How long and how often to simulate."""

    horizon: int
    replications: int
    warmup: int
    initial_fill: float
    seed: int
    first_replication: int = 0
    #: Whether only the losses are wanted, which is faster. The other totals then mean nothing.
    losses_only: bool = False

    @property
    def periods(self) -> int:
        return self.warmup + self.horizon

    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS}


def make_run(
    horizon: Any, replications: Any, warmup: Any, initial_fill: Any, seed: Any, first: Any = 0
) -> Run:
    return Run(
        integer("horizon", horizon, 1),
        integer("replications", replications, 1),
        integer("warmup", warmup, 0),
        number("initial_fill", initial_fill, 0, 1),
        as_seed(seed),
        integer("replication", first, 0),
    )


def make_grid(model: Any, capacities: Any, deltas: Any, policies: Any) -> Grid:
    """Checks the public arguments of a grid, and fills in the defaults for those that are None."""
    if model is None:
        model = paper.normal
    layout = layout_of(model)
    if capacities is None:
        capacities = np.linspace(10, 100, 20) * (roundest_near(float(layout.mean_supply.mean()) / 5) or 1)
    capacities = series("capacities", capacities, positive=True)
    if policies is None:
        policies = tuple(map(BangBang, _listed_deltas(layout, deltas)))
    elif deltas is not None:
        raise ValueError(f"deltas={brief(deltas)} and policies were both given; pass only one of them")
    elif isinstance(policies, Iterable) and not isinstance(policies, str):
        policies = tuple(as_policy(f"policies[{index}]", policy) for index, policy in enumerate(policies))
    else:
        policies = (as_policy("policies", policies),)
    if not policies:
        raise ValueError("policies is empty; pass at least one policy")
    return Grid(model, layout, capacities, policies, bands_of(layout, [*map(terms_of, policies)]))


def _listed_deltas(layout: Layout, deltas: Any) -> list[Any]:
    """The delta of each policy: a number, or a mapping by resource."""
    if deltas is None:
        deltas = default_deltas(layout)
    if isinstance(deltas, Mapping):
        return [deltas]
    if isinstance(deltas, Iterator):
        deltas = list(deltas)
    if isinstance(deltas, list | tuple) and any(map(is_labelled, deltas)):
        return list(deltas)
    return list(series("deltas", deltas, 0).tolist())


def make_cell(model: Any, capacity: Any, policy: Any) -> Grid:
    return make_grid(model, number("capacity", capacity, positive=True), None, as_policy("policy", policy))


def default_deltas(layout: Layout) -> Floats:
    """From 0 to half the smallest ration, in as many steps as the paper takes."""
    return np.linspace(
        0, roundest_near(float(layout.proportional.min()) / 2), 25 if len(layout.supply) > 1 else 20
    )


def require_memory_for_run(grid: Grid, run: Run, copies: int = 1) -> None:
    """Refuses a run whose totals, held ``copies`` times, would not fit in memory."""
    resources = len(grid.layout.supply)
    types = len(grid.layout.demand)
    per_path = _TOTALS_BY_RESOURCE * resources + (_TOTALS_BY_TYPE * types if grid.layout.types else 2)
    # The totals of every path, a few working arrays of that length, and the statistics of every cell.
    numbers = grid.cells * (run.replications * (per_path * copies + 8 * resources) + 60 * resources)
    what = f"{grid.shape[0]:,} capacities x {grid.shape[1]:,} policies x replications={run.replications:,}"
    if grid.bands.having("is_custom").any():
        # A Custom policy runs all replications at once, each with its generators and padded SIMD counters.
        numbers += run.replications * (resources + types) * (700 + 70 * (len(grid.capacities) + 40))
    require_memory(8 * numbers, what, "use fewer replications and a longer horizon, or fewer cells")
    # Each running path stores its last L - 1 donations.
    remembered = sum(life for life in grid.layout.shelf_lives if life and life <= run.periods)
    require_memory(
        16 * remembered * min(run.replications, 256), "that shelf_life", "use a shorter one, or None"
    )
