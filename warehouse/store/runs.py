"""The log of runs."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version

import polars as pl

from warehouse.store.database import Connection, next_id, scalar, select


@dataclass(frozen=True)
class Run:
    run_id: int
    today: date
    as_of: date | None
    budgets: dict[str, str]
    """The text of each budget, by its file."""


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def start_run(store: Connection, settings_text: str, budgets: dict[str, str], as_of: date | None) -> Run:
    run = Run(next_id(store, "runs", "run_id"), date.today(), as_of, budgets)
    store.execute(
        "INSERT INTO runs (run_id, started_at, status, today, as_of, version, settings, budgets) "
        "VALUES (?, ?, 'running', ?, ?, ?, ?, ?)",
        [
            run.run_id,
            utc_now(),
            run.today,
            as_of,
            version("incerta"),
            settings_text,
            json.dumps(budgets, ensure_ascii=False),
        ],
    )
    return run


def record_counts(store: Connection, run: Run, counts: dict[str, int]) -> None:
    assignments = ", ".join(f"{name} = ${name}" for name in counts)
    store.execute(f"UPDATE runs SET {assignments} WHERE run_id = $run_id", {**counts, "run_id": run.run_id})


def mark(store: Connection, run_id: int, status: str) -> None:
    store.execute("UPDATE runs SET status = ? WHERE run_id = ?", [status, run_id])


def finish_run(store: Connection, run_id: int, status: str, error: str | None = None) -> None:
    store.execute(
        "UPDATE runs SET status = ?, error = ?, finished_at = ? WHERE run_id = ?", [status, error, utc_now(), run_id]
    )


def record_failure(store: Connection, run: Run, error: str) -> None:
    """A run that had begun to release is left to recovery."""
    if scalar(store, "SELECT status FROM runs WHERE run_id = ?", [run.run_id]) == "running":
        finish_run(store, run.run_id, "failed", error)


def run_log(store: Connection, run: Run, status: str) -> pl.DataFrame:
    """All runs, with this one as it will stand once it has published."""
    is_this = pl.col("run_id") == run.run_id
    return select(store, "FROM runs ORDER BY run_id").with_columns(
        status=pl.when(is_this).then(pl.lit(status)).otherwise("status"),
        finished_at=pl.when(is_this).then(pl.lit(utc_now())).otherwise("finished_at"),
    )
