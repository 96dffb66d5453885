"""A file of results, written again with the new columns after the user's own."""

import codecs
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from contracts.errors import Refusal
from transforms.cells.text import TYPED
from transforms.tables.grid import Grid
from warehouse.durable import drafted
from warehouse.lab import Lab
from warehouse.publication.files import defused
from warehouse.publication.reader import open_published
from warehouse.publication.spreadsheet import new_workbook
from warehouse.results.annotation import annotate, find_results
from warehouse.sources import limits
from warehouse.sources.formats import read_grids

_NUMERIC = (
    "expanded_u",
    "expanded_u_pct",
    "coverage_factor",
    "probability_of_conformity",
    "run_id",
    "approval_id",
    "interval_low",
    "interval_high",
    "expanded_u_log",
)
_ROUNDED = ("reported_value", "reported_u", "reported_low", "reported_high")


def annotate_file(
    lab: Lab, source: Path, target: Path, asked: dict[str, Any], *, nightly: bool = False
) -> tuple[int, dict[str, int]]:
    """Returns how many results there were, and how many got each reason instead of a number."""
    dialect = lab.settings().defaults
    limits.check_size(source.stat().st_size)
    data = source.read_bytes()
    grids = read_grids(data, dialect.encoding)
    if any(grid.member for grid in grids):
        raise Refusal("it is a zip. Unpack it, and name the file of results")
    is_workbook = target.suffix.lower() == ".xlsx"
    sheets, reasons = [], []
    with open_published(lab) as database:
        for grid in grids:
            if found := find_results(grid):
                header_row, headers, mapping = found
                added, mark = annotate(
                    database, grid, header_row, mapping, asked, dialect.decimal_mark, nightly=nightly
                )
                reasons.append(added["reason"])
                sheets.append((grid, _beside(grid, header_row, headers, _as_cells(added, mark, is_workbook))))
            elif is_workbook:
                sheets.append((grid, grid.cells))
    if not reasons:
        raise Refusal("no row has the headers analyte and value. Rename them")
    if len(sheets) > 1 and not is_workbook:
        raise Refusal("it has results on several sheets. Name an .xlsx file with -o")
    with drafted(target) as draft:
        if is_workbook:
            _write_workbook(draft, sheets)
        else:
            _write_text(draft, *sheets[0], had_bom=data.startswith(codecs.BOM_UTF8))
    every = pl.concat(reasons)
    return len(every), dict(every.drop_nulls().value_counts(sort=True).rows())


def _as_cells(added: pl.DataFrame, mark: str | None, is_workbook: bool) -> pl.DataFrame:
    """As text in the file's own decimal mark. The rounded figures stay text in a workbook, to keep their zeros."""
    numeric = [name for name in _NUMERIC if name in added.columns]
    cells = added.with_columns(pl.col(*numeric, "includes_sampling").cast(pl.String))
    if is_workbook:
        cells = cells.with_columns((TYPED + pl.col(name)).alias(name) for name in numeric)
    in_mark = (
        [*(name for name in _ROUNDED if name in added.columns), *([] if is_workbook else numeric)]
        if mark == ","
        else []
    )
    return cells.with_columns(pl.col(in_mark).str.replace(".", ",", literal=True))


def _beside(grid: Grid, header_row: int, headers: list[str], added: pl.DataFrame) -> pl.DataFrame:
    taken = {header.lower() for header in headers}
    names = {name: f"{name}_incerta" if name in taken else name for name in added.columns[1:]}
    titled = pl.concat([pl.DataFrame([{"row_number": header_row, **names}]), added], how="vertical_relaxed")
    return grid.cells.join(titled, on="row_number", how="left", maintain_order="left")


def _write_text(path: Path, grid: Grid, cells: pl.DataFrame, *, had_bom: bool) -> None:
    """In UTF-8. Excel needs a byte-order mark to know that, so only a file that came as UTF-8 without one has none."""
    text = cells.drop("row_number")
    if grid.delimiter is None:
        text = text.select(pl.all().str.strip_prefix(TYPED))
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8 if had_bom or grid.encoding != "utf-8" else b"")
        defused(text).write_csv(file, include_header=False, separator=grid.delimiter or ",")


def _write_workbook(path: Path, sheets: list[tuple[Grid, pl.DataFrame]]) -> None:
    with new_workbook(path) as book:
        styles = {
            name: book.add_format({"num_format": form})
            for name, form in (("%", "0.0#%"), ("day", "yyyy-mm-dd"), ("time", "yyyy-mm-dd hh:mm:ss"))
        }
        for grid, cells in sheets:
            sheet = book.add_worksheet(grid.sheet and grid.sheet[:31])
            offset = int(cells["row_number"][:1].to_list() != [0])
            limits.check_rows(cells.height)
            for number, *row in cells.iter_rows():
                for position, cell in enumerate(row):
                    if cell is not None:
                        value, style = _typed(cell, is_from_text=grid.delimiter is not None)
                        sheet.write(number - offset, position, value, styles.get(style))


def _typed(cell: str, *, is_from_text: bool) -> tuple[object, str]:
    """Numbers and dates of a workbook as they were. The cells of a text file stay text."""
    if cell.startswith(TYPED):
        return (float(cell[1:-1]) / 100, "%") if cell.endswith("%") else (float(cell[1:]), "")
    if not is_from_text and cell[4:5] == "-" and len(cell) in (10, 19):
        try:
            return datetime.fromisoformat(cell), "day" if len(cell) == 10 else "time"
        except ValueError:
            pass
    return cell, ""
