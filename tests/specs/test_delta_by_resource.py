"""A delta by name is the same as a delta in the model's order."""

import pickle

import fairinv as fi
import numpy as np
import pandas as pd
import pytest

MODEL = fi.MultiModel(
    {"rice": fi.Poisson(4), "beans": fi.Poisson(6)}, {"all": fi.Poisson(5)}, [[1, 2]], storage="partitioned"
)
BY_NAME = {"beans": 0.4, "rice": 0.1}
SHORT = {"horizon": 100, "replications": 5}


@pytest.mark.parametrize("family", [fi.BangBang, fi.Target, fi.Hindsight])
def test_names_give_the_same_run_and_survive_saving(family, tmp_path):
    named = family(BY_NAME)
    result = fi.run_grid(MODEL, 12, policies=[named, family([0.1, 0.4]), family([0.4, 0.1])], **SHORT)
    losses = result.inefficiency[0]
    assert losses[0] == losses[1] != losses[2]
    assert result.deltas[0] == 0.4
    assert repr(named) == f"{family.__name__}(delta={BY_NAME})"
    result.save(tmp_path / "named.fairinv")
    loaded = fi.load(tmp_path / "named.fairinv").policies[0]
    assert len({named, loaded, pickle.loads(pickle.dumps(named)), family(pd.Series(BY_NAME))}) == 1


def test_deltas_takes_one_mapping_or_several():
    expected = fi.solve_grid(MODEL, 12, policies=[fi.BangBang(0), fi.BangBang([0.1, 0.4])]).inefficiency
    assert np.array_equal(fi.solve_grid(MODEL, 12, [0, BY_NAME]).inefficiency, expected)
    assert fi.run_grid(MODEL, 12, BY_NAME, **SHORT).policies == (fi.BangBang(BY_NAME),)


@pytest.mark.parametrize(
    ("model", "delta", "message"),
    [
        (MODEL, {"rice": 0.1}, "delta lacks the resource 'beans'"),
        (MODEL, {"rice": 0.1, "bean": 0.1}, "delta has the resource 'bean', which the model lacks"),
        (MODEL, {"rice": -1, "beans": 0}, r"delta\['rice'\]=-1 is out of range"),
        (MODEL, {"rice": 9, "beans": 0}, "low allocation of 'rice' negative"),
        (MODEL, {}, "does not name resources"),
        (fi.paper.normal, BY_NAME, "needs a MultiModel"),
    ],
)
def test_bad_mappings_are_named(model, delta, message):
    with pytest.raises(ValueError, match=message):
        fi.run_grid(model, 12, policies=fi.BangBang(delta), **SHORT)
