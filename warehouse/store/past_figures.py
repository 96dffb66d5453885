"""Reading the tables of history. A large lab's grow by millions of rows a year, so they are never held whole."""

from collections.abc import Iterator

import polars as pl

import sql
from contracts.published.monitoring import CHANGES, HISTORY
from warehouse.store.database import Connection, lent, scalar, select

TABLES = (HISTORY.name, CHANGES.name)
PAGE_ROWS = 250_000

_PAGES = """
SELECT min(valid_from), max(valid_from)
FROM (SELECT valid_from, sum(count(*)) OVER (ORDER BY valid_from) // ? AS page FROM figure_history GROUP BY valid_from)
GROUP BY page ORDER BY page
"""
_PAGE = "FROM counted WHERE valid_from BETWEEN $first AND $last UNION ALL FROM carried"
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
    """All the rows of both tables, a period at a time. Each level's last row waits for the one that may close it."""
    carried = select(store, "FROM figure_history LIMIT 0")
    periods = store.execute(_PAGES, [PAGE_ROWS]).fetchall()
    for first, last in periods:
        with lent(store, "carried", carried):
            rows = _dated(store, run_id, _PAGE, first=first, last=last)
        if last != periods[-1][1]:
            rows = rows.sort("valid_from", "run_id", nulls_last=True, maintain_order=True)
            is_last = rows.select(pl.struct("series_key", "place").is_last_distinct()).to_series()
            carried, rows = rows.filter(is_last).select(carried.columns), rows.filter(~is_last)
        yield _tables(rows)


def newest(store: Connection, run_id: int, most: int) -> dict[str, pl.DataFrame]:
    """Each series' newest figures: this many, and any others of the same run."""
    return _tables(_dated(store, run_id, _NEWEST, most=most))


def newest_rows(store: Connection, most: int) -> pl.DataFrame:
    """The same of what is published or reconstructed so far, as the store holds it."""
    counted = "FROM figure_history WHERE run_id IS NULL OR run_id IN (SELECT run_id FROM publications)"
    return select(store, f"WITH counted AS NOT MATERIALIZED ({counted}) {_NEWEST}", {"most": most})


def as_published(store: Connection, run_id: int, rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Rows of `figure_history`, which must include each one's successor."""
    with lent(store, "given", rows):
        return _tables(_dated(store, run_id, "FROM given"))


def _dated(store: Connection, run_id: int, chosen: str, **parameters: object) -> pl.DataFrame:
    first_published = scalar(store, f"SELECT ({_FIRST})", [run_id])
    query = sql.script("store/history").format(chosen=chosen)
    return select(store, query, {"run_id": run_id, "first_published": first_published, **parameters})


def _tables(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {
        HISTORY.name: HISTORY.conform(rows.filter(pl.col("status") != "withdrawn")),
        CHANGES.name: CHANGES.conform(rows.drop_nulls("cause")),
    }
