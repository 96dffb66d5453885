"""One run, from its lock to its outcome. Prefect wraps each step in a task; without it they are plain calls."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

import duckdb

from contracts.settings import parse_settings
from flows.operation.last_run import LastRun, read_last_run, write_last_run
from flows.operation.notifications import notification_settings, send
from flows.steps import Job, Progress, compute, ingest, publish, validate
from flows.summary import Summary
from warehouse.lab import Lab
from warehouse.lock import locked
from warehouse.publication.release import recover
from warehouse.store import runs
from warehouse.store.opening import open_store

Step = Callable[..., Any]


def run_pipeline(
    lab: Lab,
    as_of: date | None = None,
    progress: Progress = lambda _: None,
    as_task: Callable[[Step], Step] = lambda step: step,
) -> Summary:
    """One run, with its outcome noted and, if it fails, reported."""
    lab.require()
    text = lab.settings_text()
    with locked(lab):
        previous, notifications = read_last_run(lab), notification_settings(text)
        started = datetime.now(UTC).isoformat()
        write_last_run(lab, LastRun("running", started))
        if previous and previous.status == "running":
            news = f"The run of {previous.started_at} never ended. A new one is starting."
            send(lab, notifications, "a run was interrupted", news)
        try:
            summary = _run(lab, text, as_of, progress, as_task)
        except Exception as error:
            write_last_run(lab, LastRun("failed", started, message=str(error)))
            for problem in send(lab, notifications, "the run failed", f"{error}\nThe last publication stands."):
                progress(problem)
            raise
        status = "partial" if summary.is_partial else "published"
        write_last_run(lab, LastRun(status, started, summary.run_id, " ".join(summary.notices) or None))
    return summary


def _run(lab: Lab, text: str, as_of: date | None, progress: Progress, as_task: Callable[[Step], Step]) -> Summary:
    settings, budgets = parse_settings(text), lab.budget_texts()
    with open_store(lab) as store, ThreadPoolExecutor(1) as beside:
        recover(lab, store)
        job = Job(lab, settings, store, runs.start_run(store, text, budgets, as_of), progress, beside)
        try:
            receipt = as_task(ingest)(job)
            as_task(validate)(job, receipt)
            results = as_task(compute)(job, receipt)
            summary: Summary = as_task(publish)(job, receipt, results)
        except Exception as error:
            beside.shutdown(cancel_futures=True)
            with suppress(duckdb.Error, OSError):  # on a full disk, this is left to the next run
                runs.record_failure(store, job.run, str(error))
                recover(lab, store)
            raise
    return summary
