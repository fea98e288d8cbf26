"""The solver's error bars hold, or it warns."""

import json
import runpy
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fairinv as fi
import numpy as np
import pytest
from fairinv._engine import solver
from helpers import RENEWAL, assert_same
from lattice_chain import long_run
from scipy import stats

FINE = json.loads((Path(__file__).parents[1] / "reference" / "fine_lattices.json").read_text())
STATISTICS = ("overflow", "stockout", "cycle_length_sd", *RENEWAL)


@pytest.mark.parametrize("case", FINE)
def test_near_lattice_reference_values(case):
    model = fi.Model(fi.Empirical(case["supply"]), fi.Constant(1))
    result = fi.solve_grid(model, case["capacity"], policies=fi.BangBang(case["delta"], case["center"]))
    for name in ("overflow", "stockout", "full_fraction", "empty_fraction"):
        assert (
            abs(getattr(result, name).item() - case[name]) <= getattr(result, f"{name}_error").item() + 1e-9
        )


def lattice_case(seed, unit=1000, most_values=6, most_room=6):
    """In grams: donations near multiples of one size, or on them, or anywhere."""
    random = np.random.default_rng(seed)
    size, count = unit * random.integers(1, 4), random.integers(2, most_values + 1)
    multiples = np.r_[0, random.integers(1, 4), random.integers(0, 4, count - 2)]
    jitter = random.choice([0, 1, 20, 20, size // 2])
    supply = abs(size * multiples + random.integers(-jitter, jitter + 1, count))
    people = [[1], [1], [0, 1, 2]][random.integers(3)]
    half = random.choice([0, int(supply.mean() / 10), unit // 10])
    center, capacity = max(round(supply.mean()), half), size * random.integers(2, most_room + 1)
    level, steers = random.choice([capacity // 2, capacity // 4]), random.random() < 0.3
    draws = [(amount, heads, 1 / count / len(people)) for amount in supply for heads in people]
    rule = (fi.Target if steers else fi.BangBang)(2 * half / unit, center / unit, level / capacity)
    model = fi.Model(fi.Empirical(supply / unit), fi.Empirical(people))
    truth = long_run(draws, capacity, center - half, center + half, level, steers)
    if truth:
        truth["overflow"], truth["stockout"] = truth["overflow"] / unit, truth["stockout"] / unit
    return model, capacity / unit, rule, truth


def solved(model, capacity, rule, rtol=1e-4):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        return fi.solve_grid(model, capacity, policies=rule, rtol=rtol), bool(warned)


def outside(result, truth, moved=0.0):
    """The sparse solve subtracts, so it loses digits as boundaries get rare."""
    slack = moved + 1e-11 * truth["cycle_length"]
    return [
        name
        for name, value in truth.items()
        if not abs(getattr(result, name).item() - value)
        <= getattr(result, f"{name}_error").item() + slack * (value + 1e-3)
    ]


def test_random_lattices_and_near_lattices_against_a_sparse_solve():
    warned = []
    for seed in range(24):
        *cell, truth = lattice_case(seed, unit=200, most_values=5, most_room=4)
        if truth and truth["cycle_length"] < 1e6:
            result, warning = solved(*cell)
            warned.append(warning)
            assert warning or not outside(result, truth), seed
    assert len(warned) > 16 and np.mean(warned) <= 1 / 6


def test_the_bars_of_the_panels_cover_a_lattice():
    """Donations moved by a hair are on no lattice. The bars must allow for how the ties then fall."""
    warned = 0
    for seed in range(100, 110):
        model, capacity, rule, truth = lattice_case(seed, unit=100, most_values=60, most_room=4)
        samples = model.supply.samples + 1e-7 * np.random.default_rng(seed).random(len(model.supply.samples))
        result, warning = solved(fi.Model(fi.Empirical(samples), model.demand), capacity, rule, 1e-2)
        assert not outside(result, truth, moved=1e-5), seed
        warned += warning
    assert warned <= 2


def test_no_lattice_at_all_and_a_blurred_one_are_right():
    # The truth hardly depends on how small the excess over 10 is, and it differs from that of exactly 10.
    for excess in (1e-6, np.pi * 1e-5):
        result = fi.solve_grid(
            fi.Model(fi.Empirical([0, 10 + excess]), fi.Constant(1)), 20, policies=fi.Static(5)
        )
        assert result.empty_fraction.item() == pytest.approx(0.1125, rel=1e-4)
    blurred = fi.Model(fi.Empirical([0, 10.001]), fi.Normal(1, 1e-6))
    result, _ = solved(blurred, 20, fi.Static(5))
    # A bar of any width would cover the truth, so the value must be near it too.
    assert abs(result.empty_fraction.item() - 0.1125) <= min(result.empty_fraction_error.item(), 0.01)


@pytest.mark.parametrize(
    "supply",
    [
        stats.gamma(0.5, scale=10),
        stats.gamma(0.2, scale=25),
        stats.pareto(1.5, scale=5 / 3),
        fi.Normal(2, 6),
        stats.beta(0.01, 1, scale=10),
    ],
)
@pytest.mark.parametrize("demand", [fi.Constant(5), fi.Normal(5, 1)])
def test_every_bar_covers_a_far_tighter_solve(supply, demand):
    model = fi.Model(supply, demand)
    delta = 0.2 * model.supply.mean() / 5
    for rule in (fi.BangBang(delta), fi.Target(delta)):
        loose, tight = (solved(model, 20, rule, rtol)[0] for rtol in (1e-3, 1e-6))
        for name in STATISTICS:
            bars = getattr(loose, f"{name}_error") + getattr(tight, f"{name}_error")
            assert abs(getattr(loose, name) - getattr(tight, name)) <= bars, name


def test_eight_digits_down_to_1e_minus_250():
    """Twelve deviations from zero, censoring is lost in rounding, and a walk's decay has a closed form."""
    model = fi.Model(fi.Normal(40, 1), fi.Constant(40))
    result = fi.solve_grid(model, [100, 1100, 1120, 1140], 0.025, rtol=1e-8)
    assert 1e-251 < result.overflow[-1] < 1e-247
    assert (result.overflow_error < 1e-8 * result.overflow).all()
    # A drift of 1/2 at unit variance decays as exp(-distance), and the distance is M / 2.
    scaled = result.overflow[:, 0] * np.exp(result.capacities / 2)
    np.testing.assert_allclose(scaled, scaled[0], rtol=2e-8)
    np.testing.assert_allclose(result.overflow, result.stockout, rtol=2e-8)
    paper = fi.solve_grid(None, 1150, 0.5, rtol=1e-8)
    assert 1e-255 < paper.overflow < 1e-235 and paper.overflow_error < 1e-8 * paper.overflow


def test_threads_executors_and_free_memory_change_no_bit(monkeypatch):
    arguments = None, [30, 1000], [0.1, 0.2]
    alone = fi.solve_grid(*arguments, threads=1)
    assert_same(fi.solve_grid(*arguments, threads=4096), alone)
    with ThreadPoolExecutor(3) as pool:
        assert_same(fi.solve_grid(*arguments, executor=pool), alone)
    monkeypatch.setattr(solver, "memory_limit", lambda: 8e6)
    assert_same(fi.solve_grid(*arguments, threads=4), alone)
    monkeypatch.setattr(solver, "memory_limit", lambda: 1e4)
    with pytest.raises(MemoryError, match="needs .* of memory"):
        fi.solve_grid(*arguments)


def test_a_vast_lattice_is_refused():
    code = "import fairinv as fi; fi.solve_grid(fi.Model(fi.Poisson(5), fi.Constant(5)), 1e9, 0)"
    assert (
        "use a smaller capacity"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60).stderr
    )


def test_tuned_sizing_tries_bands_wider_than_twice_the_proportional_ration():
    model = fi.Model(fi.Exponential(5), fi.Constant(5))
    assert fi.solve_grid(model, 20, policies=fi.Target(2.2, 1.1, 0.02)).inefficiency < 0.02
    assert 2 < fi.min_delta(model, 20, 0.02, family=fi.Target, tune=True) <= 2.2


def test_eight_digits_against_nystroms_method():
    """The rival does not censor at zero, so the means are moved to where that cannot matter."""
    rival = runpy.run_path(str(Path(__file__).parents[2] / "benches" / "nystrom_rival.py"))["solve_grid"]
    capacities, deltas = [10, 100, 300], [0, 0.01, 0.05]
    result = fi.solve_grid(fi.Model(fi.Normal(40, 1), fi.Normal(40, 1)), capacities, deltas, rtol=1e-8)
    np.testing.assert_allclose(
        np.stack([result.overflow, result.stockout], -1), rival(capacities, deltas, 40), 1e-8
    )
