"""After an upgrade: whether an earlier reader stored what today's makes of the same bytes."""

from typing import TYPE_CHECKING, Any

import polars as pl

from contracts.inputs import KINDS
from warehouse.database import Connection, select

if TYPE_CHECKING:
    from transforms.reading.layout import Understanding

READER = 4
"""Raise this when a file that was read before can now be read otherwise."""


def still_holds(store: Connection, delivery: dict[str, Any], sheets: list["Understanding"]) -> bool:
    """Whether the stored rows equal what the file gives now. Columns that only annotate a row are not compared."""
    tables = [(sheet.sheet, table) for sheet in sheets for table in sheet.tables]
    counts = sum(table.rows.height for _, table in tables), sum(table.n_rejected for _, table in tables)
    if counts != (delivery["rows_read"] - delivery["rows_rejected"], delivery["rows_rejected"]):
        return False
    for name in {table.kind.name for _, table in tables}:
        columns = [column.name for column in KINDS[name].table.columns if not column.is_annotation]
        now = pl.concat(table.rows.select(columns) for _, table in tables if table.kind.name == name)
        query = (
            f"SELECT {', '.join(columns)} FROM {name} JOIN labels USING (label_id) WHERE reading_id = ? ORDER BY row_id"
        )
        if not select(store, query, [delivery["reading_id"]]).cast(now.schema).equals(now):
            return False
    return True
