"""Several resources and types, and the Eisenberg-Gale bundles."""

from dataclasses import replace

import cvxpy
import fairinv as fi
import numpy as np
import pytest
import strategies
from fairinv._specs.models import layout_of
from helpers import RENEWAL
from hypothesis import given


@pytest.mark.parametrize("storage", ["shared", "partitioned"])
def test_one_resource_and_one_type_give_the_single_resource_numbers(storage):
    model = fi.MultiModel({"food": fi.Exponential(5)}, {"all": fi.Poisson(5)}, [[1]], storage)
    several, single = (
        fi.run_grid(m, [10, 40], [0, 0.3], replications=5) for m in (model, fi.paper.poisson_exponential)
    )
    for name in ("inefficiency", "inefficiency_se", "envy", *RENEWAL):
        np.testing.assert_array_equal(getattr(several, name), getattr(single, name))


@given(strategies.multi_models(), strategies.tenths(0, 2))
def test_envy_with_equal_bundles_is_at_most_delta_times_the_largest_total_weight(model, share):
    model, delta = (
        replace(model, baseline="equal", shortfall="buy"),
        share * layout_of(model).proportional.min(),
    )
    result = fi.run_grid(
        model, 20, policies=[fi.BangBang(delta), fi.Target(delta)], horizon=300, replications=2
    )
    assert (result.envy <= delta * np.asarray(model.weights).sum(axis=1).max() + 1e-9).all()


@pytest.mark.parametrize(
    ("costs", "overflows"), [(1, [4.5, 1.5, 0]), ([2, 2, 1], [3.5, 0.5, 2]), ([1, 2, 3], [6, 0, 0])]
)
def test_a_shared_store_discards_the_cheapest_and_levels_the_fullest(costs, overflows):
    # From 2 of each, the stocks become 9, 6 and 2 in a store of 11.
    path = fi.replay(
        {"a": [7 + 1 / 6], "b": [4 + 1 / 6], "c": [1 / 6]}, [1], 11, fi.Static(0), overflow_cost=costs
    )
    np.testing.assert_allclose(path.overflows[0], overflows, atol=1e-12)


def test_eisenberg_gale_on_the_food_bank():
    np.testing.assert_allclose(fi.eisenberg_gale(fi.paper.food_bank).utilities, 14.0634, atol=5e-5)
    for baseline, utilities in (("equal", [14.06, 9.64, 12.29]), ("eisenberg_gale", [14.06] * 3)):
        result = fi.run_grid(
            replace(fi.paper.food_bank, baseline=baseline), 50, 0, horizon=100, replications=2
        )
        np.testing.assert_allclose(result.by_type["utility"][0, 0], utilities, atol=5e-3)
        assert result.envy == pytest.approx(0, abs=1e-7)
        assert result.counterfactual_envy == pytest.approx(14.06 - min(utilities), abs=1e-2)


@pytest.mark.parametrize("seed", range(25))
def test_eisenberg_gale_is_feasible_envy_free_and_agrees_with_cvxpy(seed):
    generator = np.random.default_rng(seed)
    types, resources = generator.integers(1, 7, 2)
    supply, people = generator.uniform(0.5, 20, resources), generator.uniform(0.2, 9, types)
    weights = generator.integers(0, 4, (types, resources)) * generator.choice([1, 0.37], (types, resources))
    weights[np.arange(types), generator.integers(0, resources, types)] += 1
    named = (
        {str(index): fi.Constant(mean) for index, mean in enumerate(means)} for means in (supply, people)
    )
    found = fi.eisenberg_gale(fi.MultiModel(*named, weights))

    assert found.allocation.min() >= 0 and (people @ found.allocation <= supply * (1 + 1e-7)).all()
    assert (weights @ found.allocation.T <= found.utilities[:, None] * (1 + 1e-7)).all()
    np.testing.assert_allclose(found.allocation @ found.prices, 1, rtol=1e-7)
    bundles = cvxpy.Variable(weights.shape, nonneg=True)
    utilities = cvxpy.sum(cvxpy.multiply(weights, bundles), axis=1)
    cvxpy.Problem(cvxpy.Maximize(people @ cvxpy.log(utilities)), [people @ bundles <= supply]).solve(
        cvxpy.CLARABEL
    )
    np.testing.assert_allclose(found.utilities, utilities.value, rtol=1e-3)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([[1] * 5] * 2, "wrong shape"),
        ([[1] * 4] * 3, "wrong shape"),
        ([[1] * 5, [1, 1, -1, 1, 1], [1] * 5], "vegetarian.*prepared_meals.*-1"),
        ([[1] * 5, [0] * 5, [1] * 5], "vegetarian.*values nothing"),
        ({"omnivore": [1] * 5, "vegan": [1] * 5, "prepared_only": [1] * 5}, "vegan"),
    ],
)
def test_a_bad_weight_table_is_named(weights, message):
    with pytest.raises(ValueError, match=message):
        replace(fi.paper.food_bank, weights=weights)
