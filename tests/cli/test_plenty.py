"""A room of "plenty" on the command line."""

import json

import pytest
from fairinv._cli import main

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    ("rooms", "expected"),
    [
        ("plenty", [6000, 12000]),
        ("rice=Plenty,Oil=70", [6000, 70]),
        ("plenty --capacity Rice=70", [70, 12000]),
    ],
)
def test_plenty_is_ten_times_what_came_in_of_each_of_the_goods(folder, capsys, rooms, expected):
    rows = [f"2025-01-{day:02},{10 + day % 2 * 20},40,9" for day in range(1, 31)]
    (folder / "a.csv").write_text("\n".join(["Date,Rice,Oil,People", *rows]))
    words = f"plan a.csv --goods-column Rice --goods-column Oil --no-tune --json --capacity {rooms}"
    assert main(words.split()) == 0
    assert [one["capacity"] for one in json.loads(capsys.readouterr().out)["goods"].values()] == expected


def test_another_word_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["plan", "a.csv", "--capacity", "big"])
    assert "plenty" in capsys.readouterr().err
