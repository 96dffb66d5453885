"""Listing and fetching the QC rows that count: now, or when a past run ended."""

import warnings
from concurrent.futures import Executor
from itertools import compress
from typing import Any

import polars as pl

from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from warehouse import sql
from warehouse.database import ROW_GROUP, Connection, lent, scalar, select

PAGE_ROWS = 8 * ROW_GROUP
"""The most rows that DuckDB hands over at a time."""
_ROW: dict[str, Any] = {
    "row_id": pl.Int64,
    "reading_id": pl.Int32,
    "sheet": pl.String,
    "row_number": pl.Int32,
    "label_id": pl.Int32,
}
_CONTROLS = KINDS["control_results"]
_COUNTS = pl.Schema(
    {"kind": pl.String, "label_id": pl.Int32, "reading_id": pl.Int32}
    | dict.fromkeys(("first_row", "last_row", "n_rows"), pl.Int64)
    | {"rows_key": pl.UInt64}
)
_CHANGED = "SELECT kind, min(row_id) AS first_changed FROM standing_changes WHERE run_id > ? GROUP BY ALL"


class HeadStart:
    """Deprecated: a run fetches only the rows of the series that have changed, which it cannot know beforehand."""

    def __init__(self, beside: Executor, store: Connection, run_id: int) -> None:
        warnings.warn("HeadStart is deprecated; use current_rows", DeprecationWarning, stacklevel=2)

    def finish(self, store: Connection) -> pl.DataFrame:
        return current_rows(store, _CONTROLS)


def rows_of(kind: str, run_id: int | None) -> str:
    """SQL for a kind's rows, each with its state now, or when a past run ended."""
    return kind if run_id is None else sql.script("store/rows_as_of_run").format(kind=kind, run_id=int(run_id))


def census(store: Connection, run_id: int | None = None) -> pl.DataFrame:
    """The labels in use by each kind, in the order in which they were first seen."""
    return in_use(count_rows(store, run_id))


def count_rows(store: Connection, run_id: int | None = None, earlier: pl.DataFrame | None = None) -> pl.DataFrame:
    """A row for each kind and label, in the order in which they were first seen: now, or when a past run ended.

    `earlier` is what this function gave for the same store before. Where it still holds, only newer rows are read.
    """
    kept = pl.DataFrame(schema=_COUNTS) if earlier is None or run_id is not None else _still_true(store, earlier)
    ends = dict(kept.group_by("kind").agg(pl.col("last_row").max()).rows())
    part = sql.script("store/census_by_reading")
    parts = [part.format(kind=name, rows=rows_of(name, run_id), after=ends.get(name, 0)) for name in KINDS]
    with lent(store, "counted", kept.select(_COUNTS.names())):
        by_reading = "UNION ALL\n".join([*parts, "FROM counted"])
        counts = select(store, sql.script("store/census").format(by_reading=by_reading))
    rank = pl.col("kind").cast(pl.Enum(list(KINDS))).to_physical().cast(pl.Int32)
    return counts.with_columns(rank=rank).sort("delivery_id", "rank", "first_row")


def in_use(counts: pl.DataFrame) -> pl.DataFrame:
    """The labels that have current rows."""
    return counts.filter(pl.col("n_rows") > 0)


def _still_true(store: Connection, earlier: pl.DataFrame) -> pl.DataFrame:
    """The counts of the kinds in which no row that was counted has changed its state.

    Nothing else can outdate them: a stored row is never deleted, a new one gets a higher id, and every change of state
    is entered in `standing_changes`.
    """
    changed = select(store, _CHANGED, [earlier["last_change_run_id"].max()])
    outdated = earlier.join(changed, on="kind").filter(pl.col("first_changed") <= pl.col("last_row"))
    return earlier.join(outdated.select("kind").unique(), on="kind", how="anti")


def current_rows(
    store: Connection, kind: Kind, run_id: int | None = None, labels: list[int] | None = None
) -> pl.DataFrame:
    """The rows of this kind that count: all of them, or only the rows with these labels."""
    rows = _completed(kind, _fetch(store, kind, rows_of(kind.name, run_id), labels))
    if not kind.one_per:
        return rows
    return rows.join(
        select(store, "SELECT reading_id, delivery_id FROM readings"), on="reading_id", maintain_order="left"
    )


def _schema(kind: Kind) -> dict[str, Any]:
    schema = _ROW | {name: kind.table.schema[name] for name in kind.facts}
    return schema | {"material": pl.Categorical} if kind is _CONTROLS else schema


def _completed(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """Add back, as nulls, the columns that were not fetched because they are empty throughout."""
    absent = {name: dtype for name, dtype in _schema(kind).items() if name not in rows.columns}
    return rows.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in absent.items())


def _fetch(store: Connection, kind: Kind, source: str, labels: list[int] | None) -> pl.DataFrame:
    """Fetch the rows in the order in which they were stored, without the columns that are empty throughout."""
    schema = _schema(kind)
    if labels == [] or not scalar(store, f"SELECT count(*) FROM {kind.name}"):
        return pl.DataFrame(schema={"row_id": pl.Int64})
    probes = ", ".join(f"(SELECT true FROM {kind.name} WHERE {name} IS NOT NULL LIMIT 1)" for name in schema)
    columns = list(compress(schema, store.sql(f"SELECT {probes}").fetchall()[0]))
    chosen = "true"
    if labels:
        store.execute("CREATE OR REPLACE TEMP TABLE chosen_labels AS SELECT unnest(?::INTEGER[]) AS id", [labels])
        chosen = "label_id IN (SELECT id FROM chosen_labels)"
    if kind is _CONTROLS:
        materials = f"SELECT DISTINCT material FROM {kind.name} WHERE {chosen}"
        store.execute(f"CREATE OR REPLACE TEMP TYPE materials AS ENUM ({materials})")
        # Every name is in the type. DuckDB does a cast that cannot fail once for each name, and not for each row.
        columns[columns.index("material")] = "try_cast(material AS materials) AS material"
    query = f"SELECT {', '.join(columns)} FROM {source} WHERE standing = 'current' AND {chosen}"
    rows: pl.DataFrame = store.sql(query).pl(PAGE_ROWS)
    return rows if rows["row_id"].is_sorted() else rows.sort("row_id")
