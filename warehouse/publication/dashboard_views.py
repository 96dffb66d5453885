"""The dashboard views: their comments, and their Parquet files."""

from datetime import date
from pathlib import Path

from contracts.published import DASHBOARDS
from contracts.published.dashboards import AGE, ATTENTION, CURRENT, CURVE, FRESHNESS, HISTORY
from warehouse.database import Connection
from warehouse.publication.database import comments
from warehouse.publication.files import copy_to_parquet, history_clauses


def view_comments() -> str:
    """SQL for DuckDB and PostgreSQL alike."""
    return ";".join(comments(view, "VIEW") for view in DASHBOARDS.values())


def write_view_files(database: Connection, folder: Path, run_id: int, since: date | None) -> None:
    """`since` bounds the file of history."""
    copy_to_parquet(database, folder, CURRENT.name, run_id)
    copy_to_parquet(database, folder, CURVE.name, run_id, "ORDER BY series_key, concentration")
    copy_to_parquet(database, folder, HISTORY.name, run_id, history_clauses("uncertainty_history", since))
    copy_to_parquet(database, folder, ATTENTION.name, run_id)
    write_freshness_file(database, folder, run_id)


def write_freshness_file(database: Connection, folder: Path, run_id: int) -> None:
    """The only one that changes on a night with nothing new."""
    copy_to_parquet(database, folder, FRESHNESS.name, run_id, columns=f"* EXCLUDE ({AGE.name})")
