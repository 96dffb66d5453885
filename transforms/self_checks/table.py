"""All the checks on one table, and those on what a workbook conceals."""

import polars as pl

from contracts.language import Message
from contracts.settings.reading import Dialect
from transforms.self_checks.ignored import ignored_columns
from transforms.self_checks.remark import ROWS, Read, Remark
from transforms.self_checks.stated import stated_values

_CHOOSE = Message('Set hidden = "use" or "skip" in incerta.toml')


def check_table(read: Read, dialect: Dialect) -> list[Remark]:
    """This also fills in a spike's native content, where only its stated recovery gives that."""
    if read.checked.rows.is_empty():
        return []
    return [*stated_values(read), *ignored_columns(read), *([] if dialect.hidden else _concealed(read))]


def _concealed(read: Read) -> list[Remark]:
    """People hide or strike out what they no longer believe, but a filter hides rows too."""
    grid, rows, number = read.grid, read.checked.rows, pl.col("row_number")
    if grid.is_hidden:
        return read.remark("hidden_data", rows, Message("the sheet is hidden, and its results count. {}", _CHOOSE))
    struck = {row for row, position in grid.struck_cells if position not in read.spare}
    return [
        remark
        for numbers, message in (
            (grid.hidden_rows, Message("hidden results still count ({}). {}", ROWS, _CHOOSE)),
            (struck, Message("struck-out results still count ({}). {}", ROWS, _CHOOSE)),
        )
        if numbers
        for remark in read.remark("hidden_data", rows.filter(number.is_in(list(numbers))), message)
    ]
