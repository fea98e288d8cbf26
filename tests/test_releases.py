"""What a release made or offered still works. These fixtures are never regenerated."""

import json
import pickle

import fairinv as fi
import numpy as np
import pytest
import released
import surface
from helpers import HERE

PICKLES = HERE / "fixtures/pickles-0.1.0"
NUMBERS = json.loads((PICKLES / "numbers.json").read_text())
SURFACES = sorted(HERE.glob("fixtures/surface-*.json"))


def unpickled(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", released.OBJECTS)
def test_a_released_pickle_opens_whole(name):
    value = unpickled(name)
    for twin in (value, pickle.loads(pickle.dumps(value))):
        found = released.summary(twin)
        for key, numbers in NUMBERS[name].items():
            np.testing.assert_array_equal(found[key], numbers, key)
    assert repr(value)
    if isinstance(value, list):
        assert value == released.OBJECTS[name]() and len({*value}) == len(value)
    if hasattr(value, "plot"):
        assert value.plot().lines


def test_what_was_unpickled_can_be_used(folder):
    grid, history = unpickled("grid"), unpickled("history")
    grid.save("again.fairinv")
    assert fi.load("again.fairinv").to_pandas().equals(grid.to_pandas())
    assert fi.plan(history, 800, 1.5).policy == unpickled("plan").policy
    assert "400 kg" in unpickled("plan").to_html()
    for model in unpickled("models") + unpickled("scipy"):
        assert fi.run_grid(model, 9, policies=unpickled("policies")[:3], horizon=50).inefficiency.min() > 0


@pytest.mark.parametrize("name", ["grid", "several", "path", "several-path", "history", "plan"])
def test_a_released_call_gives_the_numbers_that_it_gave(name):
    found = released.summary(released.OBJECTS[name]())
    for key, numbers in NUMBERS[name].items():
        np.testing.assert_allclose(found[key], numbers, 1e-9, 1e-12, err_msg=key)


@pytest.mark.parametrize("path", SURFACES, ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_remains(path):
    pinned, names, flags = json.loads(path.read_text()), surface.names(), surface.flags()
    for command, old in pinned.pop("commands").items():
        assert set(old["flags"]) <= set(flags[command]["flags"]), command
        assert flags[command]["positional"][: len(old["positional"])] == old["positional"], command
    for name, old in pinned.items():
        assert name in names
        if old is not None:
            positional = [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
            assert names[name][: len(positional)] == positional, name
            assert [argument for argument in old if argument not in names[name]] == [], name
            assert all(default for *rest, default in names[name] if [*rest, default] not in old), name
