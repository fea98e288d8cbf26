"""How much of a simulated figure is owed to where the stock started, and not to the long run.

The stock is taken for a Brownian motion, reflected at 0 and M, with the policy's drift on each side of its
level. If π is its long-run density and F its distribution, starting dx higher adds F(x) π(M) / π(x) dx to all
that ever overflows. That gives the bias, roughly, for any start. It serves to mark figures, and never to
correct them.
"""

from __future__ import annotations

import itertools

import numpy as np

from .._specs.distribution import phases_of
from .._support.checks import Floats
from .request import Grid, Run
from .variability import variance_of_regimes

#: The states of the birth-death chain that approximates the Brownian motion.
_POINTS = 33
#: Cells are taken in batches of this size, to bound the memory.
_CELLS_AT_ONCE = 8192


def start_up_shares(grid: Grid, run: Run, usual_variances: list[float]) -> Floats:
    """The relative bias at the full and at the empty boundary, as 2 by capacities by policies."""
    layout = grid.layout
    bands = grid.bands
    shares = np.zeros((2, grid.cells))
    resource_capacities = np.repeat(grid.capacities / len(layout.supply), len(grid.policies))
    for resource, supply in enumerate(layout.supply):
        flow = supply.mean()
        life = layout.shelf_lives[resource]
        drifts = drifts_beside_level(grid, resource)
        # The drift of a formula or a function is unknown. Zero is the worst case, since it mixes slowest.
        below, above = (np.where(bands.having("is_free"), 0, drift) for drift in drifts)
        levels = np.where(bands.having("shares_all"), 0, bands.levels[:, resource])
        below, above, levels = (np.tile(each, len(grid.capacities)) for each in (below, above, levels))
        if life is None or not flow:
            kept = resource_capacities
        else:
            kept = np.minimum(resource_capacities, max(life - 1, 0.01) * flow)
        # Try the variance within a regime and the long-run variance, and keep the larger bias.
        usual = usual_variances[resource]
        spreads = {usual**0.5, (usual + variance_of_regimes(layout, resource)) ** 0.5}
        for spread, first in itertools.product(spreads, range(0, grid.cells, _CELLS_AT_ONCE)):
            cells = slice(first, first + _CELLS_AT_ONCE)
            # Rescale so that the usable capacity is 1.
            unit = kept[cells]
            ratio = resource_capacities[cells] / kept[cells]
            drifts = [np.clip(drift[cells], -1e6 * unit, 1e6 * unit) / unit for drift in (below, above)]
            found = _shares(
                drifts[0],
                drifts[1],
                np.clip(spread / unit, 1e-30, 10),
                levels[cells] * ratio,
                run.initial_fill * ratio,
                run,
            )
            shares[:, cells] = np.maximum(shares[:, cells], found)
    # With no warm-up, or a horizon that ends mid-cycle, add a bias of half a cycle over the horizon.
    longest = max(len(phases_of(source)) for source in (*layout.supply, *layout.demand))
    cycles = np.lcm(longest, bands.cycles)
    is_cut = np.array([run.horizon % cycle > 0 or not run.warmup for cycle in cycles.tolist()])
    return np.asarray(shares.reshape(2, *grid.shape) + is_cut * (cycles / 2 / run.horizon))


def drifts_beside_level(grid: Grid, resource: int) -> list[Floats]:
    """For each policy, the mean change of the stock below its level, and above it."""
    flow = grid.layout.supply[resource].mean()
    mean_demand = grid.layout.mean_demand
    with np.errstate(over="ignore"):
        return [flow - (rations * mean_demand).sum(axis=-1) for rations in _beside_level(grid, resource)]


def _beside_level(grid: Grid, resource: int) -> list[Floats]:
    """The rations below and above the level. A ladder's are the means over its rungs on each side."""
    bands = grid.bands
    rations = grid.bands.rations[:, resource]
    if rations.shape[-1] == 2:
        return [rations[..., 0], rations[..., 1]]
    edges = np.pad(np.fmin(bands.thresholds(resource), 1), ((0, 0), (1, 1)), constant_values=(0, 1))
    level = bands.levels[:, resource, None]
    sides = []
    for clipped, end in ((np.minimum(edges, level), 0), (np.maximum(edges, level), -1)):
        widths = np.diff(clipped)
        # A side with no width has the ration of its end.
        widths[:, end] += widths.sum(axis=1) == 0
        sides.append((rations * (widths / widths.sum(axis=1, keepdims=True))[:, None]).sum(axis=-1))
    return sides


def _shares(below: Floats, above: Floats, spread: Floats, level: Floats, start: Floats, run: Run) -> Floats:
    """The relative bias at each boundary, from a birth-death chain on `_POINTS` states.

    Its rates are exponentially fitted (Scharfetter-Gummel), so the drift is exact at any step size.
    """
    # Siegmund's correction for overshoot: move each boundary out by 0.58 standard deviations.
    margin = 0.58 * np.minimum(spread, 1)
    step = (1 + 2 * margin) / (_POINTS - 1)
    places = np.arange(_POINTS)[:, None] * step - margin
    drift = below + (above - below) * np.clip((places + step - level) / step, 0, 1)
    drift_down = below + (above - below) * np.clip((places - level) / step, 0, 1)

    def tilt(drift: Floats) -> Floats:
        return np.clip(2 * drift * step / spread**2, -15, 15)

    def flux(drift: Floats) -> Floats:
        slope = tilt(drift)
        slope = np.where(abs(slope) < 1e-9, 1e-9, slope)
        return np.maximum(spread**2 / 2 / step * slope / -np.expm1(-slope), drift)

    logs = np.vstack([np.zeros_like(step), np.cumsum(tilt(drift)[:-1], axis=0)])
    mass = np.exp(logs - logs.max(axis=0))
    mass /= mass.sum(axis=0)
    under = np.cumsum(mass, axis=0)[:-1]
    over = np.cumsum(mass[::-1], axis=0)[-2::-1]
    settling = step * (under * over / mass[:-1] / flux(drift[:-1])).sum(axis=0)
    passed = np.clip((start - places[:-1]) / step, 0, 1)
    displaced = step * (passed * under - (1 - passed) * over)
    biases = (
        (under * mass[-1] / mass[:-1] * displaced).sum(axis=0) + np.maximum(start - 1, 0),
        -(over * mass[0] / mass[1:] * displaced).sum(axis=0),
    )
    rates = mass[-1] * flux(drift[-1]), mass[0] * flux(-drift_down[0])
    left = np.exp(-run.warmup / (settling + 1))
    with np.errstate(all="ignore"):
        shares = [
            abs(bias) * left / (rate * run.horizon + np.maximum(bias, 0) * left)
            for bias, rate in zip(biases, rates, strict=True)
        ]
    return np.asarray(np.minimum(np.nan_to_num(shares), 1))
