"""Each format of workbook, with its dates, its formulas and its limit on cells."""

import datetime
import struct
import zipfile

import fairinv as fi
import pytest
import xlsxwriter
import xlwt
from made_up import DAYS, GIVEN, PEOPLE, totals

pytestmark = pytest.mark.usefixtures("folder")
HEADER = ["Date", "Donated kg", "Visitors"]
ROWS = [HEADER, *zip(map(str, DAYS), GIVEN, PEOPLE, strict=True)]
CELLS = {(row, column): value for row, values in enumerate(ROWS) for column, value in enumerate(values)}


def xls(cells):
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for (row, column), value in cells.items():
        sheet.write(row, column, value)
    book.save("a.xls")
    return "a.xls"


def archive(name, parts):
    with zipfile.ZipFile(name, "w") as file:
        for part, content in parts.items():
            file.writestr(part, content)
    return name


def ods_of(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    table = f'<office:spreadsheet><table:table table:name="A">{rows}</table:table></office:spreadsheet>'
    content = (
        f"<office:document-content {spaces}><office:body>{table}</office:body></office:document-content>"
    )
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
    }
    return archive("a.ods", parts | {"content.xml": content})


def ods_cell(value, more=""):
    if isinstance(value, str):
        return (
            f'<table:table-cell office:value-type="string" {more}><text:p>{value}</text:p></table:table-cell>'
        )
    return f'<table:table-cell office:value-type="float" office:value="{value}" {more}/>'


def ods(cells):
    rows, last_row = {}, -1
    for (row, column), value in cells.items():
        skipped = column - len(rows.setdefault(row, []))
        gap = f'<table:table-cell table:number-columns-repeated="{skipped}"/>' if skipped else ""
        rows[row].append(gap + ods_cell(value))
    xml = ""
    for row, own in rows.items():
        if row > last_row + 1:
            repeats = f'table:number-rows-repeated="{row - last_row - 1}"'
            xml += f"<table:table-row {repeats}><table:table-cell/></table:table-row>"
        xml, last_row = f"{xml}<table:table-row>{''.join(own)}</table:table-row>", row
    return ods_of(xml)


def xlsb(cells):
    def record(kind, data=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7]))
            + bytes([len(data)])
            + data
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    body = b""
    for (row, column), value in cells.items():
        place = struct.pack("<II", column, 0)
        cell = (
            record(6, place + text(value))
            if isinstance(value, str)
            else record(5, place + struct.pack("<d", value))
        )
        body += record(0, struct.pack("<I", row) + bytes(13)) + cell
    sheet = record(129) + record(148, bytes(16)) + record(145) + body + record(146) + record(130)
    book = (
        record(131)
        + record(143)
        + record(156, struct.pack("<II", 0, 1) + text("rId1") + text("A"))
        + record(144)
        + record(132)
    )
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    link = '<Relationships><Relationship Id="{}" Type="' + kinds + '{}" Target="{}"/></Relationships>'
    return archive(
        "a.xlsb",
        {
            "_rels/.rels": link.format("rId1", "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link.format("rId1", "worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet,
        },
    )


@pytest.mark.parametrize("save", [xls, ods, xlsb])
def test_each_format_is_read_and_a_sparse_sheet_is_refused(save):
    assert totals(fi.read_history(save(CELLS))) == (sum(GIVEN), sum(PEOPLE))
    with pytest.raises(ValueError, match="too large.*row 65,536"):
        fi.read_history(save(CELLS | {(65535, 255): 1}))


def test_a_huge_repeat_is_refused():
    cell = ods_cell(1, 'table:number-columns-repeated="16000"')
    with pytest.raises(ValueError, match="too large"):
        fi.read_history(
            ods_of(f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>')
        )


def test_a_merged_date_in_an_ods_covers_its_rows():
    rows = ["".join(map(ods_cell, HEADER))]
    for day, given, people in ROWS[1:]:
        rows.append(ods_cell(day, 'table:number-rows-spanned="2"') + ods_cell(given) + ods_cell(people))
        rows.append("<table:covered-table-cell/>" + ods_cell(1) + ods_cell(2))
    history = fi.read_history(ods_of("".join(f"<table:table-row>{row}</table:table-row>" for row in rows)))
    assert totals(history) == (sum(GIVEN) + 40, sum(PEOPLE) + 80)


def xlsx(donated, **options):
    with xlsxwriter.Workbook("a.xlsx", {"default_date_format": "yyyy-mm-dd", **options}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEADER, "Crates"])
        for row, (day, given, people) in enumerate(zip(DAYS, GIVEN, PEOPLE, strict=True), 1):
            sheet.write_row(row, 0, [datetime.datetime.combine(day, datetime.time()), None, people, given])
            donated(sheet, row, given)
    return "a.xlsx"


def test_dates_counted_from_1904():
    history = fi.read_history(xlsx(lambda sheet, row, given: sheet.write(row, 1, given), date_1904=True))
    assert history.dates.tolist() == DAYS


def test_a_formula_is_read_only_if_it_was_worked_out():
    with pytest.raises(ValueError, match="formulas that were never worked out"):
        fi.read_history(xlsx(lambda sheet, row, _: sheet.write_formula(row, 1, f"=2*D{row + 1}")))
    path = xlsx(
        lambda sheet, row, given: sheet.write_formula(row, 1, f"=2*D{row + 1}", None, 2 * given * (row > 1))
    )
    assert fi.read_history(path).supply.sum() == 2 * sum(GIVEN[1:])
