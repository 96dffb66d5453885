"""How a table and its columns are described. Schemas, database comments, templates and docs all come from here."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import polars as pl

from contracts.words import header_words

Type = Literal["text", "number", "integer", "boolean", "timestamp", "date"]

LARGEST = 1e100
"""Squares of squares of larger numbers overflow."""

DTYPES: dict[Type, pl.DataType] = {
    "text": pl.String(),
    "number": pl.Float64(),
    "integer": pl.Int64(),
    "boolean": pl.Boolean(),
    "timestamp": pl.Datetime("us"),
    "date": pl.Date(),
}


@dataclass(frozen=True)
class Column:
    name: str
    type: Type
    description: str
    required: bool = False
    sign: Literal["positive", "non_negative"] | None = None
    choices: tuple[str, ...] = ()
    default: str | float | bool | None = None
    in_unit: bool = False
    """A quantity in the row's unit, converted with it."""
    censoring: tuple[str, str] | None = None
    """For a result that may be censored: the columns that keep its qualifier and its limit."""
    synonyms: tuple[str, ...] = ()
    """Other headers that mean this column, where they are not those of its name in `contracts/words`."""
    is_annotation: bool = False
    """Says more about a result without making it another one. A cell that cannot be read counts as empty."""

    @property
    def other_headers(self) -> tuple[str, ...]:
        return self.synonyms or header_words(self.name)

    @property
    def dtype(self) -> pl.DataType:
        return DTYPES[self.type]

    def optional(self) -> "Column":
        return replace(self, required=False)


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    """Columns that are unique together."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly this table's columns, in order and in their types."""
        if frame.schema == self.schema:
            return frame.clone()
        return frame.select(pl.col(column.name).cast(column.dtype) for column in self.columns)

    def complete(self, frame: pl.DataFrame) -> pl.DataFrame:
        """`conform`, for a frame that leaves out optional columns."""
        absent = [c for c in self.columns if c.name not in frame.columns and not c.required]
        return self.conform(frame.with_columns(pl.lit(None, c.dtype).alias(c.name) for c in absent))
