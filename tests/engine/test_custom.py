"""A rule of the user's own, called from the core."""

import _thread
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from helpers import BERNOULLI, assert_same


def bang_bang(center):
    return fi.Custom(
        lambda t, stock, supply, demand, capacity: np.where(
            stock >= capacity / 2, center + 0.125, center - 0.125
        )
    )


@pytest.mark.parametrize("capacities", [[4], np.arange(2, 48, 2)])
@pytest.mark.parametrize(
    "model",
    [BERNOULLI, fi.paper.poisson_exponential, replace(fi.paper.normal, shelf_life=3, shortfall="share")],
)
def test_a_copy_of_bang_bang_is_the_built_in_one(model, capacities):
    center = 0.5 if model is BERNOULLI else 1
    result = fi.run_grid(
        model,
        capacities,
        policies=[bang_bang(center), fi.BangBang(0.25, center), bang_bang(center)],
        horizon=300,
        warmup=70,
        replications=5,
    )
    for name, column in (
        result.to_pandas()
        .select_dtypes("number")
        .drop(columns=["delta", "center", "threshold"], errors="ignore")
        .items()
    ):
        ours, built_in, again = column.to_numpy().reshape(-1, 3).T
        np.testing.assert_allclose(ours, built_in, rtol=1e-12, err_msg=name)
        np.testing.assert_array_equal(ours, again)


def test_answers_of_any_shape_agree_with_numpy():
    def varied(t, stock, supply, demand, capacity):
        by_type = (0.5 + stock / capacity)[:, :, None] * np.array([1, 0.5, 1.5])[:, None]
        return [1, stock.astype(np.float32) * 0 + 1, np.asfortranarray(0.5 + stock / capacity), by_type][
            t % 4
        ]

    arguments = {
        "capacities": [10, 30, 50, 70, 90],
        "policies": fi.Custom(varied),
        "horizon": 150,
        "replications": 3,
    }
    assert_same(
        fi.run_grid(fi.paper.food_bank, **arguments),
        fi.reference.run_grid(fi.paper.food_bank, **arguments),
        1e-7,
        1e-9,
    )


def test_keeping_or_changing_the_arguments_does_no_harm():
    kept, answer = [], np.empty((4, 2))

    def meddling(t, *arrays):
        answer[:] = 0.5 + arrays[0] / arrays[3]
        kept.append((arrays[0], arrays[0].copy()))
        for array in arrays[1:]:
            with pytest.raises(ValueError, match="read-only"):
                array[:] = np.nan
        return answer

    rules = fi.Custom(meddling), fi.Custom(lambda t, stock, supply, demand, capacity: 0.5 + stock / capacity)
    assert_same(*(fi.run_grid(None, [5, 9], policies=rule, horizon=100, replications=4) for rule in rules))
    assert all((array == copy).all() for array, copy in kept)


def test_its_exception_and_ctrl_c_reach_the_caller():
    error = ZeroDivisionError("mine")

    def failing(t, *_):
        if t == 70:
            raise error
        return 1

    with pytest.raises(ZeroDivisionError) as caught:
        fi.run_grid(policies=fi.Custom(failing))
    assert caught.value is error and caught.traceback[-1].name == "failing"
    with pytest.raises(KeyboardInterrupt):
        fi.run_grid(policies=fi.Custom(lambda t, *_: _thread.interrupt_main() if t == 5 else 1))
