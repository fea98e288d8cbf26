"""Records as people save them. All the files here are made up."""

import datetime
import itertools

import fairinv as fi
import numpy as np
import openpyxl
import pytest

DAYS = [datetime.date(2024, 1, 25) + datetime.timedelta(day) for day in range(12)]
SUPPLY = [1234.5, 80.25, 0, 310, 12000.75, 45, 990.5, 7, 2500, 61.5, 18, 400]
DEMAND = [30, 42, 12, 0, 55, 31, 1200, 28, 33, 9, 40, 37]


def text(
    date="%Y-%m-%d", number=str, separator=",", header=("date", "kg", "people"), before=(), after=(), end=""
):
    lines = [
        header,
        *(
            (day.strftime(date), number(kg), number(people))
            for day, kg, people in zip(DAYS, SUPPLY, DEMAND, strict=True)
        ),
    ]
    return "\n".join([*before, *(separator.join(line) + end for line in lines), *after]) + "\n"


def continental(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def read(folder):
    def read(*contents, **options):
        for index, content in enumerate(contents):
            (folder / f"{index}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return fi.read_history(
            *(f"{index}.csv" for index in range(len(contents))),
            **{"supply": "kg", "demand": "people", **options},
        )

    return read


FORMS = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text(separator="\t").encode("utf-16"),
    "UTF-16 with no mark": text().encode("utf-16-be"),
    "legacy code page": text(
        before=["Épicerie solidaire"], number=lambda x: f"{x:,}".replace(",", "\xa0")
    ).encode("cp1252"),
    "old Mac line ends": text().replace("\n", "\r"),
    "semicolons and decimal commas": text("%d.%m.%Y", continental, ";"),
    "declared separator": text(separator="|", before=["sep=|"]),
    "thousands separators": text(number=lambda x: f'"{x:,}"'),
    "apostrophes": text(number=lambda x: f"{x:,}".replace(",", "'")),
    "case and spacing": text(header=(" Date ", "K G", "PEOPLE ")),
    "a unit in the name": text(header=("date", "kg (net)", "people")),
    "title rows": text(before=["Donations, 2024", "Unit,kg", "Printed,2024-03-01", ",,"]),
    "empty rows": text().replace("\n", "\n,,\n\n"),
    "footnotes": text(after=["", "* Weighed at the door, 2 scales", "Source: ledger 4"]),
    "total rows": text(after=[f"Total,{sum(SUPPLY)},{sum(DEMAND)}", "Average,1470.6,126"]),
    "an unlabelled total": text(after=[f",{sum(SUPPLY)},{sum(DEMAND)}"]),
    "a dated total": text(end=",a", after=[f"2024-02-05,{sum(SUPPLY)},{sum(DEMAND)},Total"]),
    "a repeated header": text().replace("2024-02-01", "date,kg,people\n2024-02-01"),
    "trailing separators": text(end=",,"),
    "any order": "\n".join([text().splitlines()[0], *text().splitlines()[:0:-1]]),
    "day first": text("%d/%m/%Y"),
    "month first": text("%m/%d/%Y"),
    "month names": text('"%A, %B %d, %Y"'),
    "French month names": text("%d %b %Y").replace("Jan", "janv.").replace("Feb", "févr."),
    "two-digit years": text("%d/%m/%y"),
    "two-digit years first": text("%y-%m-%d"),
    "two-digit years with names": text("%d-%b-%y"),
    "compact dates": text("%Y%m%d"),
    "timestamps": text("%Y-%m-%dT23:30:00-05:00"),
    "timestamps with AM": text("%m/%d/%Y 9:05 AM"),
    "year, month and day apart": text("%Y,%b,%d", header=("Year", "Month", "Day", "kg", "people")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(read, form):
    history = read(FORMS[form])
    assert (history.dates.tolist(), history.supply.tolist(), history.demand.tolist()) == (
        DAYS,
        SUPPLY,
        DEMAND,
    )


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Menge für Tafel"),
        ("cp1250", "Množství"),
        ("cp1251", "Поставки"),
        ("cp850", "Größe"),
        ("cp1255", "תרומות"),
        ("cp874", "บริจาค"),
        ("koi8_r", "Приход"),
    ],
)
def test_a_column_is_found_in_any_code_page(read, encoding, name):
    assert read(text(header=("date", name, "people")).encode(encoding), supply=name).supply.tolist() == SUPPLY


def test_a_workbook_with_a_cover_sheet(folder):
    book = openpyxl.Workbook()
    book.active.append(["Made-up records"])
    for name in ("North", "South"):
        sheet = book.create_sheet(name)
        for row in [
            ["Stock book"],
            [],
            ["Date", "Donations", "Visitors"],
            *zip(DAYS, SUPPLY, DEMAND, strict=True),
        ]:
            sheet.append(row)
        book.save(f"{name}.xlsx")
    assert fi.read_history("North.xlsx").supply.tolist() == SUPPLY
    assert fi.read_history("South.xlsx", sheet="south").dates.tolist() == DAYS
    with pytest.raises(ValueError, match="--sheet"):
        fi.read_history("South.xlsx")


def test_no_dates_at_all(read):
    both = read(
        "kg,people\n"
        + "".join(f"{kg},{people}\n" for kg, people in zip(SUPPLY, DEMAND, strict=True))
        + "Total,\n"
    )
    apart = read(
        "kg\n" + "\n".join(str(kg).replace(".", ",") for kg in SUPPLY),
        "\n".join(map(str, DEMAND)),
        demand=None,
    )
    for history in (both, apart):
        assert (history.dates, history.supply.tolist(), history.demand.tolist()) == (None, SUPPLY, DEMAND)


def test_the_records_own_period_and_summing_to_a_longer_one(read):
    monthly = read("year,month,kg,people\n2023,12,5,1\n2024,1,6,2\n2024,2,7,3\n")
    assert (monthly.period, str(monthly.dates[0]), monthly.supply.tolist()) == (
        "month",
        "2023-12-01",
        [5, 6, 7],
    )
    assert read(text(), period="week").demand.tolist() == [sum(DEMAND[:4]), sum(DEMAND[4:11]), DEMAND[11]]
    assert read(text(), period="month").demand.tolist() == [sum(DEMAND[:7]), sum(DEMAND[7:])]
    weekly = read("date,kg\n2024-01-22,1\n2024-01-29,2\n2024-02-05,3\n", text())
    assert (weekly.period, weekly.supply.tolist(), weekly.demand.tolist()) == (
        "week",
        [2],
        [sum(DEMAND[4:11])],
    )


def test_a_ledger_with_gaps_blanks_returns_and_a_filter(read):
    ledger = "when,way,kg\n" + "".join(
        f"2024-03-{day},{way},{kg}\n"
        for day, way, kg in [
            (13, "in", 9),
            (14, "IN ", 5),
            (14, "out", 99),
            (14, "in", "(2)"),
            (16, "in", -4),
            (17, "in", 3),
            (18, "in", 6),
            (19, "in", ""),
            (19, "in", 1),
            (20, "in", 2),
        ]
    )
    history = read(
        ledger,
        "day,people\n" + "".join(f"2024-03-{day},{day % 5}\n" for day in range(14, 23)),
        where={"Way": "in"},
    )
    assert [date.day for date in history.dates.tolist()] == [14, 15, 16, 17, 18, 19, 20]
    assert history.supply.tolist() == [3, 0, 0, 0, 5, 1, 2]
    for said in ("kept 9 rows", "outside", "counted as zero", "netted", "carried", "blank"):
        assert any(said in note for note in history.notes), said


@pytest.mark.parametrize(
    ("content", "flag", "settled", "expected"),
    [
        (
            "date,kg,people\n01/02/2024,1,1\n01/03/2024,2,1\n",
            "--dayfirst",
            {"dayfirst": False},
            "2024-01-02 1.0",
        ),
        (
            "date;kg;people\n2024-01-01;1.234;1\n2024-01-02;2.500;1\n",
            "--decimal",
            {"decimal": ","},
            "2024-01-01 1234.0",
        ),
        (
            "date,kg,people\n2024-01-01,1.234,1\n2024-01-02,950,1\n",
            "--decimal",
            {"decimal": "."},
            "2024-01-01 1.234",
        ),
        ("sent,came,kg,people\n2024-01-01,2024-01-05,1,1\n", "--date", {"date": "came"}, "2024-01-05 1.0"),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, content, flag, settled, expected):
    with pytest.raises(ValueError, match=flag):
        read(content)
    history = read(content, **settled)
    assert f"{history.dates[0]} {history.supply[0]}" == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text().replace("2024-02-01", "2024-02-31"), {}, "row 9.*not a date"),
        (text().replace("310", "3 or 4"), {}, "row 5.*not a number"),
        (text().replace("310", "3 boxes"), {}, "row 5.*one unit"),
        (text().replace("1234.5", "1,234.5"), {}, "row 2 has more fields"),
        (text().replace("80.25", '"80,25"'), {}, "mixes decimal"),
        (text(end=",a").replace("42,a", '42,"a'), {}, "quotation mark"),
        (text("%d/%m/%Y").replace("25/01", "01/25"), {}, "one order"),
        (text(), {"supply": "kilos"}, "kilos.*the columns are"),
        (text(header=("date", "a", "b")), {"supply": None, "demand": None}, "--supply"),
        (text(), {"where": "site=north"}, "site"),
        (text(), {"where": "people=77"}, "matches no row"),
        ("date,kg,people\n2024-01,1,1\n2024-02,1,1\n", {"period": "day"}, "by month"),
        ("date,kg,people\n", {}, "no rows"),
        ("", {}, "empty"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (bytes(range(256)), {}, "not a table"),
    ],
)
def test_what_cannot_be_read_says_where_and_why(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_a_file_past_the_limit_is_refused_unread(folder):
    with open("huge.csv", "wb") as file:
        file.truncate(300_000_000)
    with pytest.raises(ValueError, match="200 MB"):
        fi.read_history("huge.csv")


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda kg: kg, None),
        (lambda kg: 100 + np.arange(60), "cumulative"),
        (lambda kg: np.where(np.arange(60) == 9, 9000, kg), "outlier"),
        (lambda kg: kg * (abs(np.arange(60) - 30) > 10), "long gap"),
    ],
)
def test_warnings(read, change, warning):
    amounts = change(np.random.default_rng(0).integers(20, 60, 60))
    history = read(
        "date,kg,people\n"
        + "".join(
            f"{DAYS[0] + datetime.timedelta(day)},{kg},{day % 3 + 1}\n" for day, kg in enumerate(amounts)
        )
    )
    assert [warning in note for note in history.notes if note.startswith("Warning")] == [True] * bool(warning)


def test_blocks_keep_pairs_together_and_follow_the_records_memory(read):
    generator = np.random.default_rng(1)
    noise = generator.normal(size=600)
    lengths = []
    for memory in (0, 0.9):
        supply = 50 + np.array(
            list(itertools.accumulate(noise, lambda last, new, memory=memory: memory * last + new))
        )
        history = read(
            "kg,people\n" + "".join(f"{kg},{5 + index * 1e-6}\n" for index, kg in enumerate(supply))
        )
        lengths.append(history.model().supply.block_length)
    assert lengths[0] <= 3 and lengths[1] >= 15
    path = fi.simulate(history.model(10), 100, fi.Static(), horizon=200)
    places = np.round((path.demand - 5) * 1e6).astype(int)
    np.testing.assert_array_equal(path.supply, history.supply[places])
    assert (np.diff(places.reshape(20, 10)) % 600 == 1).all()
