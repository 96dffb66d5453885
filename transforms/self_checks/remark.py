"""What the checks on a file work from, and what they give."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import polars as pl

from contracts.language import Message
from transforms.cells.numbers import parse_numbers
from transforms.descriptions.planning import Plan
from transforms.tables.grid import Grid
from transforms.tables.rows import Checked, TextTable

NAMED = 5
ROWS = "{rows}"
"""As a value of a remark's message, it stands for the rows that the remark is about."""


class Remark(NamedTuple):
    """A doubt on the series that have rows of this kind, and of these analytes, in the sheet."""

    code: str
    kind: str
    analytes: tuple[str, ...]
    message: str


@dataclass
class Read:
    """One route's rows, before and after parsing."""

    grid: Grid
    rows: pl.DataFrame
    """All the data rows under the header, as the file has them."""
    plan: Plan
    table: TextTable
    checked: Checked
    spare: dict[int, str]
    """The positions and headers that the route does not read."""
    decimal_mark: str | None

    @cached_property
    def _places(self) -> pl.Series:
        return self.rows["row_number"].search_sorted(self.checked.rows["row_number"])

    def kept_cells(self) -> pl.DataFrame:
        """The text of the rows that were accepted, under our column names."""
        return self.table.cells if self.checked.is_kept is None else self.table.cells.filter(self.checked.is_kept)

    def cells_at(self, position: int) -> pl.Series:
        """A column of the file, beside the rows that were accepted."""
        return self.rows[str(position)].gather(self._places)

    def numbers_at(self, position: int) -> pl.Series:
        """A unit after a number is passed over."""
        cells = self.cells_at(position).str.replace(r"(\d) ?[^\d\s.,eE][^\d]*$", "${1}")
        return parse_numbers(cells, self.decimal_mark)["number"]

    def remark(self, code: str, rows: pl.DataFrame, message: str) -> list[Remark]:
        """About the analytes of these rows, if there are any that count. `ROWS` in the message names them."""
        rows = rows.filter(pl.col("excluded").is_null())
        if rows.is_empty():
            return []
        numbers = rows["row_number"].unique().sort()
        where = Message("rows {}" if len(numbers) > 1 else "row {}", some(numbers.head(NAMED + 1)))
        analytes = tuple(rows["analyte"].unique().sort())
        return [Remark(code, self.checked.kind.name, analytes, _naming(message, where))]


def _naming(message: str, where: Message) -> str:
    if not isinstance(message, Message):
        return message.replace(ROWS, where)
    values = (
        where if value is ROWS else _naming(value, where) if isinstance(value, Message) else value
        for value in message.values
    )
    return Message(message.template, *values)


def some(things: Iterable[object], most: int = NAMED, between: str = ", ") -> str:
    listed = list(map(str, things))
    return between.join([*listed[:most], *["…"] * (len(listed) > most)])
