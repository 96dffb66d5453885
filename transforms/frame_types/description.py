"""How a frame that passes between modules is described."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import polars as pl

from contracts.columns import Column, Table
from contracts.published.fields import SERIES_NAMES

ADDED_WHEN_PUBLISHED = (*SERIES_NAMES, "series_key", "run_id")
SERIES_ID = Column("series_id", "integer", "The series, by its position in the frame of all series.")


@dataclass(frozen=True)
class ListColumn:
    """A column whose cells are lists. No input or published table has one."""

    name: str
    items: pl.DataType
    description: str

    @property
    def dtype(self) -> pl.DataType:
        return pl.List(self.items)


AnyColumn = Column | ListColumn


@dataclass(frozen=True, eq=False)
class Frame:
    """A column of type `integer` may have any width, and one of type `text` may be categorical."""

    row: str
    """What one row is."""
    made_by: str
    """The function that makes the frame, by its path under `transforms`."""
    columns: tuple[AnyColumn, ...]
    key: tuple[str, ...] = ()
    """Columns that are unique together."""
    optional: tuple[AnyColumn, ...] = ()
    """Columns that the frame has only in some laboratories, or only from some step on."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in (*self.columns, *self.optional)]

    @property
    def schema(self) -> pl.Schema:
        """Of the columns that it always has, to make a frame from. `series_id` is 32 bits wide everywhere."""
        return pl.Schema({one.name: pl.Int32() if one is SERIES_ID else one.dtype for one in self.columns})

    def only(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Drop the working columns that are no part of this description."""
        return frame.select(filter(set(self.names).__contains__, frame.columns))


@dataclass(frozen=True, eq=False)
class FramesByName:
    """The description of a dictionary of frames."""

    frames: dict[str, Frame]


def pick(source: Table | Frame, *names: str) -> tuple[AnyColumn, ...]:
    """These columns, as another table or frame describes them."""
    by_name = {column.name: column for column in source.columns}
    return tuple(by_name[name] for name in names)


def all_but(source: Table | Frame, *names: str) -> tuple[AnyColumn, ...]:
    return tuple(column for column in source.columns if column.name not in names)


def as_floats(columns: Iterable[AnyColumn], *names: str) -> tuple[AnyColumn, ...]:
    """The named counts are kept as floats for the arithmetic, and become integers when they are published."""
    return tuple(
        replace(column, type="number") if isinstance(column, Column) and column.name in names else column
        for column in columns
    )


def like_published(
    table: Table,
    made_by: str,
    *more: AnyColumn,
    without: tuple[str, ...] = (),
    floats: tuple[str, ...] = (),
    optional: tuple[AnyColumn, ...] = (),
) -> Frame:
    """A published table before it is published: by `series_id`, with `more` columns and `without` some of its own.

    Its columns in log10 are added only after `estimate`, so they are optional.
    """
    own = as_floats(all_but(table, *ADDED_WHEN_PUBLISHED, *without), *floats)
    key = ("series_id", *(name for name in table.key if name not in ADDED_WHEN_PUBLISHED)) if table.key else ()
    return Frame(
        table.description,
        made_by,
        (SERIES_ID, *(column for column in own if not column.name.endswith("_log")), *more),
        key,
        (*(column for column in own if column.name.endswith("_log")), *optional),
    )
