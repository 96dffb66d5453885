"""Publishing the QC rows themselves.

DuckDB takes far longer to write a long table's text than its numbers. So a long table is stored as numbers in the
schema `compact`, and stands in `main` as a view with the same columns.
"""

from dataclasses import replace

import polars as pl

from contracts.columns import Table
from contracts.published import INPUTS
from contracts.published.fields import SERIES_NAMES
from contracts.schemas import check_published
from transforms.frames import filled, looked_up
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.series import with_settings
from warehouse.computation import Weighed
from warehouse.publication.database import SQL_TYPES, add_table, comments
from warehouse.store.database import Connection, lent

COMPACT_FROM = 100_000
_METHODS = {"BOOLEAN": "rle", "INTEGER": "bitpacking", "TIMESTAMP": "rle", "DOUBLE": "alp"}
_FEW_WORDS = ("material", "lot", "operator", "instrument", "sheet", "unused_reason", "qualifier")


def add_input_table(database: Connection, weighed: Weighed, kind: str) -> None:
    table, rows, series = INPUTS[kind], weighed.evidence[kind], weighed.stock.catalogue.series
    files = weighed.deliveries.select("reading_id", "file", added_run_id="reading_run_id").drop_nulls()
    if rows.height >= COMPACT_FROM:
        _add_compact(
            database, table, rows, {"series_id": series.select("series_id", *SERIES_NAMES), "reading_id": files}
        )
        return
    rows = with_settings(rows.sort("row_id"), series, *SERIES_NAMES).with_columns(is_used=IS_USED)
    named = table.conform(looked_up(rows, files, ["reading_id"]))
    check_published(table, named)
    add_table(database, table, named)


def _add_compact(database: Connection, table: Table, rows: pl.DataFrame, lookups: dict[str, pl.DataFrame]) -> None:
    """`lookups` holds, for each id in the rows, the columns that it stands for."""
    elsewhere = {name for frame in lookups.values() for name in frame.columns}
    rows = rows.select(*lookups, *(name for name in filled(rows) if name in table.names and name not in elsewhere))
    for name in (name for name in _FEW_WORDS if name in rows.columns):
        words = rows[name].cast(pl.Categorical)
        distinct = words.drop_nulls().unique()
        lookups[f"{name}_id"] = pl.DataFrame({f"{name}_id": distinct.to_physical(), name: distinct.cast(pl.String)})
        rows = rows.drop(name).with_columns(words.to_physical().alias(f"{name}_id"))
    parts = {table.name: rows} | {f"{table.name}_{key}": frame for key, frame in lookups.items()}
    database.execute("CREATE SCHEMA IF NOT EXISTS compact")
    for name, frame in parts.items():
        own = replace(table, columns=tuple(column for column in table.columns if column.name in frame.columns))
        check_published(own, own.conform(frame))
        with lent(database, "incoming", frame):
            described = database.sql("SELECT column_name, column_type FROM (DESCRIBE incoming)").fetchall()
            stored = ", ".join(f'"{column}" {type_} {_compression(column, type_)}' for column, type_ in described)
            database.execute(f'CREATE TABLE compact."{name}" ({stored}); INSERT INTO compact."{name}" FROM incoming')
    present = {name for frame in parts.values() for name in frame.columns}
    sources = {name: f'"{name}"' if name in present else "NULL" for name in table.names}
    sources["is_used"] = f"({sources['unused_reason']} IS NULL)"
    columns = (f'{sources[column.name]}::{SQL_TYPES[column.type]} AS "{column.name}"' for column in table.columns)
    joins = " ".join(f'LEFT JOIN compact."{table.name}_{key}" USING ({key})' for key in lookups)
    database.execute(
        f'CREATE VIEW main."{table.name}" AS SELECT {", ".join(columns)} FROM compact."{table.name}" {joins}'
    )
    database.execute(comments(table, "VIEW"))


def _compression(column: str, type_: str) -> str:
    """DuckDB would try every method on every block, which takes a quarter of its time here."""
    method = "rle" if column.endswith("_id") else _METHODS.get(type_)
    return f"USING COMPRESSION {method}" if method else ""
