"""Reading the tables of history. A large lab's grow by millions of rows a year, so they are never held whole."""

from collections.abc import Iterator

import polars as pl

import sql
from contracts.published.monitoring import CHANGES, HISTORY
from warehouse.store.database import Connection, scalar, select

TABLES = (HISTORY.name, CHANGES.name)
PAGE_ROWS = 250_000

_PAGES = """
SELECT min(series_key), max(series_key)
FROM (SELECT series_key, sum(count(*)) OVER (ORDER BY series_key) // ? AS page FROM figure_history GROUP BY series_key)
GROUP BY page ORDER BY page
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


def _read(store: Connection, run_id: int, chosen: str, **parameters: object) -> dict[str, pl.DataFrame]:
    first_published = scalar(
        store,
        "SELECT min(valid_from) FROM figure_history WHERE run_id = ? OR run_id IN (SELECT run_id FROM publications)",
        [run_id],
    )
    query = sql.script("store/history").format(chosen=chosen)
    rows = select(store, query, {"run_id": run_id, "first_published": first_published, **parameters})
    return {
        HISTORY.name: HISTORY.conform(rows.filter(pl.col("status") != "withdrawn")),
        CHANGES.name: CHANGES.conform(rows.drop_nulls("cause")),
    }
