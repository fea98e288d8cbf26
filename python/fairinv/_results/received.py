"""The distribution of what one visit gets."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._engine.histograms import AllocationHistograms, Histogram
from .._specs.policies import Policy
from .._support.checks import Floats, number
from . import measures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The quantiles that tables show, by their names there.
QUANTILES = {"tenth": 0.1, "median": 0.5}
#: Every figure that tables show.
FIGURES = ("mean", "sd", "gini", "nothing", *QUANTILES, "welfare")


class Received:
    """What one visit gets, after any sharing. A period counts by its head count.

    On a path each figure is a number, and on a grid an array of (capacities, policies). With a `MultiModel`
    it is of utility, and has a last axis of types. It is NaN where nobody came, and for `Hindsight`. Only a
    simulated grid has standard errors: ``mean_se``, ``sd_se``, ``gini_se``, ``nothing_se``, `quantile_se` and
    `welfare_se`.

    Examples:
        >>> import fairinv as fi
        >>> path = fi.replay([0, 0, 0], [2, 4, 2], 8, fi.Static(1), shortfall="share")
        >>> path.received.mean, path.received.nothing
        (0.5, 0.25)
    """

    def __init__(
        self,
        receipts: AllocationHistograms,
        capacities: Floats,
        policies: tuple[Policy, ...],
        types: tuple[str, ...],
    ) -> None:
        self._histograms = receipts
        self._capacities = capacities
        self._policies = policies
        self._types = types

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Version 0.3.0 kept the histograms under this name.
        if "_receipts" in state:
            self._histograms = vars(self).pop("_receipts")

    @property
    def mean(self) -> Any:
        """The mean amount."""
        return self._moment("mean")

    @property
    def sd(self) -> Any:
        """The standard deviation of the amount."""
        return self._moment("sd")

    @property
    def nothing(self) -> Any:
        """The share of visits that got nothing."""
        return self._moment("nothing")

    @cached_property
    def gini(self) -> Any:
        """The Gini coefficient: 0 if all visits get the same, and near 1 if a few get everything."""
        return self._each(partial(measures.value_of, measure=measures.gini))

    def __getattr__(self, name: str) -> Any:
        if name not in ("mean_se", "sd_se", "nothing_se", "gini_se"):
            raise AttributeError(f"what people received has no {name}")
        self._require_errors(name, AttributeError)
        if name == "gini_se":
            return self._each(partial(measures.error_of, measure=measures.gini))
        return self._moment(name)

    def __dir__(self) -> list[str]:
        return [
            *super().__dir__(),
            *(["mean_se", "sd_se", "nothing_se", "gini_se"] if self._is_simulated else []),
        ]

    def quantile(self, q: float) -> Any:
        """The least amount with a share ``q`` of the visits at or below it.

        Args:
            q: From 0 to 1. At 0.1 it is the most that the worst-off tenth got.

        Returns:
            The amount.

        Examples:
            >>> import fairinv as fi
            >>> fi.replay([0, 0, 0], [2, 4, 2], 8, fi.Static(1), shortfall="share").received.quantile(0.5)
            0.5
        """
        return self._each(partial(measures.quantile, share=number("q", q, 0, 1)))

    def quantile_se(self, q: float) -> Any:
        """The standard error of `quantile` in a simulated grid, with the width of the bins."""
        self._require_errors("quantile_se", ValueError)
        sampling = self._each(partial(measures.quantile_error, share=number("q", q, 0, 1)))
        # An amount may lie anywhere in its bin.
        return np.hypot(sampling, self._histograms.resolution / np.sqrt(12))

    def welfare(self, aversion: float = 0.5) -> Any:
        """The equal ration that is worth as much: (mean of x^(1−a))^(1/(1−a)).

        Args:
            aversion: The aversion a to inequality, at least 0. At 0 this is the mean, and at 1 the geometric
                mean, which is Nash welfare. From 1 up, it is 0 if anyone got nothing.

        Returns:
            The amount.

        Examples:
            >>> import fairinv as fi
            >>> round(fi.replay([4, 1], [1, 1], 9, fi.Greedy(), initial_fill=0).received.welfare(1), 9)
            2.0
        """
        measure = partial(measures.welfare_over_mean, aversion=number("aversion", aversion, 0))
        ratio = 1
        if aversion:
            ratio = self._each(partial(measures.value_of, measure=measure))
        return self.mean * ratio

    def welfare_se(self, aversion: float = 0.5) -> Any:
        """The standard error of `welfare` in a simulated grid."""
        self._require_errors("welfare_se", ValueError)
        aversion = number("aversion", aversion, 0)
        if aversion:
            measure = partial(measures.welfare, aversion=aversion)
            return self._each(partial(measures.error_of, measure=measure))
        return self.mean_se

    def plot(self, *, capacity: float | None = None, ax: Axes | None = None) -> Axes:
        """Draws the share of visits that got each amount or less, with a curve for each policy and type.

        Args:
            capacity: One of the grid's capacities. By default the last.
            ax: Where to draw. By default a new figure.

        Returns:
            The Axes.

        Examples:
            >>> import fairinv as fi
            >>> fi.run_grid(None, 20, [0.1, 0.3], received=True).received.plot().get_xlabel()
            'amount that a visit gets'
        """
        from .received_plot import plot_received

        return plot_received(self._histograms, self._capacities, self._policies, self._types, capacity, ax)

    @property
    def _is_simulated(self) -> bool:
        return "mean_se" in self._histograms.moments

    def _require_errors(self, name: str, error: type[Exception]) -> None:
        if not self._is_simulated:
            raise error(
                f"{name} belongs to a simulated grid, and these figures are exact; use "
                f"{name.removesuffix('_se')} alone"
            )

    def _moment(self, name: str) -> Any:
        values = self._histograms.moments[name]
        if values.ndim:
            return values
        return float(values)

    def _each(self, measure: Callable[[Histogram], float]) -> Any:
        values = [
            measure(histogram) if len(histogram.amounts) else np.nan for histogram in self._histograms.each()
        ]
        shape = self._histograms.resolution.shape
        if shape:
            return np.reshape(values, shape)
        return values[0]

    def __repr__(self) -> str:
        if self._histograms.resolution.ndim > 1:
            least = np.fmin.reduce(self.mean, None)
            most = np.fmax.reduce(self.mean, None)
            return f"Received: arrays of shape {self.mean.shape}, with a mean from {least:.4g} to {most:.4g}"
        shown = (
            f"{name} {np.array2string(np.asarray(value), precision=4)}"
            for name, value in table_of(self).items()
        )
        return f"Received: {', '.join(shown)}"


def figure_of(received: Received, name: str, suffix: str = "") -> Any:
    """One of `FIGURES`, or with the suffix "_se" its standard error."""
    if name in QUANTILES:
        return getattr(received, "quantile" + suffix)(QUANTILES[name])
    if name == "welfare":
        return getattr(received, name + suffix)()
    return getattr(received, name + suffix)


def table_of(received: Received) -> dict[str, Any]:
    """The figures that tables show, each followed by its standard error if it has one."""
    suffixes = ("", "_se") if hasattr(received, "mean_se") else ("",)
    return {name + suffix: figure_of(received, name, suffix) for name in FIGURES for suffix in suffixes}
