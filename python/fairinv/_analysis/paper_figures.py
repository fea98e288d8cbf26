"""The paper's experiments as figures and tables, with exact curves where the solver reaches."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import paper
from .._engine.request import make_cell
from .._results.grid import GridResult
from .._results.plots import CAPACITY, DELTA, SHADES, draw_curve, finish
from .._results.summary import WEAK_SIGN, figure_text
from .._specs.families import Constant, Normal
from .._specs.models import AnyModel, Model
from .._specs.own_rules import Ladder
from .._specs.policies import BangBang, Policy, Static
from .._specs.processes import Periodic
from .._specs.regimes import ByRegime
from .._support.files import replacing, write_csv
from .decay import rate_of_decay
from .estimation import estimate_grid
from .exact import solve_grid
from .frontier import frontier
from .optimal import optimal_policy
from .optimize import optimize
from .simulation import run_grid

#: The paper's figures raise smaller values to this.
_FLOOR = 1e-4
_TITLES = {
    "normal": "Normal supply and demand",
    "poisson_exponential": "Exponential supply, Poisson demand",
    "seasonal": "Seasonal supply and demand",
    "food_bank": "Food bank: five foods, three types",
}
#: The indices of those of the paper's twenty curves that the exact figures show.
_CURVES = [0, 2, 5, 10, 19]
#: The solver's tolerance for figures. An error of 1% is thinner than a plotted line.
_RTOL = 1e-2
#: On an axis of ten decades, an error of 10% is smaller than a marker.
_ESTIMATE_RTOL = 0.1
_SHELF_LIVES = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 18)
# Past this shelf life the tuned rule loses too little for its search to see.
_LONGEST_TUNED = 8


def _even_ladder(count: int, gap: float) -> Ladder:
    return Ladder(np.linspace(-gap / 2, gap / 2, count).tolist(), (np.arange(1, count) / count).tolist())


class Study:
    def __init__(self, folder: Path, ending: str, settings: dict[str, Any]) -> None:
        self.folder = folder
        self.ending = ending
        self.settings = settings
        self.figures = self.tables = 0

    @contextmanager
    def figure(self, name: str, title: str, columns: int = 1) -> Iterator[Axes]:
        """Gives the first of its Axes."""
        figure = Figure(layout="constrained", figsize=(9.6, 4.2) if columns > 1 else None)
        first = figure.subplots(1, columns, squeeze=False, sharey=True)[0, 0]
        first.set_title(title)
        yield first
        with replacing(self.folder / f"{name}.{self.ending}") as file:
            figure.savefig(file, format=self.ending, dpi=150)
        self.figures += 1

    def table(self, name: str, frame: pd.DataFrame) -> None:
        write_csv(frame, self.folder / f"{name}.csv")
        self.tables += 1

    def run(self) -> Iterator[str]:
        """Writes everything, and yields a line of summary as each part is done."""
        for name, title in _TITLES.items():
            result = run_grid(getattr(paper, name), **self.settings)
            self.table(name, result.to_pandas())
            for x in ("capacity", "delta"):
                with self.figure(f"{name}_{x}", title) as ax:
                    result.plot(x, ax=ax, floor=_FLOOR)
            weak = result.weak()
            static, widest = (
                figure_text(result.inefficiency[-1, column], weak[-1, column], "none seen")
                for column in (0, -1)
            )
            line = f"{name}: at M=100, inefficiency {static} with delta=0 and {widest} with delta=0.5"
            if weak[-1, 0] or (weak[-1, -1] and result.inefficiency[-1, -1]):
                line += f", where {WEAK_SIGN} is weak"
            if name != "food_bank":
                line += f" (exact long run: {self.exact(name, result):.3g})"
            yield line
        yield self.food_bank_tail()
        yield self.baselines()
        self.trade_off()
        yield self.frontier()
        yield self.shelf_life()
        yield self.persistence()
        yield self.measures()
        yield self.information()

    def information(self) -> str:
        """Both policies have the same band, so the gap between them is what the information is worth."""
        weekly = Periodic([Normal(35, 4), *[Constant(0)] * 6])
        spells = ByRegime([Normal(4.25, 1), Normal(5.75, 1)])
        cases = {
            "day": ("One delivery a week", Model(weekly, Normal(5, 1)), np.linspace(30, 55, 6)),
            "regime": (
                "Spells of plenty and want",
                Model(spells, Normal(5, 1), transition=[[0.95, 0.05], [0.05, 0.95]]),
                np.linspace(10, 60, 6),
            ),
        }
        frames = []
        gains = []
        with self.figure("information", "", columns=2) as left:
            left.figure.suptitle(
                "Beyond the paper: what the calendar and the regime are worth (exact, Δ=0.4)"
            )
            for ax, (known, (title, model, capacities)) in zip(left.figure.axes, cases.items(), strict=True):
                band: dict[str, Any] = {"delta": 0.4, "center": 1, "threads": self.settings["threads"]}
                blind = [optimize(model, size, **band).inefficiency for size in capacities]
                best = [optimal_policy(model, size, **band, rtol=_RTOL).value for size in capacities]
                ax.plot(capacities, blind, "o-", markersize=4, label="the best single level")
                ax.plot(
                    capacities, best, "o-", markersize=4, label=f"the optimal policy, which knows the {known}"
                )
                ax.set_title(title)
                finish(ax, CAPACITY, "inefficiency", None)
                frames.append(
                    pd.DataFrame(
                        {"known": known, "capacity": capacities, "single_level": blind, "optimal": best}
                    )
                )
                gains.append(f"the {known} by {blind[-1] / best[-1]:,.1f} (M={capacities[-1]:g})")
        self.table("information", pd.concat(frames))
        return f"information: the loss is divided by knowing {', and '.join(gains)}"

    def measures(self) -> str:
        """A ladder moves in small steps, so it has a small standard deviation for its widest gap."""
        families: dict[str, list[Any]] = {
            "Bang-Bang": [BangBang(delta) for delta in np.linspace(0.02, 0.5, 25)]
        } | {
            f"ladder of {count} steps": [_even_ladder(count, gap) for gap in np.linspace(0.04, 0.6, 15)]
            for count in (3, 10)
        }
        frames = []
        for name, rules in families.items():
            result = solve_grid(
                paper.normal, 40, policies=rules, received=True, threads=self.settings["threads"]
            )
            frames.append(result.to_pandas().assign(rule=name))
        self.table("measures", pd.concat(frames))
        with self.figure("measures", "", columns=2) as left:
            left.figure.suptitle(
                "Beyond the paper: the best rule depends on the measure (Normal, M=40, exact)"
            )
            measures = {
                "envy": "widest gap between two visits",
                "received_sd": "standard deviation over visits",
            }
            for ax, (measure, label) in zip(left.figure.axes, measures.items(), strict=True):
                for name, frame in zip(families, frames, strict=True):
                    ax.plot(frame[measure], frame["inefficiency"], label=name)
                finish(ax, label, "inefficiency", None)
        ladder = frames[-1].iloc[8]
        rivals = solve_grid(paper.normal, 40, [2 * ladder["received_sd"], ladder["envy"]]).inefficiency[0]
        return (
            f"measures: a ladder of ten steps loses {ladder['inefficiency']:.2g}; Bang-Bang loses "
            f"{rivals[0]:.2g} with its standard deviation, and {rivals[1]:.2g} with its widest gap"
        )

    def persistence(self) -> str:
        """Supply is 4.5 or 5.5 on average, half the time each, whatever the spells' length."""
        supply = ByRegime([Normal(4.5, 1), Normal(5.5, 1)])
        rule = BangBang(0.3)
        capacities = np.linspace(10, 200, 20)
        frames = []
        rates = []
        with self.figure("persistence", "Beyond the paper: spells of plenty and want (exact, Δ=0.3)") as ax:
            for spell, color in zip((2, 5, 20, 100), SHADES(np.linspace(0, 1, 4)), strict=True):
                stay = 1 - 1 / spell
                model = Model(supply, Normal(5, 1), transition=[[stay, 1 - stay], [1 - stay, stay]])
                result = solve_grid(model, capacities, policies=rule, threads=self.settings["threads"])
                rates.append(rate := rate_of_decay(make_cell(model, 1, rule)))
                losses = result.inefficiency[:, 0]
                frames.append(result.to_pandas().assign(mean_spell=spell, decay_rate=rate))
                label = "independent periods" if spell == 2 else f"spells of {spell} periods"
                ax.plot(capacities, losses, "o", markersize=3.5, color=color, label=label)
                ax.plot(
                    capacities,
                    losses[-1] * np.exp(rate * (capacities[-1] - capacities)),
                    color=color,
                    linewidth=1,
                )
            ax.plot([], [], color="0.3", linewidth=1, label="predicted slope")
            finish(ax, CAPACITY, "inefficiency", None)
        self.table("persistence", pd.concat(frames))
        ratio = rates[0] / rates[2]
        return f"persistence: spells of 20 periods need {ratio:.1f} times the room for each further digit"

    def estimate(self, model: AnyModel, capacities: Any, policies: Iterable[Policy]) -> GridResult:
        """Estimates a grid on other draws than those that any policy was tuned on."""
        seed = (self.settings["seed"] + 1) % 2**64
        threads = self.settings["threads"]
        return estimate_grid(
            model, capacities, policies=policies, rtol=_ESTIMATE_RTOL, seed=seed, threads=threads
        )

    def food_bank_tail(self) -> str:
        result = self.estimate(paper.food_bank, [50, 100, 200, 300, 400], map(BangBang, (0.1, 0.25, 0.5)))
        self.table("food_bank_estimated", result.to_pandas())
        with self.figure(
            "food_bank_capacity_estimated", "Food bank: the long run, below the paper's floor"
        ) as ax:
            ax.axhline(_FLOOR, color="0.5", linestyle=":", label="the paper's floor")
            result.plot("capacity", ax=ax)
        least = figure_text(result.inefficiency[-1, -1], result.weak()[-1, -1], "none seen")
        return f"food_bank, estimated: at M=400, inefficiency {least} with delta=0.5"

    def shelf_life(self) -> str:
        frames = []
        capacity = 100
        delta = 0.2
        halfway = "switch at half the usable room"
        for life in _SHELF_LIVES:
            model = replace(paper.normal, shelf_life=life)
            usable = (life - 1) * paper.normal.supply.mean()
            rules: dict[str, Policy] = {
                "fixed ration": Static(),
                "the paper's Bang-Bang, switch at M/2": BangBang(delta),
                halfway: BangBang(delta, threshold=usable / 2 / capacity),
            }
            if life <= _LONGEST_TUNED:
                rules["tuned Bang-Bang"] = optimize(
                    model, capacity, delta, family=BangBang, **self.settings
                ).policy
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                result = self.estimate(model, capacity, rules.values())
            frames.append(result.to_pandas().assign(shelf_life=life, rule=[*rules]))
        table = pd.concat(frames)
        self.table("shelf_life", table)
        title = f"Beyond the paper: goods that expire (Normal, M={capacity}, Δ={delta})"
        zeros = False
        with self.figure("shelf_life", title) as ax:
            for rule, rows in table.groupby("rule", sort=False):
                x, y, error = (
                    rows[name].to_numpy(float) for name in ("shelf_life", "inefficiency", "inefficiency_se")
                )
                # The tuned rule all but lies on another.
                dashes = ":" if rule == "tuned Bang-Bang" else "-"
                zeros |= draw_curve(
                    ax, x, y, error, rows["weak"].to_numpy(bool), label=str(rule), linestyle=dashes
                )
            finish(ax, "shelf life L, in periods", "inefficiency", "unresolved: none seen" if zeros else None)
        losses = table[table["rule"] == halfway].set_index("shelf_life")["inefficiency"]
        return (
            f"shelf life: switching at half the usable room loses {losses[3]:.2g} at L=3, {losses[7]:.2g} "
            f"at L=7 and {losses[15]:.2g} at L=15"
        )

    def exact(self, name: str, simulated: GridResult) -> float:
        frames = []
        threads = self.settings["threads"]
        for x, rows, columns in (("capacity", slice(None), _CURVES), ("delta", _CURVES, slice(None))):
            exact = solve_grid(
                simulated.model,
                simulated.capacities[rows],
                simulated.deltas[columns],
                rtol=_RTOL,
                threads=threads,
            )
            frames.append(exact.to_pandas())
            curves = exact.inefficiency
            points = simulated.inefficiency[rows][:, columns]
            across = exact.deltas
            labels = [f"M={capacity:.3g}" for capacity in exact.capacities]
            if x == "capacity":
                curves = curves.T
                points = points.T
                across = exact.capacities
                labels = [f"Δ={delta:.2g}" for delta in exact.deltas]
            with self.figure(f"{name}_{x}_exact", f"{_TITLES[name]}: exact and simulated") as ax:
                for curve, seen, label, color in zip(
                    curves, points, labels, SHADES(np.linspace(0, 1, len(labels))), strict=True
                ):
                    ax.plot(across, curve, color=color, label=label)
                    ax.plot(
                        across[seen > 0],
                        seen[seen > 0],
                        "o",
                        color=color,
                        markersize=4,
                        markerfacecolor="white",
                    )
                ax.plot(
                    [],
                    [],
                    "o",
                    color="0.3",
                    markersize=4,
                    markerfacecolor="white",
                    label="simulated, where any loss was seen",
                )
                finish(ax, CAPACITY if x == "capacity" else DELTA, "inefficiency", None)
        self.table(
            f"{name}_exact",
            pd.concat(frames).drop_duplicates(["capacity", "delta"]).sort_values(["capacity", "delta"]),
        )
        return float(exact.inefficiency[-1, -1])

    def baselines(self) -> str:
        frames = []
        utilities = []
        zeros = False
        with self.figure("food_bank_baselines", "Food bank: equal and Eisenberg-Gale bundles") as ax:
            for baseline, name, style in (
                ("equal", "equal", "-"),
                ("eisenberg_gale", "Eisenberg-Gale", "--"),
            ):
                result = run_grid(replace(paper.food_bank, baseline=baseline), [50, 100], **self.settings)
                for row, capacity in enumerate(result.capacities):
                    curve = result.deltas, result.inefficiency[row], result.inefficiency_se[row]
                    zeros |= draw_curve(
                        ax,
                        *curve,
                        result.weak()[row],
                        color=f"C{row}",
                        linestyle=style,
                        label=f"{name}, M={capacity:g}",
                    )
                by_type = {
                    f"utility_{kind}": result.by_type["utility"][..., index].ravel()
                    for index, kind in enumerate(result.types)
                }
                frames.append(result.to_pandas().assign(baseline=baseline, **by_type))
                utilities.append(f"{result.by_type['utility'][-1, 0].min():.2f} with {name} bundles")
            finish(ax, DELTA, "inefficiency", "unresolved: none seen" if zeros else None)
        self.table("food_bank_baselines", pd.concat(frames))
        return f"baselines: the worst-off type has utility {' and '.join(utilities)}"

    def trade_off(self) -> None:
        result = solve_grid(
            paper.normal, [10, 25, 100], np.linspace(0, 0.3, 31), threads=self.settings["threads"]
        )
        self.table("trade_off", result.to_pandas())
        with self.figure("trade_off", "A little envy buys a lot of efficiency (Normal model, exact)") as ax:
            for capacity, values in zip(result.capacities, result.inefficiency, strict=True):
                ax.plot(result.deltas, values, marker="o", markevery=[0], label=f"M={capacity:g}")
            ax.annotate("a fixed ration", (0, result.inefficiency[0, 0]), (8, 0), textcoords="offset points")
            ax.set(xlabel=DELTA, ylabel="inefficiency")
            ax.legend()

    def frontier(self) -> str:
        gains = []
        for name, capacity in (("normal", 20), ("poisson_exponential", 100)):
            result = frontier(getattr(paper, name), capacity, tune=True, **self.settings)
            self.table(f"{name}_frontier", result.to_pandas())
            with self.figure(f"{name}_frontier", f"{_TITLES[name]}, M={capacity}") as ax:
                result.plot(ax=ax)
            gains.append(
                f"{result.inefficiency['tuned_bang_bang'][-1] / result.inefficiency['target'][-1]:.1f} times "
                f"({name}, M={capacity})"
            )
        ratios = " and ".join(gains)
        return f"frontier: at delta=0.5 the best Bang-Bang loses more than the best Target by {ratios}"
