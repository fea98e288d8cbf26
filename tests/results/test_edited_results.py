"""An edited result file is refused with an error that names the entry, or else it works."""

import io
import json
import math
import os
import zipfile

import fairinv as fi
import numpy as np
import pytest
from helpers import HERE
from mutations import DELETED, VALUES, at, edited, places

RESULTS = sorted(HERE.glob("fixtures/**/*.fairinv"))
#: Set it to try every value at every entry, which takes minutes.
EVERY_EDIT = bool(os.environ.get("FAIRINV_EVERY_EDIT"))
#: These hold hundreds of entries that are alike, so a sample of them is edited.
TABLES = ("overall", "by_resource", "by_type", "marks", "totals")


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def load(members):
    with zipfile.ZipFile("edited.fairinv", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return fi.load("edited.fairinv")


def use(result):
    assert repr(result) and result._repr_html_()
    for by in (None, "resource", "type") if result.types else (None,):
        assert len(result.to_pandas(by))
    result.interval()
    result.difference(0, 0)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("settings.mapping.horizon", DELETED, "settings.horizon is missing"),
        ("settings.mapping.horizon", 0, "settings.horizon is 0; use a whole number from 1 up"),
        ("settings.mapping.method", "Exact", 'settings.method is "Exact"; use "simulation" or "exact" or'),
        (
            "settings.mapping.replications",
            4,
            r"totals.stores.overflow has shape \(3, 6, 1\); use \(4, 6, 1\)",
        ),
        ("overall.mapping.overflow_se", DELETED, "overall.overflow_se is missing"),
        ("overall.mapping.spoilage", DELETED, "overall.spoilage is missing"),
        ("capacities.array", 999, "capacities.array is 999; use the number of a .npy file"),
        ("model.class", "Shop", 'model.class is "Shop"; use .*"Model"'),
        ("model.arguments.shortfall", "Share", "model is not valid: shortfall='Share'.*use 'buy' or 'share'"),
        ("model.arguments.overflow_cost", math.nan, "model is not valid: overflow_cost=nan"),
        ("policies", [3], r"policies\[0\] is 3; use a policy"),
        ("totals", None, "totals is null; use named entries"),
    ],
)
def test_a_refusal_names_the_entry_its_value_and_what_would_do(folder, place, value, message):
    members = members_of(HERE / "fixtures/saved-0.3.0/binned.fairinv")
    members["result.json"] = edited(json.loads(members["result.json"]), place.split("."), value)
    with pytest.raises(ValueError, match=message):
        load(members)


def with_array(members, place, change):
    name = f"{at(json.loads(members['result.json']), place)}.npy"
    content = io.BytesIO()
    np.save(content, change(np.load(io.BytesIO(members[name]))))
    return members | {name: content.getvalue()}


@pytest.mark.parametrize("change", [lambda array: array[None], lambda array: array.astype(str)])
def test_every_array_must_have_its_shape_and_type(folder, change):
    members = members_of(HERE / "fixtures/saved-0.3.0/binned.fairinv")
    arrays = [place for place in places(json.loads(members["result.json"])) if place[-1] == "array"]
    assert {"overall", "totals", "marks", "received"} <= {place[0] for place in arrays}
    for place in arrays:
        if place[0] != "model":
            with pytest.raises(ValueError, match=f"{place[-2]} (has shape|holds)"):
                load(with_array(members, place, change))


@pytest.mark.parametrize("value", [-1, math.nan, math.inf])
@pytest.mark.parametrize("place", ["capacities", "overall.mapping.inefficiency", "received.mapping.weights"])
def test_an_amount_that_cannot_be_is_refused(folder, place, value):
    members = members_of(HERE / "fixtures/saved-0.3.0/binned.fairinv")
    with pytest.raises(ValueError, match=f"{place.replace('.mapping', '')} (is|holds)"):
        load(with_array(members, [*place.split("."), "array"], lambda array: np.full_like(array, value)))


@pytest.mark.parametrize("compute", [fi.solve_grid, fi.estimate_grid])
def test_several_resources_pass_the_checks_by_any_method(folder, compute):
    model = fi.load(HERE / "fixtures/several-v1.fairinv").model
    result = compute(model, 20, 0, rtol=0.1)
    result.save("result.fairinv")
    assert fi.load("result.fairinv").to_pandas("type").equals(result.to_pandas("type"))


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_any_edit_is_refused_by_name_or_leaves_a_result_that_works(path, folder):
    members = members_of(path)
    header = json.loads(members["result.json"])
    faults = []
    for index, place in enumerate(places(header)):
        values = [VALUES[index % len(VALUES)]]
        if EVERY_EDIT:
            values = VALUES
        elif place[0] in TABLES and len(place) > 2 and index % 5:
            continue
        for value in values:
            try:
                result = load(members | {"result.json": edited(header, place, value)})
            except ValueError as error:
                if "as it stands" not in str(error) and "upgrade" not in str(error):
                    faults.append((place, value, str(error)))
                continue
            try:
                use(result)
            except Exception as error:
                faults.append((place, value, repr(error)))
    assert not faults, "\n".join(map(str, faults))
