"""Excel workbooks, cell by cell: the quicker readers drop error cells and percent formats."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from datetime import time
from typing import Any

from transforms.tables.grid import Grid
from warehouse.sources import limits
from warehouse.sources.cells import Merge, Rows, cell_text, keep_row, sheet_grid, shows_percent

NOT_CALCULATED = "#NOTCALCULATED!"
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*>\s*<f[^>]*?(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v></v>)?\s*</c>'
)


def read_xlsx(data: bytes, is_wanted: Callable[[str], bool]) -> Iterator[Grid]:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that we do not read
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        grids = [_xlsx_sheet(sheet) for sheet in book.worksheets if is_wanted(sheet.title)]
    yield from grids


def _xlsx_sheet(sheet: Any) -> Grid:
    from openpyxl.utils import column_index_from_string

    def text(cell: Any) -> str | None:
        is_number = cell.value is not None and cell.data_type == "n"
        return cell_text(cell.value, is_percent=is_number and shows_percent(cell.number_format))

    sheet.reset_dimensions()  # some programs write a wrong size
    rows: Rows = {}
    for number, cells in enumerate(sheet.iter_rows(), 1):
        limits.check_rows(number)
        keep_row(rows, number, map(text, cells))
    with sheet._get_source() as source:
        xml = source.read()
    for letters, number in _UNCALCULATED.findall(xml) if b"<f" in xml else ():
        position, row = column_index_from_string(letters.decode()) - 1, rows.get(int(number))
        if row is not None and position < limits.COLUMNS:
            row.extend([None] * (position + 1 - len(row)))
            row[position] = NOT_CALCULATED
    merges = [
        (column_index_from_string(c.decode()) - 1, int(first), int(last)) for c, first, last in _MERGE.findall(xml)
    ]
    return sheet_grid(sheet.title, rows, merges)


def read_xls(data: bytes, is_wanted: Callable[[str], bool]) -> Iterator[Grid]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def text(cell: Any) -> str | None:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return cell_text(moment.time() if cell.value < 1 and moment.time() != time() else moment)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        return cell_text(value, is_percent=shows_percent(number_format and number_format.format_str))

    for sheet in filter(lambda sheet: is_wanted(sheet.name), book.sheets()):
        rows: Rows = {}
        for index in range(sheet.nrows):
            keep_row(rows, index + 1, map(text, sheet.row(index)))
        merges: list[Merge] = [(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]
        yield sheet_grid(sheet.name, rows, merges)
