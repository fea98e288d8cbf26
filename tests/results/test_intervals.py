"""Intervals against the exact solver, and the marks on cells that should not be trusted."""

from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

NORMAL = fi.paper.normal
MODELS = [
    NORMAL,
    fi.paper.poisson_exponential,
    fi.paper.seasonal,
    replace(NORMAL, stockout_cost=300),
    fi.Model(stats.lognorm(1.3, scale=2), fi.Normal(5, 1)),
    fi.Model(stats.pareto(2.5, scale=3), fi.Poisson(5)),
    fi.Model(fi.Discrete([0, 10], [0.5, 0.5]), fi.Constant(5)),
    fi.Model(
        fi.ByRegime([fi.Normal(4, 1), fi.Normal(6, 1)]),
        fi.Normal(5, 1),
        transition=[[0.99, 0.01], [0.01, 0.99]],
    ),
]
RUNS = [
    {"horizon": 3000, "replications": 50},
    {"horizon": 500, "replications": 30, "initial_fill": 1},
    {"horizon": 2000, "replications": 8, "warmup": 500},
    {"horizon": 200, "replications": 100, "warmup": 2000},
]
RULES = [fi.Static(), fi.Static(0.95), fi.BangBang(0.05), fi.BangBang(0.5), fi.Target(0.2)]


def test_intervals_of_sound_cells_cover_the_exact_value():
    names = "inefficiency", "stockout", "full_fraction", "crossing_rate", "exit_time_full", "cycle_length"
    covered = {name: [] for name in names}
    for index, model in enumerate(MODELS):
        exact = fi.solve_grid(model, [3, 10, 25, 60], policies=RULES, rtol=1e-3)
        for seed in range(40):
            found = fi.run_grid(model, exact.capacities, policies=RULES, seed=[index, seed], **RUNS[seed % 4])
            for name in names:
                (low, high), truth = found.interval(name), getattr(exact, name)
                covered[name] += [*((low <= truth) & (truth <= high))[~found.weak(name) & np.isfinite(low)]]
    shares = {name: np.mean(cells) for name, cells in covered.items()}
    assert min(shares.values()) >= 0.93 and shares["inefficiency"] < 0.98, shares
    assert len(covered["inefficiency"]) > 1500 and min(map(len, covered.values())) > 200


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("model", "capacity", "delta", "reasons"),
    [
        (NORMAL, 50, 0.2, {"few events", "nothing seen"}),
        (fi.Model(stats.pareto(1.5), fi.Poisson(3)), 20, 0.2, {"heavy tails"}),
        (NORMAL, 100, 0, {"start-up bias"}),
        (NORMAL, 100, 0.5, {"nothing seen"}),
        (NORMAL, 15, 0.1, {""}),
    ],
)
def test_the_known_traps_are_marked_with_their_reason(model, capacity, delta, reasons, seed):
    result = fi.run_grid(model, capacity, delta, seed=seed)
    assert result.why_weak().item() in reasons and result.weak().item() == (reasons != {""})
    assert ("weak" in repr(result)) == ("weak" in result._repr_html_()) == result.weak().item()


@pytest.mark.parametrize(
    ("supply", "reason"),
    [
        (fi.Periodic([fi.Normal(5 + day / 1e5, 1) for day in range(2000)]), ""),
        (fi.Discrete([5, 6], [1 - 1e-9, 1e-9]), ""),
        (fi.Discrete([5, 1e5], [1 - 1e-9, 1e-9]), "heavy tails"),
        (stats.zipf(2.5), "heavy tails"),
        (stats.gamma(5), ""),
    ],
    ids=range(5),
)
def test_only_rare_draws_that_matter_are_heavy_tails(supply, reason):
    result = fi.run_grid(fi.Model(supply, fi.Poisson(5)), 10, 0.1, warmup=100)
    assert result.why_weak().item() == reason


def test_the_advice_cures_the_mark():
    assert "a warmup" in repr(fi.run_grid(NORMAL, 100, 0)).splitlines()[-1]
    assert not fi.run_grid(NORMAL, 100, 0, warmup=5000).weak().any()
    assert "more replications" in repr(fi.run_grid(NORMAL, 10, 0, replications=1))
    assert "solve_grid" in repr(fi.run_grid(NORMAL, 100, 0.5))
    assert "solve_grid" not in repr(fi.run_grid(fi.paper.food_bank, 5000, 0.5, horizon=100))


def test_intervals_hold_with_a_handful_of_events_or_none():
    truth = fi.solve_grid(NORMAL, [45, 50, 60], 0.2).inefficiency
    results = [fi.run_grid(NORMAL, [45, 50, 60], 0.2, seed=seed) for seed in range(60)]
    low, high = np.moveaxis([result.interval() for result in results], 1, 0)
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() > 0.93
    assert any(result.inefficiency.min() == 0 for result in results) and high.max() < 1e-4


def test_levels_nest_units_scale_and_the_impossible_is_zero():
    result = fi.run_grid(NORMAL, [10, 50, 100], 0.2)
    narrow, wide = result.interval("overflow", 0.5), result.interval("overflow", level=0.999)
    assert (np.diff([wide.low, narrow.low, result.overflow, narrow.high, wide.high], axis=0) >= 0).all()
    scaled = fi.run_grid(fi.Model(fi.Normal(5e9, 1e9), fi.Normal(5, 1)), [1e10, 5e10, 1e11], 2e8)
    np.testing.assert_allclose(scaled.interval(), 1e9 * np.array(result.interval()), 1e-6)
    assert (scaled.why_weak() == result.why_weak()).all()
    assert not np.any(result.interval("spoilage")) and not result.weak("spoilage").any()


@pytest.mark.parametrize(
    "model",
    [
        replace(fi.paper.food_bank, shelf_life=3, shortfall="share"),
        replace(NORMAL, shelf_life=1, shortfall="share", overflow_cost=0),
        fi.Model(fi.Resampled([0, 9, 4, 7], 2), fi.Resampled([5, 1, 0, 8], 2)),
        fi.Model(fi.Constant(0), fi.Constant(1)),
        MODELS[-1],
        replace(NORMAL, transition=[[0.5, 0.5], [0, 1]]),
        fi.Model(stats.truncate(stats.Normal(mu=5), 3, 9), fi.Poisson(5)),
    ],
)
def test_every_statistic_of_every_kind_of_run_has_them_also_once_saved(model, folder):
    rules = [fi.Static(), fi.Greedy(), fi.Custom(lambda t, stock, *_: np.ones_like(stock))]
    result = fi.run_grid(model, [1e-3, 10, 1e12], policies=rules, horizon=200, replications=10)
    result.save("saved.fairinv")
    for name in [name.removesuffix("_se") for name in dir(result) if name.endswith("_se")]:
        low, high = result.interval(name)
        value = getattr(result, name)
        assert not ((low > value) | (high < value)).any() and result.weak(name).shape == value.shape
        np.testing.assert_array_equal(fi.load("saved.fairinv").interval(name), (low, high))
    assert "weak" in repr(fi.load("saved.fairinv"))


def test_an_exact_result_gives_its_error_bar():
    exact = fi.solve_grid(NORMAL, 100, 0.5)
    low, high = exact.interval()
    assert low < 3.0995e-22 + 1e-26 and 3.0995e-22 - 1e-26 < high < 3.1e-22 and not exact.weak().any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("envy",), "no standard error"), (("overflw",), "did you mean"), (("overflow", 95), "level=95")],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fi.run_grid(NORMAL, 10, 0, horizon=10).interval(*arguments)


def test_plots_draw_weak_cells_hollow():
    result = fi.run_grid(NORMAL, [10, 100], 0)
    ax = result.plot(ax=Figure().subplots())
    hollow = [dots.get_offsets().tolist() for dots in ax.collections if (dots.get_facecolor() == 1).all()]
    assert [[100, result.inefficiency[1, 0]]] in hollow
    assert "weak estimate" in [text.get_text() for text in ax.get_legend().get_texts()]
