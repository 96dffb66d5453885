"""A long table of QC rows, stored as numbers in the schema `compact`, with a view in `main` that has the usual columns.

DuckDB takes far longer to write text than numbers, and seconds to write ten million rows of either. When a series is
worked out again most of its rows stay as they were. So each block of rows, which is one series' rows of 30 days, has
a checksum, and only a block whose checksum has changed is written again.
"""

import zlib
from dataclasses import replace

import numpy as np
import polars as pl

from contracts.columns import Table
from contracts.published.fields import SERIES_KEY
from contracts.schemas import check_published
from transforms.frames import by_id, filled, stretches_of
from transforms.series_keys import PUBLISHED_NAMES
from warehouse.database import Connection, lent, select
from warehouse.publication.database import SQL_TYPES, comments

_METHODS = {"BOOLEAN": "rle", "INTEGER": "bitpacking", "TIMESTAMP": "rle", "DOUBLE": "alp"}
_FEW_WORDS = ("material", "lot", "operator", "instrument", "sheet", "unused_reason", "qualifier")
_LOOKUPS = ("series_id", "reading_id", *(f"{name}_id" for name in _FEW_WORDS))
_PERIOD_MICROSECONDS = 30 * 86_400 * 10**6
_BLOCK = ["series_id", "period"]
_CHECKSUMS = pl.Schema({"series_id": pl.Int32, "period": pl.Int32, "checksum": pl.UInt64})


def columns_of(database: Connection, schema: str, name: str) -> list[str]:
    """Empty if there is no such table."""
    query = "SELECT column_name FROM duckdb_columns() WHERE schema_name = ? AND table_name = ?"
    return [column for (column,) in database.execute(query, [schema, name]).fetchall()]


def replace_compact_rows(
    database: Connection, table: Table, rows: pl.DataFrame, lookups: dict[str, pl.DataFrame], kept: pl.DataFrame
) -> None:
    """Put these rows in the place of all but those of the series that `kept` names.

    `lookups` holds, for each id in the rows, the columns that it stands for.
    """
    old = _checksums_but(database, table, kept)
    if rows.is_empty():
        _remove_blocks(database, table, old)
        return
    rows = _as_numbers(database, table, rows, lookups)
    stretches = _stretches(rows)
    new = stretches.group_by(_BLOCK).agg(pl.col("checksum").sum())
    _remove_blocks(database, table, old.join(new, on=_CHECKSUMS.names(), how="anti"))
    changed = new.join(old, on=_CHECKSUMS.names(), how="anti")
    if changed.height < new.height:
        rows = stretches_of(rows, stretches.join(changed, on=_BLOCK, how="semi", maintain_order="left"))
    _store(database, table, table.name, rows)
    _store(database, table, f"{table.name}_checksums", changed)
    _make_view(database, table)


def _checksums_but(database: Connection, table: Table, kept: pl.DataFrame) -> pl.DataFrame:
    if not columns_of(database, "compact", table.name):
        return pl.DataFrame(schema=_CHECKSUMS)
    with lent(database, "kept", kept.select(SERIES_KEY)):
        ids = f'FROM compact."{table.name}_series_id" ANTI JOIN kept USING ({", ".join(SERIES_KEY)})'
        return select(database, f'FROM compact."{table.name}_checksums" SEMI JOIN ({ids}) USING (series_id)')


def _stretches(rows: pl.DataFrame) -> pl.DataFrame:
    """One row for each stretch of rows of one block, with the sum of their hashes."""
    is_first = pl.any_horizontal(pl.col(_BLOCK).ne_missing(pl.col(_BLOCK).shift()))
    starts = rows.select(start=is_first.arg_true()).to_series()
    hashes = rows.hash_rows(seed=zlib.crc32(" ".join(rows.columns).encode()))
    checksums = pl.Series("checksum", np.add.reduceat(hashes.to_numpy(), starts.to_numpy().astype(np.intp)))
    return rows.select(_BLOCK)[starts].with_columns(starts, checksums, end=starts.shift(-1, fill_value=rows.height))


def _remove_blocks(database: Connection, table: Table, blocks: pl.DataFrame) -> None:
    if blocks.height:
        with lent(database, "blocks", blocks):
            for name in (table.name, f"{table.name}_checksums"):
                database.execute(
                    f'DELETE FROM compact."{name}" AS own USING blocks '
                    "WHERE own.series_id = blocks.series_id AND own.period = blocks.period"
                )


def _as_numbers(
    database: Connection, table: Table, rows: pl.DataFrame, lookups: dict[str, pl.DataFrame]
) -> pl.DataFrame:
    """The rows as they are stored: without empty columns, with ids in place of names, and with their `period`."""
    elsewhere = {name for frame in lookups.values() for name in frame.columns}
    rows = rows.select(*lookups, *(name for name in filled(rows) if name in table.names and name not in elsewhere))
    for name in (name for name in _FEW_WORDS if name in rows.columns):
        words = rows[name].cast(pl.Categorical)
        distinct = words.drop_nulls().unique()
        lookups[f"{name}_id"] = pl.DataFrame({f"{name}_id": distinct.to_physical(), name: distinct.cast(pl.String)})
        rows = rows.drop(name).with_columns(words.to_physical().alias(f"{name}_id"))
    database.execute("CREATE SCHEMA IF NOT EXISTS compact")
    moment = pl.col("measured_at").to_physical().fill_null(0) if "measured_at" in rows.columns else pl.lit(0)
    return rows.with_columns(
        *(_stored_ids(database, table, key, lookup).alias(key) for key, lookup in lookups.items()),
        period=(moment // _PERIOD_MICROSECONDS).cast(pl.Int32),
    )


def _stored_ids(database: Connection, table: Table, key: str, lookup: pl.DataFrame) -> pl.Expr:
    """A run numbers its series and words for itself. The published lookup keeps its own numbers, and only grows."""
    name, meaning = f"{table.name}_{key}", lookup.drop(key).columns
    known = lookup.clear().cast({key: pl.Int32})
    if columns_of(database, "compact", name):
        known = select(database, f'FROM compact."{name}"')
    new = lookup.select(meaning).unique(maintain_order=True).join(known, on=meaning, how="anti", maintain_order="left")
    new = new.with_row_index(key, known.height).cast({key: pl.Int32})
    _store(database, table, name, new)
    stored = pl.concat([known, new], how="vertical_relaxed").rename({key: "stored"})
    return by_id(lookup.join(stored, on=meaning), key, "stored")


def _store(database: Connection, table: Table, name: str, frame: pl.DataFrame) -> None:
    present = columns_of(database, "compact", name)
    if present and frame.is_empty():
        return
    own = replace(table, columns=tuple(column for column in table.columns if column.name in frame.columns))
    check_published(own, own.conform(frame))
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
    own = columns_of(database, "compact", table.name)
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
    method = "rle" if column in (*_LOOKUPS, "period") else _METHODS.get(type_)
    return f"USING COMPRESSION {method}" if method else ""
