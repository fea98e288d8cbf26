"""The grid command, and errors and help for all. tools/dev.py runs `fairinv paper` on the wheel."""

import fairinv as fi
import pandas as pd
import pytest
from fairinv._cli import main
from helpers import assert_same
from scipy import stats


def test_flags(folder, capsys):
    flags = "--supply gamma(2,scale=3) --demand Poisson(5) --stockout-cost 4"
    flags += " --capacities 10:30:3 --deltas 0,0.2 --horizon 1e3"
    assert main(["grid", *flags.split(), "--out", "a.csv", "--save", "a.fairinv", "--plot", "a.png"]) == 0
    expected = fi.run_grid(
        fi.Model(stats.gamma(2, scale=3), fi.Poisson(5), 1, 4), [10, 20, 30], [0, 0.2], horizon=1000
    )
    assert_same(fi.load("a.fairinv"), expected)
    assert len(pd.read_csv("a.csv")) == 6 and (folder / "a.png").read_bytes().startswith(b"\x89PNG")
    assert repr(expected) in capsys.readouterr().out


def test_a_toml_file_with_several_resources_solved_exactly(folder):
    (folder / "study.toml").write_text(
        'capacities = [10]\npolicies = ["Static", "Target(0.2, level=0.4)"]\n'
        'weights = [[1, 2]]\nstorage = "partitioned"\n'
        '[supply]\nrice = "Normal(5, 1)"\nbeans = ["Exponential(2)", "Exponential(4)"]\n[demand]\nall = 5\n'
    )
    assert main(["grid", "study.toml", "--exact", "--capacities", "12", "--save", "out"]) == 0
    supply = {"rice": fi.Normal(5, 1), "beans": fi.Periodic([fi.Exponential(2), fi.Exponential(4)])}
    model = fi.MultiModel(supply, {"all": fi.Constant(5)}, [[1, 2]], "partitioned")
    assert_same(fi.load("out"), fi.solve_grid(model, 12, policies=[fi.Static(), fi.Target(0.2, level=0.4)]))


def exit_code(arguments):
    try:
        return main(arguments.split())
    except SystemExit as stop:
        return stop.code


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("", "COMMAND"),
        ("grid --supply Normal(5,-1)", "sigma"),
        ("grid --supply Normal(5", "supply"),
        ("grid --supply __import__('os').getcwd()", "unknown"),
        ("grid --capacities ten", "capacities"),
        ("grid --deltas 9", "delta=9"),
        ("grid --model food_bank --exact", "run_grid"),
        ("grid --exact --seed 1", "--seed"),
        ("grid --out nowhere/a.csv", "nowhere"),
        ("grid missing.toml", "missing.toml"),
        ("grid typo.toml", "did you mean 'horizon'"),
        ("paper --horizon 0", "horizon"),
        ("plan missing.csv --capacity 1", "missing.csv"),
        ("plan typo.toml --max-loss lots", "lots"),
        ("allocate typo.toml --stock 1", "not a fairinv plan"),
    ],
)
def test_an_error_is_one_line_and_a_failing_exit(folder, capsys, arguments, named):
    (folder / "typo.toml").write_text("horizn = 5")
    assert exit_code(arguments) in (1, 2)
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line


@pytest.mark.parametrize("command", ["", "paper", "grid", "plan", "allocate", "sample"])
def test_help(capsys, command):
    assert exit_code(f"{command} --help") == 0
    assert f"usage: fairinv {command}".strip() in capsys.readouterr().out


def test_received_reaches_the_table_and_a_figure(folder):
    words = ["grid", "--capacities", "40", "--policy", "Ladder([-0.1, 0.1], [0.5])", "--exact", "--received"]
    assert main([*words, "--out", "grid.csv", "--draw-received", "received.png"]) == 0
    assert pd.read_csv("grid.csv")["received_sd"].item() == pytest.approx(0.1, rel=1e-3)
    assert (folder / "received.png").stat().st_size > 1000
