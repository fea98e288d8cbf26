"""``fairinv grid``: one model, from flags or a TOML file."""

from __future__ import annotations

import argparse
import dataclasses
import sys
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .. import paper
from .._analysis.simulation import run_grid
from .._results.grid import GridResult
from .._results.received import Received
from .._specs.models import SHORTFALLS, AnyModel, Model, MultiModel, layout_of
from .._support.checks import choice
from .._support.files import is_standard_output, output_path, refuse_overwriting, replacing
from .specs import NumbersByName, for_each, parse_axis, parse_call, parse_distribution

#: The settings that describe the model.
_MODEL = (
    "supply",
    "demand",
    "weights",
    "storage",
    "baseline",
    "overflow_cost",
    "stockout_cost",
    "shelf_life",
    "shortfall",
    "pack",
    "transition",
)
_SIMULATION = ("horizon", "replications", "warmup", "initial_fill", "seed")
#: For each method, the settings that not all methods take.
_OWN_SETTINGS = {
    "simulation": (*_SIMULATION, "received"),
    "exact": ("rtol", "received"),
    "estimate": ("rtol", "seed", "budget"),
}
#: Every key that a TOML file may have.
_KEYS = (
    "model",
    *_MODEL,
    "capacities",
    "deltas",
    "policies",
    *_SIMULATION,
    "exact",
    "estimate",
    "budget",
    "rtol",
    "threads",
    "received",
)
#: The summary shows this many rows of what people receive. --out has them all.
_MOST_ROWS = 24
_EXAMPLES = """examples:
  fairinv grid --supply 'Exponential(5)' --demand 'Poisson(5)' --capacities 10:100:10 --deltas 0,0.2
  fairinv grid --model seasonal --capacities 50 --policy Static --policy 'Target(0.2)' --exact
  fairinv grid --model food_bank --capacities 200,300 --deltas 0.4 --estimate
  fairinv grid study.toml --out study.csv --plot study.png

A TOML file has these options as keys, with underscores, and "policies" as a list. Flags override it."""


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "grid",
        help="simulate, solve or estimate your own model",
        description="Runs every capacity with every policy, and prints a summary.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="a TOML file of options")
    add("--model", help=f"start from a model of the paper: {', '.join(paper.__all__)} (default: normal)")
    add("--supply", metavar="LAW", help="such as 'Normal(5, 1)', or 'gamma(2, scale=3)' from scipy.stats")
    add("--demand", metavar="LAW", help="the number of people, such as 'Poisson(5)'")
    add("--overflow-cost", type=float, metavar="H", help="per unit wasted (default: 1)")
    add("--stockout-cost", type=float, metavar="B", help="per unit bought in (default: 1)")
    add(
        "--shelf-life",
        action=NumbersByName,
        metavar="PERIODS",
        help="how long goods last; for several resources also NAME=PERIODS, repeated (default: for ever)",
    )
    add(
        "--shortfall", choices=SHORTFALLS, help="buy what is lacking, or share what is on hand (default: buy)"
    )
    add(
        "--pack",
        action=NumbersByName,
        metavar="SIZE",
        help="share a shortfall in whole packs of this size; for several resources also NAME=SIZE, repeated",
    )
    add(
        "--transition",
        metavar="MATRIX",
        help="for 'ByRegime([LAW, LAW])': such as '[[0.9, 0.1], [0.2, 0.8]]'",
    )
    add("--storage", help="for several resources: shared or partitioned")
    add("--baseline", help="for several resources: equal or eisenberg_gale")
    add("--capacities", "--capacity", nargs="+", metavar="AXIS", help="10,20,50 or START:STOP:COUNT")
    add("--deltas", "--delta", nargs="+", metavar="AXIS", help="envy budgets for Bang-Bang, written likewise")
    add(
        "--policy",
        dest="policies",
        action="append",
        metavar="RULE",
        help="such as 'Target(0.2)'; repeat for more",
    )
    add("--horizon", type=float, help="periods in each replication (default: 10000)")
    add("--replications", type=float, help="independent paths (default: 100)")
    add("--warmup", type=float, help="periods before counting starts (default: 0)")
    add("--initial-fill", type=float, metavar="SHARE", help="the starting stock (default: 0.5)")
    add("--seed", type=int, help="(default: 0)")
    add("--exact", action="store_true", default=None, help="solve for the long run instead of simulating")
    add("--estimate", action="store_true", default=None, help="estimate each long-run loss, however rare")
    add(
        "--rtol",
        type=float,
        help="the relative error allowed (default: 1e-4 with --exact, 0.05 with --estimate)",
    )
    add("--budget", type=float, metavar="PERIODS", help="the most for a cell, with --estimate (default: 1e9)")
    add(
        "--received", action="store_true", default=None, help="add what a visit gets: mean, sd, Gini and more"
    )
    add("--threads", type=int, help="(default: every CPU)")
    add("--out", type=output_path, metavar="FILE", help="write every cell as CSV; - is the standard output")
    add("--save", type=output_path, metavar="FILE", help="write the whole result, for fairinv.load")
    add("--plot", type=Path, metavar="FILE", help="draw inefficiency, as .png, .pdf or .svg")
    add("--draw-received", type=Path, metavar="FILE", help="draw what a visit gets, at the last capacity")
    parser.set_defaults(run=run)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        settings = tomllib.loads(path.read_text("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise ValueError(f"{path} is not valid TOML in UTF-8: {error}") from None
    return {
        choice(f"{path.name}: key", key.replace("-", "_"), _KEYS): value for key, value in settings.items()
    }


def _model(settings: dict[str, Any]) -> AnyModel:
    """Builds the model, and removes its keys from ``settings``."""
    given = {name: settings.pop(name) for name in _MODEL if name in settings}
    given |= {name: parse_distribution(name, given[name]) for name in ("supply", "demand") if name in given}
    if isinstance(given.get("transition"), str):
        given["transition"] = parse_call("transition", given["transition"])
    several = isinstance(given.get("supply"), dict) and "model" not in settings
    if several and (missing := [name for name in ("demand", "weights") if name not in given]):
        raise ValueError(
            f"{missing[0]} is missing; several resources need tables of supply, demand and weights"
        )
    if several:
        base = MultiModel(
            given["supply"], given["demand"], given["weights"], transition=given.get("transition")
        )
    else:
        base = getattr(paper, choice("model", settings.pop("model", "normal"), paper.__all__))
    if isinstance(base, Model) and (
        extra := [name for name in ("weights", "storage", "baseline") if name in given]
    ):
        raise ValueError(
            f"{extra[0]} needs several resources; leave it out, or give supply as a table by name"
        )
    for name in given.keys() & {"shelf_life", "pack"}:
        given[name] = for_each(given[name], layout_of(base).resources)
    model: AnyModel = dataclasses.replace(base, **given)
    return model


def run(options: argparse.Namespace) -> None:
    flags = {name: value for name, value in vars(options).items() if name in _KEYS and value is not None}
    settings = _read_toml(options.file) if options.file else {}
    if flags.keys() & {"deltas", "policies"}:
        settings = {name: value for name, value in settings.items() if name not in ("deltas", "policies")}
    outputs = [path for path in (options.out, options.save, options.plot, options.draw_received) if path]
    files = [path for path in outputs if not is_standard_output(path)]
    _check_outputs(options, outputs, files)
    if options.draw_received:
        flags["received"] = True
    result = _result(settings | flags, flags)
    if options.out:
        result.to_csv(options.out)
    if options.save:
        result.save(options.save)
    if options.plot:
        _draw(result, options.plot)
    if options.draw_received:
        _draw(result.received, options.draw_received)
    lines = [result, *_received_lines(result), *(f"Wrote {path}" for path in files)]
    print(*lines, sep="\n", file=sys.stdout if files == outputs else sys.stderr)


def _check_outputs(options: argparse.Namespace, outputs: list[Path], files: list[Path]) -> None:
    """Checks the output paths before the run, so that a long one is not lost to a mistyped name."""
    refuse_overwriting(outputs, [options.file] if options.file else [])
    if len(outputs) - len(files) > 1:
        raise ValueError("--out and --save both name the standard output; give one of them a file")
    if unwritable := [path for path in files if path.is_dir() or not path.parent.is_dir()]:
        raise ValueError(f"{unwritable[0]} cannot be written; name a file in a folder that exists")
    for name, path in (("--plot", options.plot), ("--draw-received", options.draw_received)):
        if path:
            choice(f"{name}'s ending", path.suffix.lower(), (".png", ".pdf", ".svg"))


def _result(settings: dict[str, Any], flags: Collection[str]) -> GridResult:
    """Runs the chosen method. Another method's settings are ignored in the file, and refused as flags."""
    from .._analysis.estimation import estimate_grid
    from .._analysis.exact import solve_grid

    model = _model(settings)
    method = _method(settings, flags)
    _parse_axes(settings)
    unused = [name for names in _OWN_SETTINGS.values() for name in names if name not in _OWN_SETTINGS[method]]
    if clash := [name for name in unused if name in flags]:
        methods = " or ".join(f"--{name}" for name, own in _OWN_SETTINGS.items() if clash[0] in own)
        where = f"without {methods}" if method == "simulation" else f"with --{method}"
        raise ValueError(f"--{clash[0].replace('_', '-')} has no meaning {where}; leave it out")
    arguments = {name: value for name, value in settings.items() if name not in unused}
    if method == "simulation":
        return run_grid(model, **arguments)
    if method == "exact":
        return solve_grid(model, **arguments)
    return estimate_grid(model, **arguments)


def _method(settings: dict[str, Any], flags: Collection[str]) -> str:
    """The chosen method, whose keys are removed from ``settings``. A flag overrides the file."""
    chosen = []
    for name in ("exact", "estimate"):
        if not isinstance(is_set := settings.pop(name, False), bool):
            raise TypeError(f"{name}={is_set!r} is not a flag; write true or false")
        if is_set:
            chosen.append(name)
    chosen = [name for name in chosen if name in flags] or chosen
    if len(chosen) > 1:
        raise ValueError("--exact and --estimate are two methods; give one of them")
    return chosen[0] if chosen else "simulation"


def _parse_axes(settings: dict[str, Any]) -> None:
    """Replaces the texts of capacities, deltas and policies by their values, in place."""
    for name in ("capacities", "deltas"):
        if name in settings:
            settings[name] = parse_axis(name, settings[name])
    if (policies := settings.get("policies")) is not None:
        texts = policies if isinstance(policies, list) else [policies]
        settings["policies"] = [parse_call("policy", text) for text in texts]


def _received_lines(result: GridResult) -> list[str]:
    if not result.settings.get("received"):
        return []
    frame = result.to_pandas("type" if result.types else None)
    table = frame.filter(regex="^(capacity|policy|type|received_[a-z]+)$")
    table = table.rename(columns=lambda name: name.removeprefix("received_"))
    return [
        "What a visit gets:",
        table.to_string(index=False, max_rows=_MOST_ROWS, float_format="{:.4g}".format),
    ]


def _draw(result: GridResult | Received, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    result.plot(ax=figure.subplots())
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=150)
