"""Publishing the two tables of history. In the database, a row that is closed is written once."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import polars as pl

from contracts.published import RESULTS
from contracts.published.monitoring import CHANGES, HISTORY
from contracts.schemas import check_published
from warehouse.database import Connection, append, transaction
from warehouse.publication.files import append_csv, copy_to_parquet, history_clauses
from warehouse.store.past_figures import PAGE_ROWS

Page = dict[str, pl.DataFrame]


def add_history(database: Connection, pages: Iterable[Page]) -> None:
    for page in pages:
        _append(database, page)


def extend_history(database: Connection, news: Page) -> None:
    """`news` has every row that was open, closed or not, and the new ones."""
    database.execute(f"DELETE FROM {HISTORY.name} WHERE valid_to IS NULL")
    _append(database, news)


def _append(database: Connection, page: Page) -> None:
    with transaction(database):  # DuckDB holds on to the frames until it commits
        for name, rows in page.items():
            check_published(RESULTS[name], rows)
            append(database, name, rows)


def write_history_files(database: Connection, folder: Path, run_id: int, since: date | None, *, bom: bool) -> None:
    """They are never held whole."""
    for name in (HISTORY.name, CHANGES.name):
        copy_to_parquet(database, folder, name, run_id, history_clauses(name, since))
        append_csv(folder, name, RESULTS[name].empty(), run_id, bom=bom)
        for rows in pl.scan_parquet(folder / f"{name}.parquet", glob=False).collect_batches(chunk_size=PAGE_ROWS):
            append_csv(folder, name, rows, run_id)
