"""Made-up files in the forms that stores keep, each with its right reading."""

import datetime
import json
import shlex

import fairinv as fi
import numpy as np
import openpyxl
import pandas as pd
import pytest
from fairinv._cli import main
from fairinv._records.options import as_flags, options_from_json
from helpers import HERE
from hypothesis import given, settings
from hypothesis import strategies as st

FORMS = HERE / "records/forms"
CASES = [
    case for name in ("expected.json", "open.json") for case in json.loads((FORMS / name).read_text("utf-8"))
]
#: No option reads these: the first asks nothing, and the second has cells to correct.
NO_ANSWER = ("hidden-sheet.xlsx", "two-lines-in-a-cell.xlsx")
START = datetime.date(2025, 1, 13)


def arguments(case):
    options = dict(case["options"])
    return [str(FORMS / name) for name in (case["file"], options.pop("demand_path", None)) if name], options


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_form_reads_right_or_stops_with_the_cause(case, capsys):
    paths, options = arguments(case)
    status, printed = (
        main(["read", *paths, *as_flags(options_from_json(options)), "--json"]),
        capsys.readouterr(),
    )
    try:
        history = fi.read_history(*paths, **options_from_json(options))
    except ValueError as error:
        assert case.get("must_name", case.get("or_names", "it should have been read")) in str(error)
        assert status == 1 or not options
        return
    assert "must_name" not in case
    reading = history.describe()
    assert [reading["totals"]["supply"], reading["totals"]["demand"]] == [
        pytest.approx(x) for x in case["totals"]
    ]
    assert (reading["periods"], reading["first"]) == (case["periods"] or reading["periods"], case["first"])
    assert case.get("must_note", "") in " ".join(history.notes)
    assert json.loads(printed.out).items() >= reading.items()


@pytest.mark.parametrize(
    "case",
    [case for case in CASES if "or_names" in case and case["file"] not in NO_ANSWER],
    ids=lambda case: case["file"],
)
def test_the_first_answer_to_each_question_leads_to_the_right_reading(case):
    (paths, options), history = arguments(case), None
    for _ in range(5):
        try:
            history = fi.read_history(*paths, **options_from_json(options))
        except ValueError as question:
            options |= question.choices[0]["options"]
    assert [*history.describe()["totals"].values()] == case["totals"]


def layouts(days, supply, demand):
    """Sheets of rows, and the options that read them."""
    plain = [["Date", "kg", "people"], *map(list, zip(days, supply, demand, strict=True))]
    both = {"supply": fi.Column("kg", cumulative=False), "demand": fi.Column("people", cumulative=False)}
    half = len(days) // 2 + 1
    yield {"A": plain[:half], "B": [plain[0], *plain[half:]]}, both
    yield {"A": [list(line) for line in zip(*plain, strict=True)]}, both
    yield (
        {"A": [plain[0], *zip(days, np.cumsum(supply).tolist(), demand, strict=True)]},
        {**both, "supply": fi.Column("kg", cumulative=True)},
    )
    card = [
        row for day, kg, people in plain[1:] for row in ([day, "in", kg], [day, "out", -people]) if row[2]
    ]
    yield (
        {"A": [["Date", "Way", "n"], *card]},
        {
            role: fi.Column("n", where={"Way": way}, cumulative=False)
            for role, way in (("supply", "in"), ("demand", "out"))
        },
    )
    visits = [
        [day, f"{day}/{visit}", member]
        for day, _, people in plain[1:]
        for visit in range(people)
        for member in range(visit % 3 + 1)
    ]
    yield (
        {"In": [row[:2] for row in plain], "Out": [["Date", "Visit", "Member"], *visits]},
        {"supply": both["supply"], "demand": fi.Column(sheet="Out", once_per="Visit")},
    )
    parts = [[day, kg // 3 or None, kg - kg // 3, people] for day, kg, people in plain[1:]]
    yield (
        {"A": [["Date", "a", "b", "people"], *parts]},
        {**both, "supply": fi.Column(["a", "b"], cumulative=False)},
    )
    sites = [
        row
        for day, kg, people in plain[1:]
        for row in ([day, "N", kg // 3, 1], [day, "S", kg - kg // 3, people - 1], [day, "Total", kg, people])
    ]
    yield {"A": [["Date", "Site", "kg", "people"], *sites]}, both


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.integers(0, 900), st.integers(1, 9)), min_size=6, max_size=30),
    st.sampled_from([1, 7]),
)
def test_one_history_in_many_layouts(tmp_path_factory, amounts, step):
    supply, demand = map(list, zip(*amounts, strict=True))
    supply[0] += 1
    days = [START + datetime.timedelta(step * index) for index in range(len(supply))]
    for index, (sheets, options) in enumerate(layouts(days, supply, demand)):
        history = fi.read_history(
            workbook(tmp_path_factory.mktemp("books") / "made-up.xlsx", sheets), **options
        )
        assert (history.dates.tolist(), history.supply.tolist(), history.demand.tolist()) == (
            days,
            supply,
            demand,
        ), index


def read(folder, header, rows, **options):
    (folder / "a.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), "utf-8")
    return fi.read_history("a.csv", **options)


AMOUNTS = [31, 28, 35, 22, 27, 30, 25, 33]


@pytest.mark.parametrize(
    ("header", "label", "period", "first"),
    [
        ("Quarter", lambda i: f"Q{i % 4 + 1} {2022 + i // 4}", "quarter", "2022-01-01"),
        ("Date", lambda i: (pd.Period("2022Q1") + i).end_time.date(), "quarter", "2022-01-01"),
        ("Year,Quarter", lambda i: f"{2022 + i // 4},{i % 4 + 1}", "quarter", "2022-01-01"),
        ("Year", lambda i: f"{2008 + i}/{9 + i:02}", "year", "2008-01-01"),
        ("Date", lambda i: f"{2010 + i}-03-31", "year", "2009-04-01"),
        (
            "Financial year,Month",
            lambda i: f"2023/24,{(pd.Period('2023-08') + i).strftime('%b')}",
            "month",
            "2023-08-01",
        ),
        ("W/E", lambda i: START + datetime.timedelta(6 + 7 * i), "week", "2025-01-13"),
    ],
)
def test_periods_as_they_are_named(folder, header, label, period, first):
    history = read(folder, f"{header},supply,demand", [(label(i), n, 2) for i, n in enumerate(AMOUNTS)])
    assert (history.period, str(history.dates[0]), history.supply.tolist()) == (period, first, AMOUNTS)


def test_years_down_and_months_across(folder):
    rows = [(2023 + year, name, *AMOUNTS[4 * year :][:4]) for year in (0, 1) for name in ("supply", "demand")]
    assert read(folder, "Year,What,Q1,Q2,Q3,Q4", rows).supply.tolist() == AMOUNTS


def dated(*columns):
    return [
        (START + datetime.timedelta(index), *row) for index, row in enumerate(zip(*columns, strict=False))
    ]


@pytest.mark.parametrize(
    ("header", "rows", "options", "message"),
    [
        (
            "Date,supply,demand",
            [*dated(AMOUNTS * 3, AMOUNTS * 3)[:9], *[("", 400, 1)] * 3, *dated(AMOUNTS * 3, AMOUNTS * 3)[9:]],
            {},
            "no date",
        ),
        (
            "Date,Item,Unit,supply,demand",
            dated(["Rice", "Milk"] * 4, ["kg", "l"] * 4, AMOUNTS, AMOUNTS),
            {},
            "--goods Item",
        ),
        (
            "Date,Item,Unit,supply,demand",
            dated(["Rice"] * 8, ["kg", "bags"] * 4, AMOUNTS, AMOUNTS),
            {"goods": "Item"},
            "'Rice' is in different units",
        ),
        (
            "Date,a kg,b lb,demand",
            dated(AMOUNTS, AMOUNTS, AMOUNTS),
            {"supply": fi.Column(["a kg", "b lb"])},
            "different units",
        ),
        ("Date,supply,Client ID", dated(AMOUNTS, AMOUNTS), {"demand": "Client ID"}, "--demand-count"),
        ("Date,Way,supply,demand", dated(["in", "out"] * 4, AMOUNTS, AMOUNTS), {}, "--where Way=in"),
        ("Date,supply,demand", dated(AMOUNTS, AMOUNTS), {"start": "2026"}, "between start and end"),
        ("Date,supply,demand", dated(AMOUNTS, AMOUNTS), {"end": "soon"}, "end='soon'"),
    ],
)
def test_what_would_be_misread_stops(folder, header, rows, options, message):
    with pytest.raises(ValueError, match=message):
        read(folder, header, rows, **options)


def test_goods_make_a_model_that_resamples_them_together():
    history = fi.read_history(
        FORMS / "goods-long.csv", FORMS / "visitors.csv", goods="item", start="2025-01-14"
    )
    assert history.goods == ("Rice", "Milk") and history.to_pandas().columns.tolist() == [
        "date",
        "Rice",
        "Milk",
        "demand",
    ]
    path = fi.simulate(history.model(2), 500, fi.Static(), horizon=50)
    assert {*map(tuple, path.supply)} <= {*map(tuple, history.supply)}


def test_no_name_reaches_what_we_write(folder, capsys):
    rows = [(*row, "Zebedee") for row in dated(AMOUNTS * 3 + ["ask Zebedee"] + AMOUNTS, AMOUNTS * 5)]
    read(folder, "Date,supply,demand,Name", rows)
    for words in (
        "read a.csv",
        "read a.csv --where Name=Zeb",
        "read a.csv --where Name=Zebedee --out b.csv",
        "plan a.csv --capacity 99 --out plan",
    ):
        main(words.split())
    written = [path.read_text("utf-8") for path in (folder / "b.csv", *(folder / "plan").iterdir())]
    assert "zebedee" not in "".join([*capsys.readouterr(), *written]).lower()


#: The totals of the files whose cases have none, or have them for other options.
OFFERED = {
    "id-taken-as-demand.csv": [118.2, 12],
    "mistyped-year.csv": next(
        case["totals"] for case in CASES if case["options"].get("end") and "mistyped" in case["file"]
    ),
}


@pytest.mark.parametrize("name", sorted({case["file"] for case in CASES}))
def test_every_command_that_is_offered_reads_right(name, capsys):
    case = next(case for case in CASES if case["file"] == name)
    paths, _ = arguments(case)
    status = main(["read", *paths, "--json"])
    printed = capsys.readouterr().out
    command = json.loads(printed)["command"] if printed else None
    assert (status == 0) == bool(command)
    if command:
        assert main([*shlex.split(command)[1:], "--json"]) == 0
        found = list(json.loads(capsys.readouterr().out)["totals"].values())
        totals = OFFERED.get(name) or next(
            one["totals"] for one in CASES if one["file"] == name and "totals" in one
        )
        for ours, right in zip(found, totals, strict=True):
            is_added_up = isinstance(right, dict) and not isinstance(ours, dict)
            assert ours == pytest.approx(sum(right.values()) if is_added_up else right)
    else:
        assert name not in (
            "stock-card-one-column.csv",
            "cumulative.csv",
            "in-and-out-sheets.xlsx",
            "per-good-demand.csv",
        )


def test_a_chart_sheet_is_passed_over_and_a_far_value_is_named(folder):
    book = openpyxl.load_workbook(
        workbook("a.xlsx", {"A": [["Date", "supply", "demand"], *dated(AMOUNTS, AMOUNTS)]})
    )
    book.create_sheet("Empty")
    book.create_chartsheet("Chart", 0).add_chart(openpyxl.chart.BarChart())
    book["A"]["E2"], book["A"]["E2"].number_format = 1e9, "yyyy-mm-dd"
    book.save("a.xlsx")
    assert fi.read_history("a.xlsx").supply.tolist() == AMOUNTS
    book["A"]["XFD1048576"] = 1
    book.save("a.xlsx")
    with pytest.raises(ValueError, match="column XFD"):
        fi.read_history("a.xlsx")
