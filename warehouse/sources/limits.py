"""Limits on input, far above real use. They make a wrong file a quick refusal."""

import polars as pl

from contracts.errors import Refusal
from contracts.language import Count, Message

MIB = 1024**2
FILE_BYTES = 1024 * MIB
UNPACKED_BYTES = 256 * MIB
PAGE_BYTES = 32 * MIB
PAGE_CELLS = 5_000_000
MEMBERS = 500
WORKBOOK_PARTS = 20_000
ZIP_DEPTH = 2
COLUMNS = 2_000
SHEET_ROWS = 1_048_576
CELLS = 200_000_000
CELL_CHARACTERS = 32_767
_SPLIT = Message("Split it")


def _check(count: int, limit: int, what: str, advice: str = _SPLIT) -> None:
    if count > limit:
        raise Refusal(Message("it has {} {}, and the limit is {}. {}", Count(count), what, Count(limit), advice))


def check_size(size: int) -> None:
    _check(-(-size // MIB), FILE_BYTES // MIB, Message("MiB"))


def check_unpacked(size: int) -> None:
    _check(-(-size // MIB), UNPACKED_BYTES // MIB, Message("MiB when unpacked"), Message("Split it, or save it as CSV"))


def check_page_size(size: int) -> None:
    _check(-(-size // MIB), PAGE_BYTES // MIB, Message("MiB"), Message("Split it, or save it as CSV"))


def check_members(count: int, limit: int = MEMBERS) -> None:
    _check(count, limit, Message("files in it"))


def check_depth(depth: int) -> None:
    _check(depth, ZIP_DEPTH, Message("zips, one inside another"), Message("Unpack the outer one"))


def check_columns(width: int) -> None:
    _check(width, COLUMNS, Message("columns"), Message("Export only the QC columns"))


def check_rows(number: int) -> None:
    _check(number, SHEET_ROWS, Message("rows in a sheet"))


def check_cells(count: int, limit: int = CELLS) -> None:
    _check(count, limit, Message("cells"))


def check_cell_lengths(cells: pl.DataFrame) -> None:
    for position, column in enumerate(cells.drop("row_number"), 1):
        if (column.str.len_bytes() > CELL_CHARACTERS).any():
            lengths = column.str.len_chars()
            row = lengths.arg_max() or 0
            where = Message("characters in the cell at row {}, column {}", cells["row_number"][row], position)
            _check(lengths[row], CELL_CHARACTERS, where, Message("Shorten it"))
