"""The dashboard views: their comments, and their Parquet files."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from contracts.published import DASHBOARDS
from contracts.published.dashboards import AGE, ATTENTION, CURRENT, CURVE, FRESHNESS, HISTORY
from warehouse.database import Connection, select
from warehouse.memory import Memory
from warehouse.publication.database import comments
from warehouse.publication.files import copy_to_parquet, history_clauses, write_parquet

if TYPE_CHECKING:
    from transforms.scope import Scope


def view_comments() -> str:
    """SQL for DuckDB and PostgreSQL alike."""
    return ";".join(comments(view, "VIEW") for view in DASHBOARDS.values())


def write_view_files(database: Connection, folder: Path, run_id: int, since: date | None) -> None:
    """All but the file of curves. `since` bounds the file of history."""
    copy_to_parquet(database, folder, CURRENT.name, run_id)
    copy_to_parquet(database, folder, HISTORY.name, run_id, history_clauses("uncertainty_history", since))
    copy_to_parquet(database, folder, ATTENTION.name, run_id)
    write_freshness_file(database, folder, run_id)


def write_curve_file(database: Connection, folder: Path, run_id: int, scope: "Scope | None", memory: Memory) -> None:
    """It is long, so the points of the series that were kept come from the last file."""
    if scope and scope.kept.height and memory.lab:
        points = select(database, f"FROM {CURVE.name} WHERE series_key IN ?::VARCHAR[]", [scope.published_keys_due()])
        earlier = memory.table(CURVE.name)
    else:
        points = select(database, f"FROM {CURVE.name}")
        earlier = points.clear()
    points = points.sort(pl.col("series_key").cast(pl.Categorical).to_physical(), "concentration")
    if scope:
        points = scope.merged(points, earlier)
    write_parquet(folder, CURVE.name, points, run_id)


def write_freshness_file(database: Connection, folder: Path, run_id: int) -> None:
    """The only one that changes on a night with nothing new."""
    copy_to_parquet(database, folder, FRESHNESS.name, run_id, columns=f"* EXCLUDE ({AGE.name})")
