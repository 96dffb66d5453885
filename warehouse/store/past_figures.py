"""Reading the tables of history. A large lab's grow by millions of rows a year, so they are never held whole."""

from collections.abc import Iterator
from datetime import datetime

import polars as pl

from contracts.published import RESULTS
from contracts.published.monitoring import CHANGES, HISTORY
from transforms.series_keys import with_published_key
from warehouse.database import Connection, scalar, select

TABLES = (HISTORY.name, CHANGES.name)
OTHER_TABLES = [name for name in RESULTS if name not in TABLES]
"""The result tables that are not history."""
_OF_THE_LAB = ("findings", "approvals", "approved_curves", "decisions")
BY_SERIES = [name for name in OTHER_TABLES if RESULTS[name].names[0] == "analyte" and name not in _OF_THE_LAB]
"""Those in which a series that is not worked out again keeps its rows."""
PAGE_ROWS = 250_000

_PLACE = ("series_key", "place")
_COUNTED = """
WITH counted AS NOT MATERIALIZED (
    FROM figure_history WHERE run_id IS NULL OR run_id = $run_id OR run_id IN (SELECT run_id FROM publications)
)
"""
"""The figures that were published or reconstructed, and this run's."""
_PAGES = """
SELECT min(valid_from), max(valid_from)
FROM (SELECT valid_from, sum(count(*)) OVER (ORDER BY valid_from) // ? AS page FROM figure_history GROUP BY valid_from)
GROUP BY page ORDER BY page
"""
_FIRST = """
SELECT valid_from FROM figure_history
WHERE list_contains((SELECT list(run_id) FROM publications) || [?::INTEGER], run_id) LIMIT 1
"""
_NEWEST = """
SELECT counted.* FROM counted
JOIN (SELECT series_key, max(valid_from, $most)[-1] AS since FROM counted GROUP BY ALL) USING (series_key)
WHERE valid_from >= since
"""


def pages(store: Connection, run_id: int) -> Iterator[dict[str, pl.DataFrame]]:
    """All the rows of both tables, a period at a time. A level's last row is held back until its end date is known."""
    carried, first_published = select(store, "FROM figure_history LIMIT 0"), _first_published(store, run_id)
    periods = store.execute(_PAGES, [PAGE_ROWS]).fetchall()
    query = f"{_COUNTED} FROM counted WHERE valid_from BETWEEN $first AND $last"
    for first, last in periods:
        page = select(store, query, {"run_id": run_id, "first": first, "last": last})
        rows = _dated(pl.concat([carried, page]), first_published)
        if last != periods[-1][1]:
            is_last = rows.select(pl.struct(_PLACE).is_last_distinct()).to_series()
            carried, rows = rows.filter(is_last).select(carried.columns), rows.filter(~is_last)
        yield _tables(rows)


def newest(store: Connection, run_id: int, most: int) -> dict[str, pl.DataFrame]:
    """Each series' newest figures, as published: this many, and any others of the same run."""
    return as_published(store, run_id, newest_rows(store, most, run_id))


def newest_rows(store: Connection, most: int, run_id: int | None = None) -> pl.DataFrame:
    """The rows that `newest` publishes, in the form in which the store holds them."""
    return select(store, _COUNTED + _NEWEST, {"run_id": run_id, "most": most})


def as_published(store: Connection, run_id: int, rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The two published tables, from rows of `figure_history`. With each row, its level's next row must be given."""
    return _tables(_dated(rows, _first_published(store, run_id) if rows["run_id"].has_nulls() else None))


def _first_published(store: Connection, run_id: int) -> datetime | None:
    moment: datetime | None = scalar(store, f"SELECT ({_FIRST})", [run_id])
    return moment


def _dated(rows: pl.DataFrame, first_published: datetime | None) -> pl.DataFrame:
    """A figure ends with its level's next one. A reconstructed one ends with the first publication at the latest."""
    is_reconstructed, start = pl.col("run_id").is_null(), pl.col("valid_from")
    end = pl.when(is_reconstructed).then(pl.lit(first_published, pl.Datetime("us")))
    rows = rows.sort("series_key", "valid_from", "run_id", "range_from", "level", nulls_last=True)
    return rows.with_columns(
        is_reconstructed=is_reconstructed, changed_at=start, valid_to=pl.min_horizontal(_next_starts(rows), end)
    )


def _next_starts(rows: pl.DataFrame) -> pl.Series:
    """The `valid_from` of each row's successor at its level. A window over thousands of short groups is far slower."""
    by_level = rows.select(*_PLACE, "valid_from").with_row_index("order").sort(*_PLACE, "order")
    has_next = pl.all_horizontal(pl.col(name) == pl.col(name).shift(-1) for name in _PLACE)
    return by_level.select(pl.when(has_next).then(pl.col("valid_from").shift(-1)).sort_by("order")).to_series()


def _tables(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    rows = with_published_key(rows)
    return {
        HISTORY.name: HISTORY.conform(rows.filter(pl.col("status") != "withdrawn")),
        CHANGES.name: CHANGES.conform(rows.drop_nulls("cause")),
    }
