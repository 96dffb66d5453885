"""Storing a row once. A reading borrows the rows that are stored already, and stores only the rest."""

from collections import Counter

import polars as pl

from contracts.inputs.kind import Kind
from transforms.frames import filled
from transforms.qc_data.exports import UNDATED
from warehouse.database import Connection, append, lent, next_id, scalar, select


def store_once(
    store: Connection, kind: Kind, rows: pl.DataFrame, labels: pl.DataFrame, ending: list[int]
) -> list[tuple[int, int]]:
    """Store some readings' rows, in the order of their files. Returns how many each reading borrows.

    Rows are equal when their label and all their facts are. The readings in `ending` lend nothing.
    """
    if rows.is_empty():
        return []
    first_id = next_id(store, kind.name, "row_id")
    moment = pl.col("measured_at") if kind.window else pl.lit(None, pl.Datetime("us"))
    moment = moment if kind.needs_date else moment.fill_null(UNDATED)
    span = {"first_row_id": pl.col("row_id").min(), "last_row_id": pl.col("row_id").max()}
    rows = rows.with_columns(row_id=pl.int_range(first_id, first_id + pl.len()))
    own = rows.set_sorted("reading_id").group_by("reading_id").agg(first_at=moment.min(), last_at=moment.max(), **span)
    periods = own.drop(*span).sort("first_at")
    columns = filled(rows.select("label_id", *kind.facts))
    lenders = _lenders(store, kind, rows, columns, ending)
    are_apart = periods.select((pl.col("first_at") > pl.col("last_at").cum_max().shift(1)).all()).item()
    loans = rows.select("reading_id", "row_id").clear()
    if lenders.height or (periods.height > 1 and not (kind.window and are_apart)):
        rows, loans = _without_repeats(rows, _sources(rows, lenders, columns, labels), first_id)
        own = rows.group_by("reading_id").agg(**span)
    held = pl.concat([own.select("reading_id", *span, is_borrowed=False), _spans(loans).with_columns(is_borrowed=True)])
    append(store, kind.name, rows)
    append(store, "held_rows", held.sort("reading_id", "first_row_id").with_columns(kind=pl.lit(kind.name)))
    append(store, "reading_periods", periods.sort("reading_id").with_columns(kind=pl.lit(kind.name)))
    return loans.group_by("reading_id").len().rows()


def count_as_known(store: Connection, counts: list[tuple[int, int]]) -> None:
    """Add to the known rows of readings, given as reading_id and number."""
    totals: Counter[int] = Counter()
    for reading_id, n in counts:
        totals[reading_id] += n
    if totals:
        with lent(store, "known", pl.DataFrame({"reading_id": list(totals), "n": list(totals.values())})):
            store.execute(
                "UPDATE readings SET rows_known = rows_known + n FROM known "
                "WHERE readings.reading_id = known.reading_id"
            )


def _lenders(store: Connection, kind: Kind, rows: pl.DataFrame, columns: list[str], ending: list[int]) -> pl.DataFrame:
    """The stored rows that could equal one of these new rows. Repeats that old stores hold twice are left out."""
    bounded = ["label_id", *(["measured_at"] if kind.window and kind.needs_date else [])]
    tests = [f"{name} BETWEEN ? AND ?" for name in bounded]
    tests += [f"{name} IS NULL" for name in kind.facts if name not in columns]
    where = (
        f"WHERE {' AND '.join(tests)} AND standing <> 'withdrawn' AND reading_id NOT IN (SELECT unnest(?::INTEGER[])) "
        "AND (standing <> 'known' OR reading_id > (FROM last_whole_reading))"
    )
    values = [*(end for name in bounded for end in (rows[name].min(), rows[name].max())), ending]
    n = scalar(store, f"SELECT count(*) FROM {kind.name} {where}", values)
    query = f"SELECT row_id, {', '.join(columns)} FROM {kind.name}"
    if n == 0:
        return pl.DataFrame()
    if n <= 2 * rows.height:
        return select(store, f"{query} {where}", values)
    with lent(store, "stops", rows.select(bounded).unique()):
        return select(store, f"{query} SEMI JOIN stops USING ({', '.join(bounded)}) {where}", values)


def _sources(rows: pl.DataFrame, lenders: pl.DataFrame, columns: list[str], labels: pl.DataFrame) -> pl.DataFrame:
    """For each row that repeats another: its `row_id`, and that other's as `source`.

    Equal rows of one reading are replicates, and each needs a row of its own. The newest stored ones serve.
    """
    both = rows.select("row_id", "reading_id", *columns)
    if lenders.height:
        both = pl.concat([lenders.sort("row_id").with_columns(reading_id=0), both], how="diagonal_relaxed")
    is_stored, row_id = pl.col("reading_id") == 0, pl.col("row_id")
    repeated = both.filter(both.select(columns).hash_rows().is_duplicated())
    numbered = repeated.select("row_id", "reading_id", content=row_id.min().over(columns))
    if numbered.select(pl.struct("reading_id", "content").is_duplicated().any()).item():
        numbered = numbered.with_columns(replicate=row_id.cum_count().over("reading_id", "content").cast(pl.Int64))
        n_stored, n_needed = (
            pl.when(side).then("replicate").otherwise(0).max().over("content") for side in (is_stored, ~is_stored)
        )
        spare = pl.when(is_stored).then((n_stored - n_needed).clip(0)).otherwise(0)
        source = row_id.min().over("content", "replicate")
        numbered = numbered.with_columns(pl.col("replicate") - spare).with_columns(content=source)
    sources = numbered.filter(~is_stored, row_id != pl.col("content")).select("row_id", source="content")
    return _in_order(rows, sources, labels) if "result_id" in columns and sources.height else sources


def _in_order(rows: pl.DataFrame, sources: pl.DataFrame, labels: pl.DataFrame) -> pl.DataFrame:
    """Leave out of `sources` the rows that would change order by being borrowed.

    Where a file has several rows with one result_id, the last one counts, so their order must be kept.
    """
    result = ("reading_id", "analyte", "result_id")
    source = pl.coalesce("source", "row_id")
    disordered = (
        rows.select("row_id", "reading_id", "label_id", "result_id")
        .drop_nulls()
        .join(labels.select("label_id", pl.col("analyte").str.to_lowercase()), on="label_id", maintain_order="left")
        .filter(pl.struct(result).hash().is_duplicated())
        .join(sources, on="row_id", how="left", maintain_order="left")
        .filter((source.diff() < 0).any().over(result))
    )
    return sources.join(disordered, on="row_id", how="anti")


def _without_repeats(rows: pl.DataFrame, sources: pl.DataFrame, first_id: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows to store, numbered without gaps; and the row_id of each row that a reading borrows."""
    repeats = sources.sort("row_id")["row_id"]
    if repeats.is_empty():
        return rows, rows.select("reading_id", "row_id").clear()
    is_own = pl.repeat(True, rows.height, eager=True).scatter(repeats - first_id, False)
    loans = pl.DataFrame(
        {
            "reading_id": rows["reading_id"].gather(sources["row_id"] - first_id),
            "row_id": sources["source"] - repeats.search_sorted(sources["source"]),
        }
    )
    return rows.filter(is_own).with_columns(row_id=pl.int_range(first_id, first_id + pl.len())), loans


def _spans(loans: pl.DataFrame) -> pl.DataFrame:
    row_id = pl.col("row_id")
    return (
        loans.sort("reading_id", "row_id")
        .group_by("reading_id", span=row_id - pl.int_range(pl.len()))
        .agg(first_row_id=row_id.min(), last_row_id=row_id.max())
        .drop("span")
    )
