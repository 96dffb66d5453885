"""What a workbook shows, hides or never calculated."""

import io
import re
import zipfile

import pytest
import xlsxwriter
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.style import Style, TableProperties, TextProperties
from odf.table import Table, TableCell, TableRow
from odf.text import P

from tests.support.reading import grids, read, zipped
from warehouse.sources.number_formats import number_text

HEADER = ["analyte", "material", "date", "value"]
ROWS = [HEADER, *(["Pb", "QC", "2024-01-15", x] for x in (1, 2, 3, 4))]
"""In each format below, 2 is hidden, 3 is struck out, 4 shows as <4.0, and a hidden sheet holds 1 again."""


def written(fill):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        fill(book, book.add_worksheet("Shown"))
    return file.getvalue()


def xlsx():
    def fill(book, sheet):
        formats = {3: book.add_format({"font_strikeout": True}), 4: book.add_format({"num_format": '"<"0.0'})}
        copy = book.add_worksheet("Copy")
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row, formats.get(number))
            copy.write_row(number, 0, row if number < 2 else [])
        sheet.set_row(2, options={"hidden": True})
        copy.hide()

    return written(fill)


def xls():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, copy = book.add_sheet("Shown"), book.add_sheet("Copy")
    styles = {3: xlwt.easyxf("font: struck_out on"), 4: xlwt.easyxf(num_format_str='"<"0.0')}
    for number, row in enumerate(ROWS):
        for at, cell in enumerate(row):
            sheet.write(number, at, cell, styles.get(number, xlwt.Style.default_style))
            copy.write(number, at, cell if number < 2 else None)
    sheet.row(2).hidden, copy.visibility = True, 1
    book.save(file)
    return file.getvalue()


def ods():
    book, file = OpenDocumentSpreadsheet(), io.BytesIO()
    struck, hidden = Style(name="struck", family="table-cell"), Style(name="hidden", family="table")
    struck.addElement(TextProperties(textlinethroughstyle="solid"))
    hidden.addElement(TableProperties(display="false"))
    for style in (struck, hidden):
        book.automaticstyles.addElement(style)
    for sheet, rows in ((Table(name="Shown"), ROWS), (Table(name="Copy", stylename=hidden), ROWS[:2])):
        for number, cells in enumerate(rows):
            row = TableRow(visibility="collapse" if number == 2 else "visible")
            for value in cells:
                kind = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
                cell = TableCell(**kind, **({"stylename": struck} if number == 3 else {}))
                cell.addElement(P(text="<4.0" if value == 4 else str(value)))
                row.addElement(cell)
            sheet.addElement(row)
        book.spreadsheet.addElement(sheet)
    book.write(file)
    return file.getvalue()


def strict():
    with zipfile.ZipFile(io.BytesIO(xlsx())) as package:
        parts = {name: package.read(name).decode() for name in package.namelist()}
    for name in ("spreadsheetml/2006/main", "officeDocument/2006/relationships"):
        new = "http://purl.oclc.org/ooxml/" + name.replace("/2006", "")
        parts = {part: text.replace(f"http://schemas.openxmlformats.org/{name}", new) for part, text in parts.items()}
    return zipped(parts)


@pytest.mark.parametrize("write", [xlsx, xls, ods, strict])
def test_what_is_concealed_is_a_doubt_until_a_person_says(write):
    found = read(write())
    assert found.rows("control_results", "value", "censoring_limit") == [
        (1, None),
        (2, None),
        (3, None),
        (None, 4),
        (1, None),
    ]
    assert [doubt.split(". ")[0] for doubt in found.doubts] == [
        "hidden_data: hidden results still count (row 3)",
        "hidden_data: struck-out results still count (row 4)",
        "hidden_data: the sheet is hidden, and its results count",
    ]
    skipped, used = (read(write(), settings=f'hidden = "{choice}"') for choice in ("skip", "use"))
    assert (skipped.rows("control_results", "value"), skipped.doubts) == ([1, None], [])
    assert (used.counts, used.doubts) == ({"control_results": 5}, [])


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (0.01, '[<0.05]"<0.05";0.00', "<0.05"),
        (0.07, '[<0.05]"<0.05";0.00', "0.07"),
        (0.05, "\\<0.00", "<0.05"),
        (120, '[>100]">100";General', ">100"),
        (0, '0.00;-0.00;"ND"', "ND"),
        (-1, '0.00;-0.00;"ND"', "-1"),
        (5, '[Red][<10]0.0" mg";0.0', "5"),
    ],
)
def test_a_format_can_censor(value, number_format, text):
    assert number_text(value, number_format).replace("\x1f", "") == text


def test_a_formula_that_was_saved_as_zero_is_not_a_zero():
    def fill(_, sheet):
        for number, row in enumerate([HEADER, [*ROWS[1][:3], "=1+1"], [*ROWS[1][:3], 0]]):
            sheet.write_row(number, 0, row)

    found = read(written(fill))
    assert (found.rows("control_results", "value"), "spreadsheet error" in found.rejects[0]) == ([0], True)


def test_formats_in_the_last_column_add_no_cells():
    def fill(book, sheet):
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
            sheet.write_blank(number, 16383, None, book.add_format({"bold": True}))

    assert grids(written(fill))[0].positions == ["0", "1", "2", "3"]


def test_cells_without_an_address_are_read_by_their_place():
    with zipfile.ZipFile(io.BytesIO(xlsx())) as package:
        parts = {name: re.sub(rb'<c r="\w+"', b"<c", package.read(name)) for name in package.namelist()}
    assert grids(zipped(parts))[0].cells.equals(grids(xlsx())[0].cells)
