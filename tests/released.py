"""One of every public kind of object, built with the first release's arguments alone.

``fixtures/pickles-0.1.0`` has each as that release pickled it, with `summary` of it beside.
"""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import fairinv as fi
import numpy as np
from fairinv._cli import main
from scipy import stats

RUN = {"horizon": 150, "replications": 3, "warmup": 5, "seed": 11}
MODEL = fi.Model(fi.Periodic([fi.Normal(5, 2), fi.Exponential(4)]), fi.Poisson(4), 2, 3)
SEVERAL = replace(fi.paper.food_bank, baseline="eisenberg_gale", overflow_cost=[1, 2, 3, 4, 5])
RULES = [
    fi.Static(0.9),
    fi.BangBang(0.2, 1.1, 0.4),
    fi.Target(0.1, level=0.3),
    fi.Greedy(),
    fi.Hindsight(0.2),
]


def ramp(t, stock, supply, demand, capacity):
    return 1 + 0.2 * stock / capacity


@cache
def history():
    with tempfile.TemporaryDirectory() as folder:
        main(["sample", f"{folder}/made-up-ledger.csv"])
        return replace(fi.read_history(f"{folder}/made-up-ledger.csv"), paths=(Path("made-up-ledger.csv"),))


OBJECTS = {
    "distributions": lambda: [
        fi.Normal(5, 1),
        fi.Exponential(2),
        fi.Poisson(3),
        fi.Bernoulli(0.3),
        fi.Constant(2),
        fi.Discrete([1, 4], [0.25, 0.75]),
        fi.Empirical([1, 2, 2.5]),
        fi.Resampled([1, 5, 2], 2),
        MODEL.supply,
    ],
    "models": lambda: [MODEL, SEVERAL],
    "scipy": lambda: [fi.Model(stats.gamma(2, scale=3), fi.Constant(1))],
    "policies": lambda: [*RULES, fi.Custom(ramp)],
    "grid": lambda: fi.run_grid(MODEL, [6, 12], policies=[*RULES, fi.Custom(ramp)], **RUN),
    "several": lambda: fi.run_grid(SEVERAL, 30, [0, 0.2], **RUN),
    "exact": lambda: fi.solve_grid(None, [5, 10], [0, 0.2]),
    "loaded": lambda: fi.load(Path(__file__).parent / "fixtures/single-v1.fairinv"),
    "difference": lambda: OBJECTS["grid"]().difference(0, 1),
    "path": lambda: fi.simulate(MODEL, 9, RULES[1], horizon=60),
    "several-path": lambda: fi.simulate(SEVERAL, 20, RULES[2], horizon=20),
    "stationary": lambda: fi.stationary_distribution(
        fi.Model(fi.Bernoulli(0.5), fi.Constant(1)), 4, fi.Static()
    ),
    "optimum": lambda: fi.optimize(fi.paper.normal, 5, 0.1),
    "frontier": lambda: fi.frontier(fi.paper.normal, 5, [0.1], horizon=200, replications=3),
    "market": lambda: fi.eisenberg_gale(SEVERAL),
    "bounds": lambda: fi.theory.loss_bounds(fi.Model(fi.Bernoulli(0.5), fi.Constant(1)), fi.Static(), 1, 1),
    "conditions": lambda: fi.theory.drift_conditions(fi.paper.normal, 0.1),
    "history": history,
    "plan": lambda: fi.plan(history(), 800, 1.5),
}


def summary(value):
    """Its numbers by name, through the public interface."""
    if isinstance(value, fi.Plan) and value.goods:
        return {
            name: [one.capacity, *(one.allocate(share * one.capacity) for share in (0, 0.2, 0.5, 1))]
            for name, one in value.goods.items()
        }
    if isinstance(value, fi.Plan):
        return {"rations": [value.allocate(stock) for stock in (0, 399, 400)], "room": [value.capacity]}
    if hasattr(value, "to_pandas"):
        found = value.to_pandas().select_dtypes("number").to_dict("list")
        if isinstance(value, fi.GridResult) and value.settings["method"] == "simulation":
            found["each"] = value.per_replication().ravel().tolist()
        return found
    if isinstance(value, list):
        return {}
    parts = value._asdict() if isinstance(value, tuple) else vars(value)
    arrays = {name: np.ravel(part) for name, part in parts.items()}
    return {name: array.astype(float).tolist() for name, array in arrays.items() if array.dtype.kind in "fb"}
