"""What release 0.2.0 added, built with that release's arguments alone.

``fixtures/pickles-0.2.0`` has each object as that release pickled it, with `released.summary` of it beside.
``fixtures/saved-0.2.0`` has the results and the plans as it saved them.
"""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import fairinv as fi
from fairinv._cli import main
from released import RULES, RUN, history

FRESH = fi.Model(fi.Exponential(5), fi.Poisson(4), 2, 3, shelf_life=4, shortfall="share")
REGIMES = fi.Model(
    fi.ByRegime([fi.Normal(6, 1), fi.Normal(4, 1)]), fi.Normal(5, 1), transition=[[0.9, 0.1], [0.2, 0.8]]
)
SEVERAL = fi.MultiModel(
    {"milk": fi.Exponential(6), "rice": fi.Poisson(9)},
    {"adults": fi.Poisson(3), "children": fi.Poisson(2)},
    [[1, 2], [3, 1]],
    "partitioned",
    shelf_life={"milk": 3},
    shortfall="share",
)


@cache
def history_of_goods():
    with tempfile.TemporaryDirectory() as folder:
        main(["sample", "--goods", f"{folder}/made-up-goods.csv"])
        read = fi.read_history(f"{folder}/made-up-goods.csv", goods="item")
        return replace(read, paths=(Path("made-up-goods.csv"),))


RESULTS = {
    "shelf-life": lambda: fi.run_grid(FRESH, [6, 12], policies=RULES[:4], **RUN),
    "regimes": lambda: fi.run_grid(REGIMES, [6, 12], [0, 0.2], **RUN),
    "regimes-exact": lambda: fi.solve_grid(REGIMES, [6, 12], [0, 0.2]),
    "several": lambda: fi.run_grid(SEVERAL, 20, [0, 0.2], **RUN),
}
PLANS = {
    "sharing-plan": lambda: fi.plan(
        history(), 800, shelf_life=7, pack=0.5, shortfall="share", max_short=0.05
    ),
    "goods-plan": lambda: fi.plan(
        history_of_goods(),
        {"Vegetables": 600, "Milk": 600, "Tins": 3000},
        shelf_life={"Milk": 7, "Vegetables": 5},
        pack={"Tins": 1},
    ),
}
OBJECTS = {
    "models": lambda: [FRESH, REGIMES, SEVERAL],
    "columns": lambda: [fi.Column("Size", where={"Type": "out"}, once_per="Visit"), fi.Column(["A", "B"])],
    **RESULTS,
    "path": lambda: fi.simulate(FRESH, 9, RULES[1], horizon=40),
    "several-path": lambda: fi.simulate(SEVERAL, 20, RULES[2], horizon=15),
    "history": history,
    "goods-history": history_of_goods,
    **PLANS,
}
