"""Excel workbooks, cell by cell: the quicker readers drop error cells, formats and what is hidden."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import time
from typing import Any

from transforms.tables.grid import Grid
from warehouse.sources import limits
from warehouse.sources.cells import Merge, Rows, cell_text, keep_row, sheet_grid
from warehouse.sources.number_formats import number_text

NOT_CALCULATED = "#NOTCALCULATED!"
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*>\s*<f[^>]*?(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v>([^<]*)</v>)?\s*</c>'
)
_STRICT = b"http://purl.oclc.org/ooxml/"
_STRICT_NAMES = {
    _STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    _STRICT + b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
    b' conformance="strict"': b"",
}


def read_xlsx(data: bytes, is_wanted: Callable[[str], bool]) -> Iterator[Grid]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as package:
        about = package.read(next(name for name in package.namelist() if name.endswith("workbook.xml")))
        was_calculated = any(name.endswith("calcChain.xml") for name in package.namelist())
        file = _as_transitional(package) if _STRICT in about else io.BytesIO(data)
    awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', about)) and not was_calculated
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that we do not read
        book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
        grids = [_xlsx_sheet(sheet, awaits_calculation) for sheet in book.worksheets if is_wanted(sheet.title)]
    yield from grids


def _as_transitional(package: zipfile.ZipFile) -> io.BytesIO:
    """Strict Open XML differs, in what we read, only by the names of its namespaces."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for member in package.infolist():
            content = package.read(member)
            for strict, usual in _STRICT_NAMES.items():
                content = content.replace(strict, usual)
            copy.writestr(member.filename, content)
    return file


def _xlsx_sheet(sheet: Any, awaits_calculation: bool) -> Grid:
    """Through openpyxl's parser, which gives only the cells that exist. Its rows are padded out to the last format."""
    from openpyxl.utils import column_index_from_string
    from openpyxl.worksheet._reader import WorkSheetParser

    book, styles = sheet.parent, _xlsx_styles(sheet.parent)
    with sheet._get_source() as source:
        xml = source.read()
    parser = WorkSheetParser(
        io.BytesIO(xml), sheet._shared_strings, data_only=True, epoch=book.epoch, date_formats=book._date_formats,
        timedelta_formats=book._timedelta_formats,
    )  # fmt: skip
    rows: Rows = {}
    struck = set()
    for number, cells in parser.parse():
        limits.check_rows(number)
        texts = {}
        for cell in cells:
            if (value := cell["value"]) is not None:
                number_format, is_struck = styles.get(cell["style_id"], (None, False))
                texts[cell["column"]] = (
                    number_text(value, number_format) if cell["data_type"] == "n" else cell_text(value)
                )
                if is_struck:
                    struck.add((number, cell["column"] - 1))
        limits.check_columns(max(texts, default=0))
        keep_row(rows, number, map(texts.get, range(1, max(texts, default=0) + 1)))
    for letters, number, saved in _FORMULA.findall(xml) if b"<f" in xml else ():
        position, row = column_index_from_string(letters.decode()) - 1, rows.get(int(number))
        if row is not None and position < limits.COLUMNS and (not saved or (awaits_calculation and saved == b"0")):
            row.extend([None] * (position + 1 - len(row)))
            row[position] = NOT_CALCULATED
    merges = [
        (column_index_from_string(c.decode()) - 1, int(first), int(last)) for c, first, last in _MERGE.findall(xml)
    ]
    hidden = {int(number) for number, row in parser.row_dimensions.items() if row.get("hidden") in ("1", "true")}
    return replace(
        sheet_grid(sheet.title, rows, merges),
        is_hidden=sheet.sheet_state != "visible", hidden_rows=frozenset(hidden), struck_cells=frozenset(struck),
    )  # fmt: skip


def _xlsx_styles(book: Any) -> dict[int, tuple[str | None, bool]]:
    """Each style's number format, and whether its font is struck out."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE

    formats = BUILTIN_FORMATS | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    struck = {number for number, font in enumerate(book._fonts) if font.strike}
    return {at: (formats.get(style.numFmtId), style.fontId in struck) for at, style in enumerate(book._cell_styles)}


def read_xls(data: bytes, is_wanted: Callable[[str], bool]) -> Iterator[Grid]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    struck_styles = {number for number, style in enumerate(book.xf_list) if book.font_list[style.font_index].struck_out}

    def text(cell: Any) -> str | None:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return cell_text(moment.time() if cell.value < 1 and moment.time() != time() else moment)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return number_text(cell.value, number_format and number_format.format_str)
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for sheet in filter(lambda sheet: is_wanted(sheet.name), book.sheets()):
        rows: Rows = {}
        struck: set[tuple[int, int]] = set()
        for number in range(1, sheet.nrows + 1):
            cells = sheet.row(number - 1)
            keep_row(rows, number, map(text, cells))
            struck |= {(number, at) for at, cell in enumerate(cells) if cell.xf_index in struck_styles and cell.value}
        merges: list[Merge] = [(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]
        hidden = {index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden}
        yield replace(
            sheet_grid(sheet.name, rows, merges),
            is_hidden=bool(sheet.visibility), hidden_rows=frozenset(hidden), struck_cells=frozenset(struck),
        )  # fmt: skip
