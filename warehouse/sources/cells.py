"""Typed cells, from workbooks and databases, as grids of text. No digit is lost on the way."""

from collections.abc import Iterable, Sequence
from datetime import datetime, time
from decimal import Decimal

import polars as pl

from transforms.cells.text import TYPED
from transforms.tables.grid import Grid, typed_grid
from warehouse.sources import limits

Rows = dict[int, list[str | None]]
"""The rows that hold something, by their number."""
Merge = tuple[int, int, int]
"""Cells merged downwards: the position, the first row and the last."""


def cell_text(value: object, *, is_percent: bool = False) -> str | None:
    if value is None or isinstance(value, str):
        return value or None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | Decimal):
        if is_percent:
            return f"{TYPED}{Decimal(str(value)).scaleb(2):f}%"
        return TYPED + str(value).removesuffix(".0")
    if isinstance(value, datetime):
        return str(value.date()) if value.time() == time() and not value.tzinfo else value.isoformat(" ")
    return str(value)


def shows_percent(number_format: str | None) -> bool:
    """A percent sign in quotes, or after a backslash, is only text."""
    return bool(number_format and "%" in "".join(number_format.replace("\\%", "").split('"')[::2]))


def keep_row(rows: Rows, number: int, cells: Iterable[str | None]) -> None:
    row = list(cells)
    while row and row[-1] is None:
        row.pop()
    if row:
        limits.check_columns(len(row))
        rows[number] = row


def sheet_grid(name: str, rows: Rows, merges: Sequence[Merge] = ()) -> Grid:
    """A merged cell holds for every row that it spans."""
    width = max(map(len, rows.values()), default=1)
    limits.check_cells(width * len(rows))
    for row in rows.values():
        row.extend([None] * (width - len(row)))
    last_row = max(rows, default=0)
    for position, first, last in merges:
        if first in rows and position < width:
            for number in filter(rows.__contains__, range(first + 1, min(last, last_row) + 1)):
                rows[number][position] = rows[first][position]
    cells = pl.DataFrame(list(rows.values()), {str(at): pl.String for at in range(width)}, orient="row")
    return Grid(cells.insert_column(0, pl.Series("row_number", list(rows), pl.Int64)), sheet=name)


def frame_grid(frame: pl.DataFrame) -> Grid:
    limits.check_columns(frame.width)
    return typed_grid(frame)
