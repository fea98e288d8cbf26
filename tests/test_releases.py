"""What a release made or offered still works. These fixtures are never regenerated."""

import inspect
import io
import json
import pickle

import fairinv as fi
import matplotlib.pyplot as plt
import numpy as np
import pytest
import released
import released_0_2
import released_0_3
import surface
from helpers import HERE

OBJECTS = {"0.1.0": released.OBJECTS, "0.2.0": released_0_2.OBJECTS, "0.3.0": released_0_3.OBJECTS}
SUMMARIES = {"0.1.0": released.summary, "0.2.0": released.summary, "0.3.0": released_0_3.summary}
#: The releases that have a folder of saved files. The first one's are tested beside the code that reads them.
SAVING = {"0.2.0": released_0_2, "0.3.0": released_0_3}
SURFACES = sorted(HERE.glob("fixtures/surface-*.json"))


def unpickled(name, release="0.1.0"):
    return pickle.loads((HERE / f"fixtures/pickles-{release}/{name}.pickle").read_bytes())


def assert_numbers(value, release, name, rtol=0, atol=0):
    pinned = json.loads((HERE / f"fixtures/pickles-{release}/numbers.json").read_text())[name]
    found = SUMMARIES[release](value)
    for key, numbers in pinned.items():
        # What people received is worked out from the saved bins, by routines that round by the processor.
        rounding = 1e-12 if key.startswith("received_") else 0
        np.testing.assert_allclose(found[key], numbers, max(rtol, rounding), atol, err_msg=key)


@pytest.mark.parametrize(("release", "name"), [(key, name) for key in OBJECTS for name in OBJECTS[key]])
def test_a_released_pickle_opens_whole(release, name):
    value = unpickled(name, release)
    for twin in (value, pickle.loads(pickle.dumps(value))):
        assert_numbers(twin, release, name)
    assert repr(value)
    if isinstance(value, list):
        assert value == OBJECTS[release][name]() and len({*value}) == len(value)
    if hasattr(value, "plot"):
        axes = value.plot()
        plt.close(axes.figure)
        assert axes.lines


def test_the_pickles_of_0_3_hold_every_class_that_was_public():
    held = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            held.add(found := super().find_class(module, name))
            return found

    for name in released_0_3.OBJECTS:
        Listing(io.BytesIO((HERE / f"fixtures/pickles-0.3.0/{name}.pickle").read_bytes())).load()
    pinned = json.loads((HERE / "fixtures/surface-0.3.0.json").read_text())
    public = {
        value
        for module in (fi, fi.theory)
        for name in module.__all__
        if f"{module.__name__}.{name}" in pinned and inspect.isclass(value := getattr(module, name))
    }
    assert fi.Usual in public and public <= held


@pytest.mark.parametrize(("release", "name"), [(key, name) for key in SAVING for name in SAVING[key].RESULTS])
def test_a_released_result_opens_whole(release, name):
    loaded = fi.load(HERE / f"fixtures/saved-{release}/{name}.fairinv")
    pickled = unpickled(name, release)
    assert_numbers(loaded, release, name)
    assert (loaded.model, loaded.settings, loaded.version) == (pickled.model, pickled.settings, release)
    assert repr(loaded.policies) == repr(pickled.policies)


@pytest.mark.parametrize(("release", "name"), [(key, name) for key in SAVING for name in SAVING[key].PLANS])
def test_a_released_plan_opens_whole(release, name):
    path = HERE / f"fixtures/saved-{release}/{name}.json"
    loaded = fi.load_plan(path)
    assert_numbers(loaded, release, name)
    assert loaded.data == json.loads(path.read_text("utf-8")) == unpickled(name, release).data
    assert loaded.to_card() and loaded.to_html()


def test_a_folder_that_0_3_saved_opens():
    assert_numbers(fi.load_plan(HERE / "fixtures/saved-0.3.0/folder"), "0.3.0", "guessed-plan")


def test_a_history_pickled_by_0_3_keeps_its_reading():
    doubtful = unpickled("doubtful-history", "0.3.0")
    assert [entry["count"] for entry in doubtful.describe()["left_out"]] == [1, 1, 14]
    # A plan takes its warnings from the reading's own notes, with their flags and answers.
    assert any("--encoding" in warning for warning in fi.plan(doubtful, 800, 1).warnings)
    assert unpickled("guessed-history", "0.3.0").describe()["guessed"] == ["demand"]
    assert unpickled("orders-history", "0.3.0").describe()["options"]["demand"]["per_goods"]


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
    + [("0.2.0", name) for name in released_0_2.OBJECTS if name not in ("models", "columns", "regimes-exact")]
    + [
        ("0.3.0", name)
        for name in ("own-rules", "binned", "several", "path", "several-path", "orders-history")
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
