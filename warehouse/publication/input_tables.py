"""Publishing the QC rows themselves. The rows of a series that is not worked out again are left where they are."""

import polars as pl

from contracts.columns import Table
from contracts.published import INPUTS
from contracts.published.fields import SERIES_KEY
from contracts.schemas import check_published
from transforms.frames import looked_up
from transforms.qc_data.evidence import IS_USED
from transforms.scope import STATES, Scope
from transforms.series_keys import PUBLISHED_NAMES, published_names, with_series_names
from warehouse.computation import Gathered
from warehouse.database import Connection, append, lent, select
from warehouse.publication.compact_tables import columns_of, replace_compact_rows
from warehouse.publication.database import add_table

COMPACT_FROM = 100_000
_NO_SERIES = pl.DataFrame(schema=STATES)


def remove_input_rows(database: Connection, scope: Scope | None) -> None:
    """Remove all but the kept series' rows from the tables that are not compact."""
    query = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main' AND estimated_size > 0"
    with lent(database, "kept", (scope.kept if scope else _NO_SERIES).select(SERIES_KEY)):
        is_kept = " AND ".join(f"own.{name} = kept.{name}" for name in SERIES_KEY)
        for (kind,) in database.execute(query).fetchall():
            if kind in INPUTS:
                database.execute(f'DELETE FROM main."{kind}" AS own WHERE NOT EXISTS (FROM kept WHERE {is_kept})')


def add_input_table(database: Connection, weighed: Gathered, kind: str) -> None:
    """Add the rows of the series that were worked out. A table that has grown long is made compact."""
    table, rows, series = INPUTS[kind], weighed.evidence[kind], weighed.stock.catalogue.series
    is_compact = bool(columns_of(database, "compact", kind))
    is_plain = not is_compact and bool(columns_of(database, "main", kind))
    if is_plain and rows.is_empty():
        return
    files = weighed.deliveries.select("reading_id", "file", added_run_id="reading_run_id").drop_nulls()
    if is_plain and database.table(kind).shape[0] + rows.height >= COMPACT_FROM:
        _make_compact(database, table)
        is_compact = True
    if is_compact or rows.height >= COMPACT_FROM:
        lookups, scope = {"series_id": published_names(series), "reading_id": files}, weighed.stock.scope
        replace_compact_rows(database, table, rows, lookups, scope.kept if scope else _NO_SERIES)
        return
    rows = with_series_names(rows.sort("row_id"), series).with_columns(is_used=IS_USED)
    named = table.conform(looked_up(rows, files, ["reading_id"]))
    check_published(table, named)
    append(database, kind, named) if is_plain else add_table(database, table, named)


def _make_compact(database: Connection, table: Table) -> None:
    rows = select(database, f'SELECT * EXCLUDE (is_used) FROM "{table.name}"')
    database.execute(f'DROP TABLE "{table.name}"')
    lookups = {}
    for key, names in (("series_id", PUBLISHED_NAMES), ("reading_id", ["file", "added_run_id"])):
        lookups[key] = rows.select(names).unique().with_row_index(key)
        rows = rows.join(lookups[key], on=names, maintain_order="left")
    replace_compact_rows(database, table, rows, lookups, _NO_SERIES)
