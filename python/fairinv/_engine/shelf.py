"""How much a shelf life lets a store hold, whatever its capacity."""

from __future__ import annotations

import numpy as np

from .._core import Simulator
from .._specs.models import Layout
from .._specs.policies import label_of, terms_of
from .._support.checks import Floats, warn
from .kernel import simulator_of
from .request import Grid

#: The periods that are drawn to find a quantile of the donations, beyond ten shelf lives.
_SAMPLED_PERIODS = 4000
#: From this shelf life up, the sum of the donations is taken to be its mean.
_LONGEST_SAMPLED = 100_000


def usable_capacity(layout: Layout, probability: float, simulator: Simulator | None = None) -> Floats:
    """For each resource, the stock that its last L - 1 donations exceed only with that probability."""
    usable = np.array(
        [
            np.inf if life is None else (life - 1) * distribution.mean()
            for life, distribution in zip(layout.shelf_lives, layout.supply, strict=True)
        ]
    )
    # For each resource that is sampled, the number of donations in its moving sum.
    widths = {
        index: life - 1
        for index, life in enumerate(layout.shelf_lives)
        if life and 1 < life < _LONGEST_SAMPLED
    }
    if widths:
        periods = _SAMPLED_PERIODS + 10 * max(widths.values())
        blocks: list[Floats] = []
        (simulator or simulator_of(layout)).stream(0, (0, 1), periods, periods, blocks.append)
        for index, width in widths.items():
            donated = blocks[0][0, index].cumsum()
            usable[index] = max(
                np.quantile(donated[width:] - donated[:-width], 1 - probability), usable[index]
            )
    return usable


def warn_of_idle_thresholds(grid: Grid, periods: int, simulator: Simulator | None = None) -> None:
    """Warns if goods expire before the stock can reach the default threshold of half the capacity."""
    layout = grid.layout
    bands = grid.bands
    lives = np.array([float(life) if life and life <= periods else np.inf for life in layout.shelf_lives])
    banded = bands.having("solvable") & np.array([len(terms.thresholds) <= 1 for terms in bands.terms])
    at_half = (bands.levels == 0.5) & (bands.high > bands.low).any(axis=2)
    switching = banded & ~bands.is_scheduled & at_half[:, np.isfinite(lives)].any(axis=1)
    resource_capacities = grid.capacities / len(lives)
    perishing = np.flatnonzero(np.isfinite(lives))
    typical = (lives[perishing] - 1) * layout.mean_supply[perishing]
    if not switching.any() or (resource_capacities.max() / 2 <= typical).all():
        return
    usable = usable_capacity(layout, 0.05, simulator)[perishing]
    worst = int(usable.argmin())
    idle = resource_capacities / 2 > usable[worst] * (1 + 1e-9)
    if not idle.any():
        return
    policy = grid.policies[int(switching.argmax())]
    life = int(lives[perishing[worst]])
    name = "level" if terms_of(policy).traits.targets_level else "threshold"
    which = f" of {layout.resources[perishing[worst]]!r}" if layout.resources else ""
    if life > 1:
        fix = (
            f"try {name}={typical[worst] / 2 / resource_capacities.max():.2g} at capacity "
            f"{grid.capacities.max():g}, which is half the room that it can use"
        )
    else:
        fix = "nothing is carried over, so use Target with level=0 in place of a threshold"
    warn(
        f"with shelf_life={life} the stock{which} seldom passes {usable[worst]:.3g}, so at capacity "
        f"{grid.capacities[idle].min():g}{' and up' if idle.sum() > 1 else ''} {label_of(policy)} hardly "
        f"ever reaches half full, and is a fixed low ration; {fix}"
    )
