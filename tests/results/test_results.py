"""Tables, plots, pickles and saved files."""

import copy
import pickle
import zipfile
from dataclasses import replace

import fairinv as fi
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import HERE, RENEWAL, assert_same
from scipy import stats

EVERY_LAW = fi.Periodic(
    [
        fi.Normal(5, 1),
        fi.Exponential(2),
        fi.Poisson(3),
        fi.Bernoulli(0.3),
        fi.Constant(2),
        fi.Discrete([1, 4], [0.25, 0.75]),
        fi.Empirical([1, 2, 2.5]),
        stats.gamma(2, scale=3),
        stats.truncnorm(0, np.inf),
    ]
)
RULES = [
    fi.Static(0.7),
    fi.BangBang(0.2, 0.8, 0.4),
    fi.Target(0.1, level=0.3),
    fi.Greedy(),
    fi.Hindsight(0.2),
]
SEVERAL = replace(
    fi.paper.food_bank, storage="partitioned", baseline="eisenberg_gale", overflow_cost=[1, 2, 3, 4, 5]
)
SETTINGS = {"horizon": 200, "replications": 3, "warmup": 7, "initial_fill": 0.2, "seed": 2**63 + 1}
RESULTS = {
    "single": lambda: fi.run_grid(
        fi.Model(EVERY_LAW, fi.Poisson(4), 2, 3), [5, 9], policies=RULES, **SETTINGS
    ),
    "several": lambda: fi.run_grid(SEVERAL, 30, policies=[*RULES, fi.Static([1, 2, 1, 1, 1])], **SETTINGS),
    "perishable": lambda: fi.run_grid(
        replace(SEVERAL, shelf_life={"meat": 2}, shortfall="share"), 30, policies=RULES, **SETTINGS
    ),
    "resampled": lambda: fi.run_grid(
        fi.Model(fi.Resampled([1, 5, 2], 2), fi.Resampled([1, 1, 2], 2)), 4, 0.1, **SETTINGS
    ),
    "exact": lambda: fi.solve_grid(None, [10, 20], [0, 0.2], rtol=1e-3),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def saved(result):
    result.save("result.fairinv")
    return fi.load("result.fairinv")


@pytest.mark.parametrize(
    "duplicate", [saved, copy.copy, copy.deepcopy, lambda result: pickle.loads(pickle.dumps(result))]
)
@pytest.mark.parametrize("name", RESULTS)
def test_saving_copying_and_pickling_keep_everything(folder, name, duplicate):
    result = RESULTS[name]()
    twin = duplicate(result)
    assert_same(twin, result)
    for field in ("model", "policies", "settings", "version"):
        assert getattr(twin, field) == getattr(result, field)
    assert hash(twin.model) == hash(result.model) and repr(twin) == repr(result)
    if name != "exact":
        np.testing.assert_array_equal(twin.per_replication(), result.per_replication())


def test_other_results_pickle():
    model = fi.paper.normal
    for result in (
        fi.simulate(model, 9, RULES[1], horizon=50),
        fi.frontier(model, 5, 0.1, horizon=50),
        fi.optimize(model, 5, 0.1),
        fi.eisenberg_gale(SEVERAL),
    ):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_users_own_code_is_saved_by_name_alone(folder):
    def mine(t, stock, supply, demand, capacity):
        return 1.0

    histogram = stats.rv_histogram(([1, 3], [0, 4, 8]), density=False)
    result = fi.run_grid(fi.Model(histogram, fi.Constant(5)), 9, policies=fi.Custom(mine), horizon=20)
    loaded = saved(result)
    assert_same(loaded, result)
    assert repr(loaded.policies[0]) == "Custom(mine)" and repr(loaded.model) == repr(result.model)
    for arguments in ({"model": loaded.model}, {"policies": loaded.policies}):
        with pytest.raises(ValueError, match="not kept"):
            fi.run_grid(**arguments)


@pytest.mark.parametrize("name", ["single", "several", "exact"])
def test_version_1_files_still_open(name):
    loaded, fresh = fi.load(HERE / f"fixtures/{name}-v1.fairinv"), RESULTS[name]()
    assert (loaded.model, loaded.policies, loaded.settings, loaded.version) == (
        fresh.model,
        fresh.policies,
        fresh.settings,
        "0.1.0",
    )
    expected = pd.read_csv(HERE / f"fixtures/{name}-v1.csv", dtype=str)
    # Older pandas drops the last digits as it parses.
    expected = expected.astype({column: float for column in expected if column != "policy"})
    pd.testing.assert_frame_equal(
        loaded.to_pandas()[expected.columns], expected, check_dtype=False, check_exact=True
    )
    assert not loaded.spoilage.any() and np.nansum(loaded.short_visits) == 0
    assert loaded.to_pandas().columns.equals(fresh.to_pandas().columns)
    if name != "exact":
        for statistic in ("inefficiency", "spoilage", "envy", *RENEWAL):
            np.testing.assert_allclose(
                loaded.per_replication(statistic), fresh.per_replication(statistic), 1e-9
            )


def test_a_truncated_foreign_or_newer_file_is_refused(folder):
    whole = (HERE / "fixtures/single-v1.fairinv").read_bytes()
    for content in (
        b"",
        whole[:100],
        whole[:-30],
        whole[:2000] + bytes(500) + whole[2500:],
        pickle.dumps([1]),
    ):
        (folder / "bad").write_bytes(content)
        with pytest.raises(ValueError, match="not a saved fairinv result"):
            fi.load("bad")
    with zipfile.ZipFile("newer", "w") as archive:
        archive.writestr("result.json", '{"format": "fairinv-result", "format_version": 99}')
    with pytest.raises(ValueError, match="version 99.*upgrade"):
        fi.load("newer")


def test_a_failed_save_leaves_the_old_file(folder, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError("no space left")

    (folder / "result").write_text("old")
    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(OSError, match="no space"):
        RESULTS["single"]().save("result")
    assert [path.read_text() for path in folder.iterdir()] == ["old"]


def test_tables(folder):
    result = RESULTS["several"]()
    result.to_csv("table.csv")
    frame = pd.read_csv("table.csv")
    assert frame.columns[:5].tolist() == ["capacity", "policy", "delta", "inefficiency", "inefficiency_se"]
    np.testing.assert_array_equal(frame.inefficiency, result.inefficiency.ravel())
    np.testing.assert_allclose(result.to_xarray().resource_overflow.sum("resource"), result.overflow)
    assert (
        len(result.to_pandas("type")) == 18
        and len(repr(result).splitlines()) < 10
        and "<table>" in result._repr_html_()
    )


def test_a_name_cannot_become_a_formula():
    model = fi.MultiModel({"=1+1": fi.Constant(1)}, {"all": fi.Constant(1)}, [[1]])
    assert ",'=1+1," in fi.run_grid(model, 5, 0, horizon=1).to_csv(by="resource")


@pytest.mark.parametrize("x", ["capacity", "delta", "envy"])
def test_unseen_losses_are_marked_and_not_drawn_as_values(x):
    result, ax = fi.run_grid(horizon=500, replications=4), plt.subplots()[1]
    assert result.plot(x, ax=ax) is ax and ax.get_yscale() == "log" and len(ax.figure.axes) == 2
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert np.isfinite(drawn).sum() == (result.inefficiency > 0).sum() < 400
    assert "unresolved" in ax.get_legend().get_texts()[0].get_text()
    assert min(min(line.get_ydata()) for line in result.plot(x, floor=1e-4).lines) == 1e-4
    ax.figure.canvas.draw()


@pytest.mark.parametrize("name", RESULTS)
def test_every_kind_of_result_can_be_drawn(name):
    ax = RESULTS[name]().plot()
    ax.figure.canvas.draw()
    assert ax.lines


def test_a_trajectory_shows_its_hits_crossings_and_cycles():
    path = fi.simulate(fi.paper.normal, 8, fi.BangBang(0.05), horizon=400)
    marks = {item.get_label(): len(item.get_offsets()) for item in path.plot().collections}
    assert marks["full"] + marks["empty"] == path.boundary_hits and marks["crossing"] == round(
        400 * path.crossing_rate
    )
    assert "cycle M → 0 → M" in marks and path.to_pandas().shape == (400, 7)
