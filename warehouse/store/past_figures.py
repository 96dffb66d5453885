"""Reading the tables of history. A large lab's grow by millions of rows a year, so they are never held whole."""

from collections.abc import Iterator

import polars as pl

import sql
from contracts.published.monitoring import CHANGES, HISTORY
from warehouse.store.database import Connection, lent, scalar, select

TABLES = (HISTORY.name, CHANGES.name)
PAGE_ROWS = 250_000

_PAGES = """
SELECT min(series_key), max(series_key)
FROM (SELECT series_key, sum(count(*)) OVER (ORDER BY series_key) // ? AS page FROM figure_history GROUP BY series_key)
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
    """All the rows of both tables, some series at a time."""
    for first, last in store.execute(_PAGES, [PAGE_ROWS]).fetchall():
        yield _read(store, run_id, "FROM counted WHERE series_key BETWEEN $first AND $last", first=first, last=last)


def newest(store: Connection, run_id: int, most: int) -> dict[str, pl.DataFrame]:
    """Each series' newest figures: this many, and any others of the same run."""
    return _read(store, run_id, _NEWEST, most=most)


def newest_rows(store: Connection, most: int) -> pl.DataFrame:
    """The same of what is published or reconstructed so far, as the store holds it."""
    counted = "FROM figure_history WHERE run_id IS NULL OR run_id IN (SELECT run_id FROM publications)"
    return select(store, f"WITH counted AS NOT MATERIALIZED ({counted}) {_NEWEST}", {"most": most})


def as_published(store: Connection, run_id: int, rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Rows of `figure_history`, which must include each one's successor."""
    with lent(store, "given", rows):
        return _read(store, run_id, "FROM given")


def _read(store: Connection, run_id: int, chosen: str, **parameters: object) -> dict[str, pl.DataFrame]:
    first_published = scalar(store, f"SELECT ({_FIRST})", [run_id])
    query = sql.script("store/history").format(chosen=chosen)
    rows = select(store, query, {"run_id": run_id, "first_published": first_published, **parameters})
    return {
        HISTORY.name: HISTORY.conform(rows.filter(pl.col("status") != "withdrawn")),
        CHANGES.name: CHANGES.conform(rows.drop_nulls("cause")),
    }
