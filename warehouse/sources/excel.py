"""Excel workbooks, cell by cell: the quicker readers drop error cells, formats and what is hidden."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import time
from typing import Any

import polars as pl

from transforms.tables.grid import Grid
from warehouse.sources import limits
from warehouse.sources.cells import Merge, Rows, cell_text, keep_row, sheet_grid
from warehouse.sources.number_formats import number_text
from warehouse.sources.sheet_xml import filled_cells

NOT_CALCULATED = "#NOTCALCULATED!"
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*>\s*<f[^>]*?(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v>([^<]*)</v>)?\s*</c>'
)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"')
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
    from openpyxl.utils import column_index_from_string

    def position(letters: bytes) -> int:
        return int(column_index_from_string(letters.decode())) - 1

    with sheet._get_source() as source:
        xml = source.read()
    cells = filled_cells(sheet, xml)
    unknown = [
        (int(number), position(letters), NOT_CALCULATED, False)
        for letters, number, saved in (_FORMULA.findall(xml) if b"<f" in xml else ())
        if (not saved or (awaits_calculation and saved == b"0")) and position(letters) < limits.COLUMNS
    ]
    formulas = pl.DataFrame(unknown, cells.schema, orient="row")
    whole = pl.concat([cells, formulas.join(cells, on="row_number", how="semi")]) if unknown else cells
    grid = _side_by_side(whole, sheet.title)
    merged = _MERGE.findall(xml, max(xml.rfind(b"sheetData>"), 0))  # they are listed after the cells
    if merges := [(position(letters), int(first), int(last)) for letters, first, last in merged]:
        grid = sheet_grid(sheet.title, {number: list(row) for number, *row in grid.cells.iter_rows()}, merges)
    return replace(
        grid,
        is_hidden=sheet.sheet_state != "visible",
        hidden_rows=frozenset(map(int, _HIDDEN_ROW.findall(xml) if b"hidden=" in xml else ())),
        struck_cells=frozenset(cells.filter("is_struck").select("row_number", "position").rows()),
    )


def _side_by_side(cells: pl.DataFrame, name: str) -> Grid:
    """The grid of a sheet, from its list of cells. If a sheet has two cells at one place, the later one counts."""
    numbers, width = cells["row_number"].unique().sort(), cells["position"].to_numpy().max(initial=0) + 1
    limits.check_cells(width * len(numbers))
    empty = pl.repeat(None, len(numbers), dtype=pl.String, eager=True)
    by_position = {
        at: own.unique("row_number", keep="last", maintain_order=True) for (at,), own in cells.group_by("position")
    }
    columns = {
        at: own["text"]
        if own["row_number"].equals(numbers)
        else empty.clone().scatter(numbers.search_sorted(own["row_number"]), own["text"])
        for at, own in by_position.items()
    }
    return Grid(pl.DataFrame({"row_number": numbers} | {str(at): columns.get(at, empty) for at in range(width)}), name)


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
