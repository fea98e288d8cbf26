"""Inputs that are apt to give a wrong number in silence."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import fairinv as fi
import numpy as np
import pytest
from scipy import stats

SHORT = {"horizon": 300, "replications": 8}
TAILORED = replace(fi.paper.food_bank, baseline="eisenberg_gale")


@pytest.mark.parametrize("shape", [0.3, 0.05])
@pytest.mark.parametrize(
    "policy",
    [
        fi.Greedy(),
        fi.Formula("supply / max(demand, 1e-100)"),
        fi.Formula("min(demand, 2) if demand > 1e-14 else 50"),
        fi.Custom(lambda t, stock, supply, demand, capacity: (stock / 2 + supply) / (demand + 1e-100)),
    ],
    ids=repr,
)
def test_tiny_head_counts_leave_the_histogram_right(shape, policy):
    model = fi.Model(fi.Normal(5, 1), stats.gamma(shape, scale=5 / shape))
    paths = [fi.simulate(model, 20, policy, horizon=2000, replication=index) for index in range(2)]
    amounts = np.concatenate([path.allocation for path in paths])
    visits = np.concatenate([path.demand for path in paths])
    order = amounts.argsort()
    shares = visits[order] / visits.sum()
    goods = shares * amounts[order]
    lorenz = goods.cumsum() / goods.sum()
    gini = 1 - shares @ (2 * lorenz - goods / goods.sum())
    received = fi.run_grid(model, 20, policies=policy, horizon=2000, replications=2, received=True).received
    assert received.gini.item() == pytest.approx(gini, abs=0.002)
    assert received.welfare().item() == pytest.approx((shares @ np.sqrt(amounts[order])) ** 2, rel=0.004)
    assert received.quantile(1).item() == pytest.approx(amounts[visits > 0].max())


def steered(mean, stock, capacity):
    return mean / 5 * (0.8 + 0.4 * stock / capacity)


def running_mean(mean, t, supply):
    if t == 0:
        return np.full(supply.shape, 5.0)
    return 0.9 * mean + 0.1 * supply


def with_closure():
    mean = None

    def rule(t, stock, supply, demand, capacity):
        nonlocal mean
        mean = running_mean(mean, t, supply)
        return steered(mean, stock, capacity)

    return rule


class WithAttribute:
    """Its one mean is of all the stores that it sees, so cutting the grid would change it."""

    mean = 5.0

    def __call__(self, t, stock, supply, demand, capacity):
        self.mean = running_mean(self.mean, t, supply).mean()
        return steered(self.mean, stock, capacity)


MEAN = np.zeros((SHORT["replications"], 1))


def with_global(t, stock, supply, demand, capacity):
    MEAN[:] = running_mean(MEAN, t, supply)
    return steered(MEAN, stock, capacity)


def pure(t, stock, supply, demand, capacity):
    return steered(5, stock, capacity)


def loss(rule, executor=None):
    return fi.run_grid(None, 20, policies=fi.Custom(rule), executor=executor, **SHORT).inefficiency.item()


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("rule", [with_closure(), WithAttribute(), with_global, pure])
def test_a_rule_with_state_is_right_on_a_thread_pool(rule):
    with ThreadPoolExecutor(2) as pool:
        assert loss(rule, pool) == loss(rule)


@pytest.mark.parametrize("rule", [WithAttribute(), with_global])
def test_a_rule_with_state_is_right_on_a_process_pool(rule, processes):
    assert loss(rule, processes) == loss(rule)


def test_a_pure_rule_is_still_shared_out(processes, monkeypatch):
    alone = loss(pure)
    monkeypatch.setattr("fairinv._engine.kernel.simulator_of", None)
    assert loss(pure, processes) == alone


def test_a_closure_is_refused_by_a_process_pool_with_the_fix(processes):
    with pytest.raises(TypeError, match="top level of a module, or leave out executor"):
        loss(with_closure(), processes)


def test_state_that_an_unknown_executor_shares_is_refused_with_the_fix():
    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="own state.*leave out executor"):
        loss(WithAttribute(), SimpleNamespace(submit=pool.submit))


def test_a_rule_with_state_is_right_on_dask():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        for rule in (with_closure(), WithAttribute()):
            assert loss(rule, client) == loss(rule)


@pytest.mark.parametrize("run_grid", [fi.reference.run_grid, fi.run_grid], ids=["numpy", "kernel"])
def test_a_formula_has_the_center_and_the_last_ration_of_each_type(run_grid):
    policies = [
        fi.Static(),
        fi.Formula("center"),
        fi.Formula("last"),
        fi.Formula("2"),
        fi.Formula("center * 0 + 2"),
    ]
    result = run_grid(TAILORED, 100, policies=policies, **SHORT)
    utilities = result.by_type["utility"][0]
    assert utilities[:3] == pytest.approx(np.tile(fi.eisenberg_gale(TAILORED).utilities, (3, 1)))
    equal = run_grid(fi.paper.food_bank, 100, policies=fi.Static(2), **SHORT).by_type["utility"][0, 0]
    assert utilities[3:] == pytest.approx(np.tile(equal, (2, 1)))
    assert result.inefficiency[0, 1:3] == pytest.approx(result.inefficiency[0, 0])


def test_a_formula_allocates_a_bundle_to_each_type():
    bundles = fi.eisenberg_gale(TAILORED).allocation
    types, resources = bundles.shape
    today = np.ones(resources), np.ones(resources), np.ones(types), 100
    halving = fi.Formula("last / 2")
    first = halving.allocate(*today, model=TAILORED)
    assert first == pytest.approx(bundles / 2)
    assert halving.allocate(*today, model=TAILORED, last=first) == pytest.approx(bundles / 4)
    assert (halving.allocate(*today, model=TAILORED, last=np.full(resources, 4)) == 2).all()
    with pytest.raises(ValueError, match="last differs between types"):
        halving.allocate(*today, model=fi.paper.food_bank, last=first)


@pytest.mark.parametrize(
    ("text", "stock", "ration"),
    [("max(0, (stock - 3) / 10)", 3, 0), ("clip(1 + 1e16 * (stock - 5), 0.8, 1.2)", 5, 1)],
)
def test_a_straight_line_is_evaluated_as_written(text, stock, ration):
    model = fi.Model(fi.Constant(ration), fi.Constant(1))
    received = fi.run_grid(model, 2 * stock, policies=fi.Formula(text), received=True, **SHORT).received
    assert received.mean.item() == ration
    assert received.nothing.item() == (ration == 0)


def test_a_plan_takes_a_shelf_life_beyond_any_integer_of_the_core(tmp_path):
    draws = np.random.default_rng(0).poisson([20, 10], (60, 2))
    np.savetxt(tmp_path / "made-up.csv", draws, "%d", ",", header="supply,demand", comments="")
    history = fi.read_history(tmp_path / "made-up.csv")
    huge, long = (fi.plan(history, 100, 1, shelf_life=life) for life in (2**70, 10**9))
    assert huge.policy == long.policy


def test_transformed_scipy_variables_go_through_a_process_pool(processes):
    normal = stats.Normal(mu=1, sigma=0.3)
    model = fi.Model(stats.exp(normal), normal**2)
    shared = fi.run_grid(model, 20, 0.1, executor=processes, **SHORT)
    assert shared.inefficiency == fi.run_grid(model, 20, 0.1, **SHORT).inefficiency
