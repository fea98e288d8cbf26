"""What a release made or offered still works. These fixtures are never regenerated."""

import json
import pickle

import fairinv as fi
import numpy as np
import pytest
import released
import released_0_2
import surface
from helpers import HERE

OBJECTS = {"0.1.0": released.OBJECTS, "0.2.0": released_0_2.OBJECTS}
SAVED = HERE / "fixtures/saved-0.2.0"
SURFACES = sorted(HERE.glob("fixtures/surface-*.json"))


def unpickled(name, release="0.1.0"):
    return pickle.loads((HERE / f"fixtures/pickles-{release}/{name}.pickle").read_bytes())


def assert_numbers(value, release, name, rtol=0, atol=0):
    pinned = json.loads((HERE / f"fixtures/pickles-{release}/numbers.json").read_text())[name]
    found = released.summary(value)
    for key, numbers in pinned.items():
        np.testing.assert_allclose(found[key], numbers, rtol, atol, err_msg=key)


@pytest.mark.parametrize(("release", "name"), [(key, name) for key in OBJECTS for name in OBJECTS[key]])
def test_a_released_pickle_opens_whole(release, name):
    value = unpickled(name, release)
    for twin in (value, pickle.loads(pickle.dumps(value))):
        assert_numbers(twin, release, name)
    assert repr(value)
    if isinstance(value, list):
        assert value == OBJECTS[release][name]() and len({*value}) == len(value)
    if hasattr(value, "plot"):
        assert value.plot().lines


@pytest.mark.parametrize("name", released_0_2.RESULTS)
def test_a_result_of_format_2_opens_whole(name):
    loaded = fi.load(SAVED / f"{name}.fairinv")
    assert_numbers(loaded, "0.2.0", name)
    assert loaded.model == unpickled(name, "0.2.0").model


@pytest.mark.parametrize("name", released_0_2.PLANS)
def test_a_plan_of_format_2_opens_whole(name):
    loaded = fi.load_plan(SAVED / f"{name}.json")
    assert_numbers(loaded, "0.2.0", name)
    assert loaded.data == json.loads((SAVED / f"{name}.json").read_text("utf-8"))


def test_a_pickled_history_still_tells_how_it_was_read():
    old, new = unpickled("goods-history", "0.2.0").describe(), released_0_2.history_of_goods().describe()
    assert [old[key] for key in ("units", "options", "totals")] == [
        new[key] for key in ("units", "options", "totals")
    ]
    assert old["series"]["supply"]["columns"] == ["quantity"]


def test_what_was_unpickled_can_be_used(folder):
    grid, history = unpickled("grid"), unpickled("history")
    grid.save("again.fairinv")
    assert fi.load("again.fairinv").to_pandas().equals(grid.to_pandas())
    assert fi.plan(history, 800, 1.5).policy == unpickled("plan").policy
    assert "400 kg" in unpickled("plan").to_html()
    for model in unpickled("models") + unpickled("scipy"):
        assert fi.run_grid(model, 9, policies=unpickled("policies")[:3], horizon=50).inefficiency.min() > 0


@pytest.mark.parametrize(
    ("release", "name"),
    [("0.1.0", name) for name in ("grid", "several", "path", "several-path", "history", "plan")]
    + [
        ("0.2.0", name) for name in released_0_2.OBJECTS if name not in ("models", "columns", "regimes-exact")
    ],
)
def test_a_released_call_gives_the_numbers_that_it_gave(release, name):
    assert_numbers(OBJECTS[release][name](), release, name, 1e-9, 1e-12)


@pytest.mark.parametrize("path", SURFACES, ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_remains(path):
    pinned, names, flags = json.loads(path.read_text()), surface.names(), surface.flags()
    for command, old in pinned.pop("commands").items():
        assert set(old["flags"]) <= set(flags[command]["flags"]), command
        assert flags[command]["positional"][: len(old["positional"])] == old["positional"], command
    for name, old in pinned.items():
        assert name in names
        if old is not None:
            # An argument may gain a default.
            now = [[*new[:2], None] if [*new[:2], None] in old else new for new in names[name]]
            positional = [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
            assert now[: len(positional)] == positional, name
            assert [argument for argument in old if argument not in now] == [], name
            assert all(default for *rest, default in now if [*rest, default] not in old), name
