"""Cells with no true value are found however a workbook's XML is spelt, and bad XML is refused."""

import re
import zipfile

import fairinv as fi
import openpyxl
import pytest
from made_up import DAYS, GIVEN, PEOPLE, totals, warnings
from openpyxl.worksheet.formula import ArrayFormula
from test_workbooks import HEADER, ROWS, archive, ods_cell, ods_of, xlsx

pytestmark = pytest.mark.usefixtures("folder")
SHEET = "xl/worksheets/sheet1.xml"
NEVER = "formulas that were never worked out"


def rewritten(path, xml=str, name=str):
    with zipfile.ZipFile(path) as file:
        parts = {part: file.read(part).decode() for part in file.namelist()}
    parts[SHEET] = xml(parts[SHEET])
    return archive(path, {name(part): content for part, content in parts.items()})


def plain():
    return xlsx(lambda sheet, row, given: sheet.write(row, 1, given))


def by_openpyxl(changes):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Visitors", "Donated kg"])
    for row in zip(DAYS, PEOPLE, PEOPLE, strict=True):
        book.active.append(row)
    for place, value in changes.items():
        book.active[place] = value
    book.save("a.xlsx")
    return "a.xlsx"


def without_references(xml):
    return re.sub(r' r="\w+"', "", xml)


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1my-x.1:", xml).replace("xmlns=", "xmlns:my-x.1=")


SPELLINGS = {
    "no references": {"xml": without_references},
    "prefixes": {"xml": prefixed},
    "spaces": {"xml": lambda xml: re.sub(r' ([rt])="(\w+)"', r" \1 = '\2'", xml).replace("><", ">\n <")},
    "backslashes": {"name": lambda part: part.replace("/", "\\")},
    "capitals": {"name": lambda part: part.replace("workbook.", "Workbook.").replace("sheet1", "Sheet1")},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_error_is_no_zero_in_any_spelling(spelling):
    def donated(sheet, row, given):
        sheet.write_formula(row, 1, "=1/A1", None, "#DIV/0!" if row == 5 else given)

    history = fi.read_history(rewritten(xlsx(donated), **SPELLINGS[spelling]), blank_is_zero=True)
    assert history.supply.tolist() == GIVEN[:4] + GIVEN[5:]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("first", [0, 17])
def test_an_array_formula_padded_with_zeros_is_refused(spelling, first):
    path = xlsx(
        lambda sheet, row, _: row == 1 and sheet.write_array_formula("B2:B41", "{=D2:D41}", None, first)
    )
    with pytest.raises(ValueError, match=NEVER):
        fi.read_history(rewritten(path, **SPELLINGS[spelling]), supply="Donated kg")


def test_a_calculated_array_formula_keeps_its_zeros():
    def donated(sheet, row, given):
        if row == 1:
            sheet.write_array_formula("B2:B41", "{=D2:D41}", None, 0)
        else:
            sheet.write(row, 1, given * (row % 2))

    history = fi.read_history(xlsx(donated), supply="Donated kg")
    assert history.supply.tolist() == [0, *(given * (row % 2) for row, given in enumerate(GIVEN[1:], 2))]
    assert "worked out" not in warnings(history)


@pytest.mark.parametrize("kind", ["plain", "array", "shared"])
def test_formulas_with_no_value_from_half_way_down_are_explained(kind):
    changes = {f"C{row}": "=B2" for row in range(27, 42)}
    if kind == "array":
        changes = dict.fromkeys(changes) | {"C27": ArrayFormula("C27:C41", "=B27:B41")}
    path = by_openpyxl(changes)
    if kind == "shared":
        first = '<f t="shared" si="0" ref="C27:C41">B2</f>'
        rewritten(
            path,
            lambda xml: xml.replace("<f>B2</f>", first, 1).replace("<f>B2</f>", '<f t="shared" si="0"/>'),
        )
    history = fi.read_history(path, blank_is_zero=True)
    assert history.supply.tolist() == PEOPLE[:25]
    assert f"row 27, column 'Donated kg': {NEVER} start here, in 15 rows" in warnings(history)


def test_formulas_that_turn_to_zero_half_way_down_are_a_warning():
    path = xlsx(lambda sheet, row, given: sheet.write_formula(row, 1, "=D2", None, given * (row < 26)))
    assert re.search("row 27.*never worked out", warnings(fi.read_history(path, supply="Donated kg")))


def test_a_validation_is_not_a_cell():
    def donated(sheet, row, given):
        sheet.write(row, 1, given)
        sheet.data_validation(row, 1, row, 1, {"validate": "any", "input_message": "e"})

    assert totals(fi.read_history(xlsx(donated), supply="Donated kg", demand="Crates")) == (sum(GIVEN),) * 2


def test_text_that_is_not_strictly_xml_still_reads():
    path = rewritten(plain(), lambda xml: xml.replace("</row>", '<c t="str"><v>é\x0b&#11;</v></c></row>', 1))
    assert fi.read_history(path, supply="Donated kg").supply.tolist() == GIVEN


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda xml: xml.replace("<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "damaged"),
        (lambda xml: xml.replace("<sheetData>", "<sheetData>" + "<a>" * 2000), "damaged"),
        (lambda xml: xml[: len(xml) // 2], "damaged"),
        (lambda xml: xml.replace('r="D2"', 'r="XFD1048576"'), "too large"),
    ],
)
def test_a_malformed_sheet_is_refused(change, problem):
    with pytest.raises(ValueError, match=problem):
        fi.read_history(rewritten(plain(), change))


@pytest.mark.parametrize(
    ("attributes", "text", "is_known"),
    [
        ('office:value-type="float" office:value="0"', "<text:p>#DIV/0!</text:p>", False),
        ('office:value-type="float" office:value="0"', "<text:p>Err:502</text:p>", False),
        ('office:value-type="string" office:string-value=""', "<text:p>#WERT!</text:p>", False),
        ("", "", False),
        ('office:value-type="float" office:value="0"', "<text:p>###</text:p>", True),
        ("", "<text:p/>", True),
    ],
)
def test_an_error_in_an_ods_is_no_zero(attributes, text, is_known):
    rows = [[*map(ods_cell, row)] for row in ROWS]
    rows[5][HEADER.index("Donated kg")] = (
        f'<table:table-cell table:formula="of:=1/0" {attributes}>{text}</table:table-cell>'
    )
    path = ods_of("".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows))
    assert fi.read_history(path, blank_is_zero=True).supply.tolist() == GIVEN[:4] + [0] * is_known + GIVEN[5:]
