"""The log of nightly runs. For a laboratory's analytical runs, see `transforms.precision.runs`."""

import json
from dataclasses import dataclass, field
from datetime import date, datetime
from importlib.metadata import version

import polars as pl

from warehouse.chain import ledger, sealing
from warehouse.chain.ledger import TICK
from warehouse.database import Connection, scalar, select, transaction


@dataclass(frozen=True)
class NightlyRun:
    run_id: int
    today: date
    as_of: date | None
    budgets: dict[str, str]
    """The text of each budget, by its file."""
    _times: list[datetime] = field(default_factory=lambda: [datetime.min], repr=False, compare=False)

    def now(self) -> datetime:
        """UTC, but always after the last time that this or an earlier run gave, even if the clock has gone back."""
        self._times[0] = max(utc_now(), self._times[0] + TICK)
        return self._times[0]


def utc_now() -> datetime:
    return ledger.utc_now()


def start_run(store: Connection, settings_text: str, budgets: dict[str, str], as_of: date | None) -> NightlyRun:
    run = NightlyRun(ledger.last_run_id(store) + 1, date.today(), as_of, budgets, [_last_time(store)])
    clock = utc_now()
    with transaction(store):
        store.execute(
            "INSERT INTO runs (run_id, started_at, status, today, as_of, version, settings, budgets, account, machine) "
            "VALUES (?, ?, 'running', ?, ?, ?, ?, ?, ?, ?)",
            [
                run.run_id,
                run.now(),
                run.today,
                as_of,
                version("incerta"),
                settings_text,
                json.dumps(budgets, ensure_ascii=False),
                *ledger.who(),
            ],
        )
        sealing.enter_start(store, run.run_id, clock=clock)
    return run


def _last_time(store: Connection) -> datetime:
    """The latest time in the log of runs, or on the last run's figures."""
    run_id, logged = store.sql("SELECT max(run_id), greatest(max(started_at), max(finished_at)) FROM runs").fetchall()[
        0
    ]
    dated = scalar(store, "SELECT max(valid_from) FROM figure_history WHERE run_id = ?", [run_id])
    return max(logged or datetime.min, dated or datetime.min)


def record_counts(store: Connection, run: NightlyRun, counts: dict[str, int]) -> None:
    assignments = ", ".join(f"{name} = ${name}" for name in counts)
    store.execute(f"UPDATE runs SET {assignments} WHERE run_id = $run_id", {**counts, "run_id": run.run_id})


def mark(store: Connection, run_id: int, status: str) -> None:
    store.execute("UPDATE runs SET status = ? WHERE run_id = ?", [status, run_id])


def finish_run(store: Connection, run_id: int, status: str, error: str | None = None) -> None:
    """Set the run's final status. That can still be changed, as the run is sealed only when the store is closed."""
    now = max(utc_now(), _last_time(store) + TICK)
    store.execute(
        "UPDATE runs SET status = ?, error = ?, finished_at = ? WHERE run_id = ?", [status, error, now, run_id]
    )


def record_failure(store: Connection, run: NightlyRun, error: str) -> None:
    """Mark the run as failed, unless it had begun to rename its files into place: `release.recover` settles that."""
    if scalar(store, "SELECT status FROM runs WHERE run_id = ?", [run.run_id]) == "running":
        finish_run(store, run.run_id, "failed", error)


def run_log(store: Connection, run: NightlyRun, status: str) -> pl.DataFrame:
    """The table `runs`, with this run shown as finished. Settings and budgets are given without their comments."""
    is_this = pl.col("run_id") == run.run_id
    log = select(
        store,
        "SELECT runs.* EXCLUDE (settings, budgets), sha256 AS chain_sha256 FROM runs LEFT JOIN "
        "(SELECT run_id, arg_min(sha256, entry_id) AS sha256 FROM ledger WHERE kind IN ('start', 'run') GROUP BY ALL) "
        "USING (run_id) ORDER BY run_id",
    )
    changes = select(store, "SELECT run_id, facts FROM ledger WHERE kind = 'settings' ORDER BY run_id")
    public = pl.col("facts").str.json_decode(pl.Struct({f"public_{name}": pl.String for name in sealing.TEXTS}))
    texts = changes.select("run_id", public.struct.rename_fields(sealing.TEXTS)).unnest("facts")
    return log.join_asof(texts, on="run_id").with_columns(
        status=pl.when(is_this).then(pl.lit(status)).otherwise("status"),
        finished_at=pl.when(is_this).then(pl.lit(run.now())).otherwise("finished_at"),
    )


Run = NightlyRun  # the released name
