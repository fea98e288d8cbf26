"""What several test files need."""

import ctypes
import os
from pathlib import Path

import fairinv as fi
import numpy as np
import pandas as pd
import pytest

HERE = Path(__file__).parent
#: Waits only catch a hang. On a slow and busy machine, thirty goods can take a minute to plan.
HUNG_AFTER_SECONDS = 180
RENEWAL = (
    "full_fraction",
    "empty_fraction",
    "crossing_rate",
    "exit_time_full",
    "exit_time_empty",
    "return_prob_full",
    "return_prob_empty",
    "cycle_length",
)
BERNOULLI = fi.Model(fi.Bernoulli(0.5), fi.Constant(1))
MDP = fi.Model(
    fi.Discrete([0, 4, 8, 30], [0.3, 0.3, 0.25, 0.15]), fi.Discrete([0, 1, 3], [0.2, 0.5, 0.3]), 1, 4
)


def reference(name):
    return pd.read_csv(HERE / "reference" / f"{name}.csv")


def rows(frame):
    return [pytest.param(row, id="-".join(map(str, row[:3]))) for row in frame.itertuples(index=False)]


def real_record(name):
    """A public record that the project does not ship. CONTRIBUTING.md says where they come from."""
    path = Path(os.environ.get("FAIRINV_HISTORIES", HERE.parents[1] / "shared" / "histories")) / name
    if not path.exists():
        pytest.skip("the public records are not on this machine")
    return path


def tables(result):
    """Every array of a result, by name."""
    frames = [result.to_pandas(by) for by in ([None, "resource", "type"] if result.resources else [None])]
    return {
        f"{index}:{name}": frame[name].to_numpy()
        for index, frame in enumerate(frames)
        for name in frame.select_dtypes("number")
    }


def assert_same(first, second, rtol=0.0, atol=0.0):
    first, second = tables(first), tables(second)
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_allclose(first[name], second[name], rtol, atol, err_msg=name)


def assert_within_error(result, name, expected, expected_se=0.0, floor=0.0):
    """Within 4.5 standard errors. ``floor`` allows for losses so rare that their error is not seen either."""
    allowed = 4.5 * np.hypot(getattr(result, f"{name}_se"), expected_se) + floor
    assert (abs(getattr(result, name) - expected) <= allowed).all(), (name, getattr(result, name), expected)


def skip_under_wine(reason):
    if os.name == "nt" and hasattr(ctypes.cdll.ntdll, "wine_get_version"):
        pytest.skip(f"under wine, {reason}")


def need_dask_cluster():
    skip_under_wine("Dask waits for ever for Windows' coarse clock to give the same time twice")
