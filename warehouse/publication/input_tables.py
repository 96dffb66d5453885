"""Publishing the QC rows themselves. The rows of a series whose results stand are left where they are.

DuckDB takes far longer to write a long table's text than its numbers. So a long table is stored as numbers in the
schema `compact`, and stands in `main` as a view with the same columns.
"""

from dataclasses import replace

import polars as pl

from contracts.columns import Table
from contracts.published import INPUTS
from contracts.published.fields import SERIES_KEY
from contracts.schemas import check_published
from transforms.frames import by_id, filled, looked_up
from transforms.qc_data.evidence import IS_USED
from transforms.scope import Scope
from transforms.series_keys import PUBLISHED_NAMES, published_names, with_series_names
from warehouse.computation import Gathered
from warehouse.database import Connection, append, lent, select
from warehouse.publication.database import SQL_TYPES, add_table, comments

COMPACT_FROM = 100_000
_METHODS = {"BOOLEAN": "rle", "INTEGER": "bitpacking", "TIMESTAMP": "rle", "DOUBLE": "alp"}
_FEW_WORDS = ("material", "lot", "operator", "instrument", "sheet", "unused_reason", "qualifier")
_LOOKUPS = ("series_id", "reading_id", *(f"{name}_id" for name in _FEW_WORDS))


def remove_input_rows(database: Connection, scope: Scope | None) -> None:
    """Those of the outdated series. If no series stands, the tables go."""
    long = [kind for kind in INPUTS if _columns(database, "compact", kind)]
    if scope is None or scope.kept.is_empty():
        for kind in INPUTS:
            database.execute(f'DROP {"VIEW" if kind in long else "TABLE"} IF EXISTS main."{kind}"')
        database.execute("DROP SCHEMA IF EXISTS compact CASCADE")
        return
    is_outdated = f"({', '.join(SERIES_KEY)}) IN (SELECT {', '.join(SERIES_KEY)} FROM outdated)"
    with lent(database, "outdated", scope.outdated):
        for kind in INPUTS:
            if kind in long:
                ids = f'SELECT series_id FROM compact."{kind}_series_id" WHERE {is_outdated}'
                database.execute(f'DELETE FROM compact."{kind}" WHERE series_id IN ({ids})')
            else:
                database.execute(f'DELETE FROM main."{kind}" WHERE {is_outdated}')


def add_input_table(database: Connection, weighed: Gathered, kind: str) -> None:
    """Add the rows of the series that were worked out. A table that has grown long is made compact."""
    table, rows, series = INPUTS[kind], weighed.evidence[kind], weighed.stock.catalogue.series
    files = weighed.deliveries.select("reading_id", "file", added_run_id="reading_run_id").drop_nulls()
    is_compact = bool(_columns(database, "compact", kind))
    is_plain = not is_compact and bool(_columns(database, "main", kind))
    if is_plain and rows.is_empty():
        return
    if is_plain and database.table(kind).shape[0] + rows.height >= COMPACT_FROM:
        _make_compact(database, table)
        is_compact = True
    if is_compact or rows.height >= COMPACT_FROM:
        lookups = {"series_id": published_names(series), "reading_id": files}
        _add_compact(database, table, rows, lookups)
        return
    rows = with_series_names(rows.sort("row_id"), series).with_columns(is_used=IS_USED)
    named = table.conform(looked_up(rows, files, ["reading_id"]))
    check_published(table, named)
    append(database, kind, named) if is_plain else add_table(database, table, named)


def _columns(database: Connection, schema: str, name: str) -> list[str]:
    query = "SELECT column_name FROM duckdb_columns() WHERE schema_name = ? AND table_name = ?"
    return [column for (column,) in database.execute(query, [schema, name]).fetchall()]


def _make_compact(database: Connection, table: Table) -> None:
    rows = select(database, f'SELECT * EXCLUDE (is_used) FROM "{table.name}"')
    database.execute(f'DROP TABLE "{table.name}"')
    lookups = {}
    for key, names in (("series_id", PUBLISHED_NAMES), ("reading_id", ["file", "added_run_id"])):
        lookups[key] = rows.select(names).unique().with_row_index(key)
        rows = rows.join(lookups[key], on=names, maintain_order="left")
    if rows.height:
        _add_compact(database, table, rows, lookups)


def _add_compact(database: Connection, table: Table, rows: pl.DataFrame, lookups: dict[str, pl.DataFrame]) -> None:
    """`lookups` holds, for each id in the rows, the columns that it stands for."""
    if rows.is_empty():
        return
    elsewhere = {name for frame in lookups.values() for name in frame.columns}
    rows = rows.select(*lookups, *(name for name in filled(rows) if name in table.names and name not in elsewhere))
    for name in (name for name in _FEW_WORDS if name in rows.columns):
        words = rows[name].cast(pl.Categorical)
        distinct = words.drop_nulls().unique()
        lookups[f"{name}_id"] = pl.DataFrame({f"{name}_id": distinct.to_physical(), name: distinct.cast(pl.String)})
        rows = rows.drop(name).with_columns(words.to_physical().alias(f"{name}_id"))
    database.execute("CREATE SCHEMA IF NOT EXISTS compact")
    for key, lookup in lookups.items():
        rows = rows.with_columns(_stored_ids(database, table, key, lookup).alias(key))
    _store(database, table, table.name, rows)
    _make_view(database, table)


def _stored_ids(database: Connection, table: Table, key: str, lookup: pl.DataFrame) -> pl.Expr:
    """A run numbers its series and words for itself. The published lookup keeps its own numbers, and only grows."""
    name, meaning = f"{table.name}_{key}", lookup.drop(key).columns
    known = lookup.clear().cast({key: pl.Int32})
    if _columns(database, "compact", name):
        known = select(database, f'FROM compact."{name}"')
    new = lookup.select(meaning).unique(maintain_order=True).join(known, on=meaning, how="anti", maintain_order="left")
    new = new.with_row_index(key, known.height).cast({key: pl.Int32})
    _store(database, table, name, new)
    stored = pl.concat([known, new], how="vertical_relaxed").rename({key: "stored"})
    return by_id(lookup.join(stored, on=meaning), key, "stored")


def _store(database: Connection, table: Table, name: str, frame: pl.DataFrame) -> None:
    own = replace(table, columns=tuple(column for column in table.columns if column.name in frame.columns))
    check_published(own, own.conform(frame))
    present = _columns(database, "compact", name)
    with lent(database, "incoming", frame):
        described = database.sql("SELECT column_name, column_type FROM (DESCRIBE incoming)").fetchall()
        if not present:
            stored = ", ".join(f'"{column}" {type_} {_compression(column, type_)}' for column, type_ in described)
            database.execute(f'CREATE TABLE compact."{name}" ({stored})')
        for column, type_ in described:
            if present and column not in present:
                database.execute(f'ALTER TABLE compact."{name}" ADD COLUMN "{column}" {type_}')
        database.execute(f'INSERT INTO compact."{name}" BY NAME FROM incoming')


def _make_view(database: Connection, table: Table) -> None:
    own = _columns(database, "compact", table.name)
    keys = [key for key in _LOOKUPS if key in own]
    present = {*own, *PUBLISHED_NAMES, "file", "added_run_id", *(key.removesuffix("_id") for key in keys)}
    sources = {name: f'"{name}"' if name in present else "NULL" for name in table.names}
    sources["is_used"] = f"({sources['unused_reason']} IS NULL)"
    columns = (f'{sources[column.name]}::{SQL_TYPES[column.type]} AS "{column.name}"' for column in table.columns)
    joins = " ".join(f'LEFT JOIN compact."{table.name}_{key}" USING ({key})' for key in keys)
    query = f'SELECT {", ".join(columns)} FROM compact."{table.name}" {joins}'
    database.execute(f'CREATE OR REPLACE VIEW main."{table.name}" AS {query}; {comments(table, "VIEW")}')


def _compression(column: str, type_: str) -> str:
    """DuckDB would try every method on every block, which takes a quarter of its time here."""
    method = "rle" if column in _LOOKUPS else _METHODS.get(type_)
    return f"USING COMPRESSION {method}" if method else ""
