"""Limits on input, far above real use. They make a wrong file a quick refusal."""

import polars as pl

from contracts.errors import Refusal

MIB = 1024**2
FILE_BYTES = 1024 * MIB
UNPACKED_BYTES = 256 * MIB
MEMBERS = 500
WORKBOOK_PARTS = 20_000
ZIP_DEPTH = 2
COLUMNS = 2_000
SHEET_ROWS = 1_048_576
CELLS = 200_000_000
CELL_CHARACTERS = 32_767


def _check(count: int, limit: int, what: str, advice: str = "Split it") -> None:
    if count > limit:
        raise Refusal(f"it has {count:,} {what}, and the limit is {limit:,}. {advice}")


def check_size(size: int) -> None:
    _check(-(-size // MIB), FILE_BYTES // MIB, "MiB")


def check_unpacked(size: int) -> None:
    _check(-(-size // MIB), UNPACKED_BYTES // MIB, "MiB when unpacked", "Split it, or save it as CSV")


def check_members(count: int, limit: int = MEMBERS) -> None:
    _check(count, limit, "files in it")


def check_depth(depth: int) -> None:
    _check(depth, ZIP_DEPTH, "zips, one inside another", "Unpack the outer one")


def check_columns(width: int) -> None:
    _check(width, COLUMNS, "columns", "Export only the QC columns")


def check_rows(number: int) -> None:
    _check(number, SHEET_ROWS, "rows in a sheet")


def check_cells(count: int) -> None:
    _check(count, CELLS, "cells")


def check_cell_lengths(cells: pl.DataFrame) -> None:
    for position, column in enumerate(cells.drop("row_number"), 1):
        if (column.str.len_bytes() > CELL_CHARACTERS).any():
            lengths = column.str.len_chars()
            row = lengths.arg_max() or 0
            where = f"characters in the cell at row {cells['row_number'][row]}, column {position}"
            _check(lengths[row], CELL_CHARACTERS, where, "Shorten it")
