"""estimate_grid gives the long run and not a transient, and the errors of its differences are honest."""

from concurrent.futures import ThreadPoolExecutor

import fairinv as fi
import numpy as np
import pytest

NORMAL = fi.paper.normal
#: The stock is drawn to a quarter and to three quarters of the capacity, and far more strongly to the second.
TWO_LEVELS = fi.Ladder([-0.1, 0.1, -0.25, 0.25], [0.25, 0.45, 0.75], center=1)


def relaxing(rate):
    """A function whose ration goes from 1.3 to 1 at this rate, whatever the stock."""
    memory = {}

    def ration(t, stock, *_):
        memory["excess"] = (1 - rate) * memory["excess"] if t else 0.3
        return np.full(stock.shape, 1 + memory["excess"])

    return fi.Custom(ration)


def assert_right(result, truth):
    assert not result.weak().any(), result.why_weak()
    assert abs(result.inefficiency - truth) < 4 * result.inefficiency_se


@pytest.mark.parametrize("rule", [fi.Formula("last + 1e-4 * (1 - last)", center=1.3), relaxing(2e-3)])
def test_a_slow_state_is_waited_for(rule):
    assert_right(fi.estimate_grid(NORMAL, 20, policies=rule), fi.solve_grid(NORMAL, 20, 0).inefficiency)


@pytest.mark.parametrize(
    ("capacity", "rule"),
    [
        (20, fi.Formula("last + 1e-9 * (1 - last)", center=1.3)),
        (20, fi.Formula("1 + 0.3 * exp(-t / 1e6)")),
        (20, relaxing(1e-7)),
        # Losses are rare under these, so they are split.
        (60, fi.Formula("0.8 + 0.4 * stock / capacity + 0.1 * exp(-t / 1e4)")),
        (160, TWO_LEVELS),
        (160, fi.Formula("0.8 + 0.4 * (stock % 80 > 40)")),
    ],
)
def test_a_start_that_is_never_forgotten_is_marked(capacity, rule):
    assert fi.estimate_grid(NORMAL, capacity, policies=rule, rtol=0.2, budget=2 * 10**7).weak().item()


def test_two_stable_levels_get_their_long_run_weights():
    truth = fi.solve_grid(NORMAL, 36, policies=TWO_LEVELS).inefficiency
    assert_right(fi.estimate_grid(NORMAL, 36, policies=TWO_LEVELS), truth)


def test_threads_do_not_share_a_function_with_state():
    alone = fi.estimate_grid(NORMAL, [10, 12], policies=relaxing(0.05))
    with ThreadPoolExecutor(2) as pool:
        shared = fi.estimate_grid(NORMAL, [10, 12], policies=relaxing(0.05), executor=pool)
    assert np.array_equal(shared.inefficiency, alone.inefficiency)


def test_the_error_of_a_difference_is_its_spread_over_seeds():
    found = [fi.estimate_grid(NORMAL, 10, [0.1, 0.11], seed=seed).difference(0, 1) for seed in range(60)]
    means, errors = np.array(found)[..., 0].T
    truth = fi.solve_grid(NORMAL, 10, [0.1, 0.11]).difference(0, 1).mean
    assert np.sqrt(np.mean((means - truth) ** 2)) == pytest.approx(errors.mean(), rel=0.3)


def test_cells_on_different_draws_add_their_variances():
    result = fi.estimate_grid(NORMAL, 30, [0, 0.5], rtol=0.2)
    assert result.difference(0, 1).se == pytest.approx(np.hypot(*result.inefficiency_se.T), rel=1e-12)
    assert result.difference(1, 1).se == 0
