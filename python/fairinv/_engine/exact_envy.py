"""Long-run envy and utility, from the solver's account of which rations are handed out, and to how many."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._specs.distribution import Distribution, phases_of, support_of
from .._specs.models import Layout
from .._specs.regimes import NO_REGIMES, distributions_by_period
from .._support.checks import Floats
from .kernel import simulate_totals
from .marginals import has_density
from .request import Grid, Run
from .solver import Solved
from .statistics import best_utilities, summarize

#: A simulation long enough to forget its start, and then to hand out every bundle that is not rare.
_CONFIRMING_RUN = Run(horizon=20_000, replications=4, warmup=20_000, initial_fill=0.5, seed=0)


def type_statistics(
    grid: Grid, values: dict[str, Floats], errors: dict[str, Floats], solved: Solved
) -> dict[str, Floats]:
    """Envy and utility, as tables of (capacities, policies, types)."""
    layout = grid.layout
    bands = grid.bands
    weights = np.ones((1, 1)) if layout.weights is None else layout.weights
    # Target's ration also depends on the demand, so the stock alone does not determine it.
    targets_level = bands.having("targets_level")[:, None, None] & (bands.high > bands.low)
    table = _envy(grid, values, solved, weights, targets_level)
    _drop_unconfirmed(grid, table)
    if layout.types:
        came = layout.mean_demand > 0
        shares = solved.served / np.where(came[:, None], solved.served.sum(axis=-1, keepdims=True), 1)
        extra = np.broadcast_to(bands.rations, shares.shape) - bands.low[..., None]
        mean = np.where(targets_level, np.nan, (shares * extra).sum(axis=-1))
        deviation = (shares * abs(extra - mean[..., None])).sum(axis=-1)
        error = deviation * _error_of_shares(values, errors)[..., None]
        for name, amounts in (("utility", bands.low + mean), ("utility_error", error)):
            table[name] = np.where(came, np.einsum("tr,cprt->cpt", weights, amounts), np.nan)
    return table


def _envy(
    grid: Grid, values: dict[str, Floats], solved: Solved, weights: Floats, targets_level: NDArray[np.bool_]
) -> dict[str, Floats]:
    """Each type's envy: the best bundle that anyone gets, less its own worst, in its own utility.

    Rations of different resources form a bundle only if they occur in the same phase and regime.
    """
    layout = grid.layout
    bands = grid.bands
    rations = np.broadcast_to(bands.rations, solved.served.shape)
    low = bands.low
    high = bands.high
    # If Target is never clipped at an end of its band, its extreme ration lies inside the band, and the
    # solver does not know where.
    target_least = np.where(values["below"][..., None] > 0, low, np.nan)
    target_most = np.where(values["above"][..., None] > 0, high, np.nan)
    lowest = np.full((*grid.shape, len(layout.demand)), np.inf)
    highest = -lowest
    coveted = -lowest
    for situation, comes in enumerate(_who_comes(layout)):
        visited = solved.visited[..., situation, None, :]
        arises = np.all(np.any(visited, axis=-1), axis=2)
        least = np.where(
            targets_level, target_least, np.where(visited, rations, high[..., None]).min(axis=-1)
        )
        most = np.where(targets_level, target_most, np.where(visited, rations, low[..., None]).max(axis=-1))
        utilities = np.einsum("tr,cprb->cptb", weights, most)
        best = utilities[..., comes].max(axis=-1, initial=-np.inf)
        lowest = np.where(
            arises & comes, np.minimum(lowest, np.einsum("tr,cprt->cpt", weights, least)), lowest
        )
        highest = np.where(arises & comes, np.maximum(highest, np.einsum("cptt->cpt", utilities)), highest)
        coveted = np.where(arises, np.maximum(coveted, best), coveted)
    lowest[lowest == np.inf] = np.nan
    if not layout.types:
        return {"envy": coveted - lowest}
    ideal = best_utilities(layout)
    return {"envy": coveted - lowest, "counterfactual_envy": np.maximum(highest - ideal, ideal - lowest)}


def _who_comes(layout: Layout) -> NDArray[np.bool_]:
    """Whether each type can have demand, as situations (phase and previous regime) by types."""
    regimes = layout.regimes or NO_REGIMES
    periods = distributions_by_period((*layout.supply, *layout.demand), regimes)
    means = np.array(
        [
            [[distribution.mean() for distribution in own[len(layout.supply) :]] for own in period]
            for period in periods
        ]
    )
    return np.asarray((regimes.transition @ means).reshape(-1, len(layout.demand)) > 0)


def _drop_unconfirmed(grid: Grid, table: dict[str, Floats]) -> None:
    """Sets envy to NaN where a short simulation does not reach the solver's value.

    Resources are solved one at a time. With discrete or bounded draws some combinations of their rations may
    never occur, so the solver gives only an upper bound. The simulation gives a lower one. The same holds for
    a level that changes, since the solver does not say in which of its phases and regimes a ration occurs.
    """
    layout = grid.layout
    bands = grid.bands
    is_tied = len(layout.supply) > 1 and not all(
        any(map(has_density, phases_of(distribution))) for distribution in layout.supply
    )
    has_absences = any(phase.mean() == 0 for source in layout.demand for phase in phases_of(source))
    is_blurred = bands.is_scheduled & (len(layout.supply) > 1 or has_absences)
    is_unobserved = bands.having("targets_level") & _may_clip_unobserved(layout)
    in_doubt = (bands.high > bands.low).any(axis=(1, 2)) & (is_tied | is_blurred | is_unobserved)
    if not in_doubt.any():
        return
    part = grid.part(slice(None), np.flatnonzero(in_doubt))
    overall, _, by_type = summarize(
        layout, simulate_totals(part, _CONFIRMING_RUN, 1), _CONFIRMING_RUN.horizon
    )
    scale = (1 if layout.weights is None else layout.weights.sum(axis=1)) * bands.high.max()
    for name, bounds in table.items():
        seen = (by_type or overall)[name].reshape(*part.shape, -1)
        bounds[:, in_doubt] = np.where(
            abs(seen - bounds[:, in_doubt]) <= 1e-9 * scale, bounds[:, in_doubt], np.nan
        )


def _may_clip_unobserved(layout: Layout) -> bool:
    """Whether Target might reach an end of its band only when nobody comes, or for one resource alone."""

    def distributions(sources: tuple[Distribution, ...]) -> set[Distribution]:
        return {distribution for source in sources for distribution in phases_of(source)}

    if all(support_of(distribution)[1] == np.inf for distribution in distributions(layout.supply)):
        return any(distribution.mean() == 0 for distribution in distributions(layout.demand))
    return len(layout.supply) > 1 or any(
        support_of(distribution)[0] == 0 and not has_density(distribution)
        for distribution in distributions(layout.demand)
    )


def _error_of_shares(values: dict[str, Floats], errors: dict[str, Floats]) -> Floats:
    """The relative error of a rung's share: the larger of those of the shares below and above the level."""
    relative = (
        errors[side] / np.where(values[side] > 0, values[side], np.inf) for side in ("below", "above")
    )
    return np.maximum(*relative)
