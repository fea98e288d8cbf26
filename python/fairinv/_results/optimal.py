"""The best of all policies, with its value and a bound."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._specs.bands import bands_of
from .._specs.models import AnyModel, layout_of
from .._specs.policies import Policy, label_of, terms_of
from .._specs.regimes import NO_REGIMES, distributions_by_period

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A plot with more curves than this has no legend.
_MOST_LABELS = 14
#: A plot of rations goes up to this multiple of the proportional ration, or of the ration in a store that is
#: three quarters full if that is more.
_HEADROOM = 1.5


@dataclass(frozen=True, repr=False)
class OptimalPolicy:
    """What `optimal_policy` returns.

    Attributes:
        policy: The policy.
        value: Its long-run inefficiency, or its welfare.
        bound: No policy that sees only the present does better than this.
        objective: "inefficiency" or "welfare".
        model: The model that it is the best for.
        capacity: The paper's M.

    Examples:
        >>> import fairinv as fi
        >>> best = fi.optimal_policy(fi.paper.normal, 20, 0.2)
        >>> best.bound <= best.value <= 1.001 * best.bound
        True
    """

    policy: Policy
    value: float
    bound: float
    objective: str
    model: AnyModel
    capacity: float

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draws the policy in each phase and regime.

        For inefficiency that is the closing level, or the ration if there is only one level. For welfare
        it is the ration by what is on hand, when the mean number of people come.

        Args:
            ax: Where to draw. By default a new figure.

        Returns:
            The Axes.

        Examples:
            >>> import fairinv as fi
            >>> fi.optimal_policy(fi.paper.normal, 20, 0.2).plot().get_ylabel()
            'ration at the mean demand'
        """
        from .plots import axes

        ax = axes(ax)
        layout = layout_of(self.model)
        has_levels = self.objective == "inefficiency"
        if has_levels and (layout.resources or bands_of(layout, [terms_of(self.policy)]).is_scheduled.any()):
            self._draw_levels(ax)
        else:
            self._draw_rations(ax)
        if 1 < len(ax.lines) <= _MOST_LABELS:
            ax.legend(frameon=False, fontsize="small")
        ax.set_title(f"The optimal policy: {self.objective} {self.value:.4g}")
        ax.grid(alpha=0.25)
        return ax

    def _draw_levels(self, ax: Axes) -> None:
        layout = layout_of(self.model)
        bands = bands_of(layout, [terms_of(self.policy)])
        schedule = bands.schedule(0)
        if schedule is None:
            schedule = bands.levels[0, :, None, None]
        resources, regimes, phases = schedule.shape
        resource_capacity = self.capacity / resources
        levels = schedule * resource_capacity
        names = layout.resources or ("",)
        if phases > 1:
            for resource, regime in np.ndindex(resources, regimes):
                label = ", ".join(filter(None, [names[resource], _stage_name(regime, regimes, 0, 1)]))
                ax.plot(levels[resource, regime], "o-", markersize=4, label=label)
            ax.set_xlabel("phase of the cycle")
            ax.locator_params(axis="x", integer=True)
        elif regimes > 1:
            for name, own in zip(names, levels, strict=True):
                ax.plot(own[:, 0], "o", label=name)
            ax.set(xlabel="regime", xlim=(-0.5, regimes - 0.5))
            ax.locator_params(axis="x", integer=True)
        else:
            ax.bar(names, levels[:, 0, 0])
        ax.set(ylabel="closing stock aimed at", ylim=(0, 1.02 * resource_capacity))

    def _draw_rations(self, ax: Axes) -> None:
        layout = layout_of(self.model)
        stages = distributions_by_period((*layout.supply, *layout.demand), layout.regimes or NO_REGIMES)
        on_hand = np.linspace(0, self.capacity + layout.mean_supply.item(), 600)
        top = float(layout.proportional.item())
        for phase, by_regime in enumerate(stages):
            for regime, (_, demand) in enumerate(by_regime):
                if demand.mean() > 0:
                    rations = np.asarray(
                        self.policy.allocate(
                            np.zeros_like(on_hand),
                            on_hand,
                            demand.mean(),
                            self.capacity,
                            t=phase,
                            regime=regime,
                        )
                    )
                    ax.plot(on_hand, rations, label=_stage_name(regime, len(by_regime), phase, len(stages)))
                    top = max(top, float(np.interp(0.75 * self.capacity, on_hand, rations)))
        ax.set(xlabel="stock plus today's supply", ylabel="ration at the mean demand")
        ax.set_ylim(0, _HEADROOM * top or 1)

    def __repr__(self) -> str:
        side = "more" if self.objective == "welfare" else "less"
        return (
            f"OptimalPolicy at capacity {self.capacity:g}: {label_of(self.policy)} has {self.objective} "
            f"{self.value:.6g}, and no policy has {side} than {self.bound:.6g}"
        )


def _stage_name(regime: int, regimes: int, phase: int, phases: int) -> str:
    return ", ".join([f"regime {regime}"] * (regimes > 1) + [f"phase {phase}"] * (phases > 1))
