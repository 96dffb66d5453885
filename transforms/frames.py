"""Work on long frames without copying them."""

from collections.abc import Sequence

import polars as pl


def looked_up(rows: pl.DataFrame, table: pl.DataFrame, on: Sequence[str]) -> pl.DataFrame:
    """A left join to a table that has one row a key. Only the keys go through the join; the other columns stay put."""
    found = rows.lazy().select(on).join(table.lazy(), on=on, how="left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(found.drop(on).collect().rechunk().get_columns())


def by_id(table: pl.DataFrame, key: str, column: str) -> pl.Expr:
    """`column` for each row's `key`, a small whole number that `table` has once at most. It is quicker than a join."""
    size = table.select(pl.col(key).max().fill_null(0) + 1).item()
    slots = table[column].clear(size).scatter(table[key], table[column])
    return pl.lit(slots).gather(pl.col(key), null_on_oob=True)


def with_streamed(rows: pl.DataFrame, **columns: pl.Expr) -> pl.DataFrame:
    """`with_columns`, worked out piece by piece, so that the steps on the way stay in the processor's cache."""
    return rows.with_columns(rows.lazy().select(**columns).collect().rechunk().get_columns())


def filled(frame: pl.DataFrame) -> list[str]:
    """The columns that hold anything. Most optional columns never do, and need not be stored or scanned."""
    return [column.name for column in frame.iter_columns() if column.null_count() < frame.height]
