"""Work on long frames without copying them."""

from collections.abc import Sequence

import polars as pl


def looked_up(rows: pl.DataFrame, table: pl.DataFrame, on: Sequence[str]) -> pl.DataFrame:
    """A left join to a table that has one row a key. Only the keys go through the join; the other columns stay put."""
    found = rows.lazy().select(on).join(table.lazy(), on=on, how="left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(found.drop(on).collect().get_columns())


def filled(frame: pl.DataFrame) -> list[str]:
    """The columns that hold anything. Most optional columns never do, and need not be stored or scanned."""
    return [column.name for column in frame.iter_columns() if column.null_count() < frame.height]
