"""``fairinv paper``: the paper's figures, and their data."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "paper",
        help="reproduce the paper's figures",
        description=(
            "Writes the paper's figures, their exact and unfloored versions, and the data of each as CSV."
        ),
    )
    parser.add_argument("--out", type=Path, default=Path("figures"), metavar="DIR", help="(default: figures)")
    parser.add_argument("--format", choices=("png", "pdf", "svg"), default="png", help="(default: png)")
    parser.add_argument(
        "--horizon", type=int, default=10_000, help="periods in each replication (default: 10000)"
    )
    parser.add_argument("--replications", type=int, default=100, help="independent paths (default: 100)")
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    parser.add_argument("--threads", type=int, help="(default: every CPU)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from .._analysis.paper_figures import Study
    from .._engine.request import make_run

    options.seed = make_run(options.horizon, options.replications, 0, 0.5, options.seed).seed
    settings = {name: getattr(options, name) for name in ("horizon", "replications", "seed", "threads")}
    options.out.mkdir(parents=True, exist_ok=True)
    study = Study(options.out, options.format, settings)
    for line in study.run():
        print(line, flush=True)
    print(f"Wrote {study.figures} figures and {study.tables} tables to {options.out}")
