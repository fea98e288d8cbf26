"""What release 0.3.0 added, and one of every public class, built with that release's arguments alone.

``fixtures/pickles-0.3.0`` has each object as that release pickled it, with `summary` of it beside.
``fixtures/saved-0.3.0`` has the results and the plans as it saved them, and one plan's whole folder.
"""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import fairinv as fi
import numpy as np
import released
import released_0_2
from released import MODEL, RULES, RUN, history
from released_0_2 import FRESH, REGIMES, SEVERAL
from scipy import stats

OWN_RULES = [
    fi.Ladder([-0.25, 0, 0.5], [0.3, 0.7]),
    fi.Ladder([-0.2, 0.3], [1.1], center=1.2, on_hand=True),
    fi.Formula("center + k * (stock / capacity - 0.5)", k=0.5),
]
NAMED = fi.Custom(released.ramp, "a ramp")
WEEKS = np.datetime64("2024-01-01") + 7 * np.arange(60)


def _read(lines, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "made-up.csv")
        path.write_text("\n".join(lines) + "\n", "cp1252")
        return replace(fi.read_history(path, **options), paths=(Path(path.name),))


@cache
def guessed_history():
    rows = [f"{week},{200 + 37 * index % 290}" for index, week in enumerate(WEEKS)]
    return _read(["date,kg", *rows], supply="kg", demand=fi.Usual(100, quiet=80, busy=125))


@cache
def history_of_orders():
    rows = [
        f"{week},{item},{size + 37 * index % size},{size + 20 + 53 * index % size}"
        for index, week in enumerate(WEEKS)
        for item, size in (("Rice", 90), ("Oil", 41))
    ]
    # Salt comes in too seldom to be planned.
    rows += [f"{week},Salt,{40 * (index == 3)},2" for index, week in enumerate(WEEKS)]
    return _read(
        ["date,item,received kg,ordered kg", *rows],
        supply="received kg",
        demand=fi.Column("ordered kg", per_goods=True),
        goods="item",
    )


@cache
def doubtful_history():
    """Its code page is in doubt and it has blanks, so its reading has flags, answers and rows left out."""
    rows = [
        f"{week},{200 + 37 * index % 90},{30 + index},{50 + index % 7 if index % 4 else ''}"
        for index, week in enumerate(WEEKS)
    ]
    goods = ["Smør", "Mléko èerstvé"]
    return _read([",".join(["date", *goods, "people"]), *rows], goods=goods, demand="people")


def _with_received(path):
    """A path keeps its ``received`` once that has been asked for."""
    assert path.received.gini is not None
    return path


RESULTS = {
    "own-rules": lambda: fi.run_grid(FRESH, [6, 12], policies=[*OWN_RULES, NAMED, RULES[4]], **RUN),
    "binned": lambda: fi.run_grid(MODEL, [6, 12], policies=[*OWN_RULES[:2], RULES[4]], received=True, **RUN),
    "several": lambda: fi.run_grid(SEVERAL, 20, policies=OWN_RULES[0], received=True, **RUN),
    "exact": lambda: fi.solve_grid(None, [5, 10], policies=[RULES[0], OWN_RULES[0]], received=True),
    "estimate": lambda: fi.estimate_grid(None, [10, 60], [0.2], rtol=0.2, seed=11),
    "scipy": lambda: fi.run_grid(fi.Model(stats.gamma(2, scale=3), fi.Constant(1)), 9, [0.5], **RUN),
}
PLANS = {
    "ladder-plan": lambda: fi.plan(history(), 800, shelf_life=7, pack=0.5, shortfall="share", ladder=True),
    "guessed-plan": lambda: fi.plan(guessed_history(), 500, shortfall="share", ladder=True, max_ration=6),
    "buying-plan": lambda: fi.plan(guessed_history(), 900, ladder=True, max_loss=0.1),
    "orders-plan": lambda: fi.plan(history_of_orders(), 400, shortfall="share", ladder=True),
    "two-ration-plan": lambda: fi.plan(history(), 300, 0.5, shortfall="share", max_short=0.001, tune=False),
}
#: Values that compare equal to themselves made afresh.
SPECS = {
    "distributions": lambda: [*released.OBJECTS["distributions"](), REGIMES.supply],
    "models": lambda: [MODEL, released.SEVERAL, *released_0_2.OBJECTS["models"]()],
    "policies": lambda: [*RULES, *OWN_RULES, NAMED],
    "columns": lambda: [fi.Column("Ordered", per_goods=True), fi.Usual(400, "month", 300, 500)],
}
OBJECTS = {
    **SPECS,
    **RESULTS,
    **PLANS,
    "received": lambda: RESULTS["binned"]().received,
    "interval": lambda: RESULTS["own-rules"]().interval(),
    "path": lambda: _with_received(fi.simulate(FRESH, 9, OWN_RULES[0], horizon=40)),
    "several-path": lambda: _with_received(fi.simulate(SEVERAL, 20, OWN_RULES[2], horizon=15)),
    "guessed-history": guessed_history,
    "orders-history": history_of_orders,
    "doubtful-history": doubtful_history,
    "warning": lambda: fi.AccuracyWarning("made up"),
    **{
        name: released.OBJECTS[name]
        for name in ("difference", "stationary", "optimum", "frontier", "market", "bounds", "conditions")
    },
}


def summary(value):
    """Its numbers by name, through the public interface."""
    if isinstance(value, fi.Plan):
        return _plan_summary(value)
    if isinstance(value, fi.Received):
        figures = {name: getattr(value, name) for name in ("mean", "sd", "gini", "nothing")}
        figures |= {"tenth": value.quantile(0.1), "welfare": value.welfare()}
        return {name: np.ravel(figure).tolist() for name, figure in figures.items()}
    found = released.summary(value)
    if isinstance(value, fi.GridResult):
        found["interval"] = np.ravel(value.interval()).tolist()
        found["weak"] = value.weak().ravel().astype(int).tolist()
    if hasattr(value, "received"):
        found |= {f"received.{name}": figure for name, figure in summary(value.received).items()}
    return found


def _plan_summary(plan):
    if plan.goods:
        return {
            f"{goods}.{name}": figure
            for goods, own in plan.goods.items()
            for name, figure in _plan_summary(own).items()
        }
    stocks = [share * plan.capacity for share in (0, 0.05, 0.2, 0.4, 0.6, 0.8, 1)]
    return {
        "capacity": [plan.capacity],
        "by stock": [plan.allocate(stock) for stock in stocks],
        "on a day": [plan.allocate(stock, supply=60, demand=40) for stock in stocks],
        "with goods expiring": [plan.allocate(stock, 60, 40, expiring=stock / 2) for stock in stocks],
        "policy": plan.policy.allocate(stocks, 60, 40, plan.capacity).tolist(),
    }
