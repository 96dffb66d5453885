"""The four steps of a run. Prefect wraps each in a task; without it they are plain calls."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import duckdb

from contracts.published import RESULTS
from contracts.settings import Settings, parse_settings
from flows.operation.last_run import LastRun, read_last_run, write_last_run
from flows.operation.notifications import notification_settings, send, send_new_findings
from flows.summary import Summary, summarise
from warehouse import computation
from warehouse.lab import Lab
from warehouse.publication.extras import publish_extras
from warehouse.publication.release import begin_staging, recover, release
from warehouse.publication.tables import stage_tables
from warehouse.store import runs
from warehouse.store.database import Connection, locked, open_store
from warehouse.store.intake import take_in
from warehouse.store.receipt import Receipt, receive

Step = Callable[..., Any]
Progress = Callable[[str], None]


@dataclass
class Job:
    lab: Lab
    settings: Settings
    store: Connection
    run: runs.Run
    progress: Progress


def ingest(job: Job) -> Receipt:
    """Archive the new and changed files, and the databases' new rows."""
    job.progress("ingest: looking for new files")
    return receive(job.lab, job.store, job.run, job.settings)


def validate(job: Job, receipt: Receipt) -> None:
    """Hold their rows to the contracts, and store them under the delivery rules."""
    job.progress(f"validate: {receipt.n_new:,} new or changed of {len(receipt.present):,} files")
    take_in(job.lab, job.store, job.run, job.settings, receipt, lambda file: job.progress(f"  {file}"))


def compute(job: Job, receipt: Receipt) -> computation.Results:
    """Estimate precision, bias, uncertainty and its curve for every series."""
    job.progress("compute: precision, bias, uncertainty, range models")
    results = computation.compute(job.store, job.run, job.settings, receipt)
    runs.record_counts(job.store, job.run, results.counts)
    return results


def publish(job: Job, results: computation.Results) -> Summary:
    """Check the results against their contracts, and replace the publication."""
    job.progress(f"publish: {results.series.height:,} series")
    status = "partial" if results.refused else "published"
    results.tables["runs"] = RESULTS["runs"].conform(runs.run_log(job.store, job.run, status))
    begin_staging(job.lab)
    stage_tables(job.lab, results, job.run.run_id)
    notices = release(job.lab, job.store, job.run.run_id, status)
    notices += publish_extras(job.lab, results, job.settings, job.run.run_id)
    notices += send_new_findings(job.lab, job.settings.notifications, results.tables["findings"])
    if notices:
        runs.finish_run(job.store, job.run.run_id, "partial", " ".join(notices))
    return summarise(job.lab, results.tables, notices)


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
        previous, started, notifications = (
            read_last_run(lab),
            datetime.now(UTC).isoformat(),
            notification_settings(text),
        )
        write_last_run(lab, LastRun("running", started))
        if previous and previous.status == "running":
            send(
                lab,
                notifications,
                "a run was interrupted",
                f"The run of {previous.started_at} never ended. A new one is starting.",
            )
        try:
            summary = _run(lab, text, as_of, progress, as_task)
        except Exception as error:
            write_last_run(lab, LastRun("failed", started, message=str(error)))
            for problem in send(lab, notifications, "the run failed", f"{error}\nThe last publication stands."):
                progress(problem)
            raise
        write_last_run(
            lab,
            LastRun(
                "partial" if summary.is_partial else "published",
                started,
                summary.run_id,
                " ".join(summary.notices) or None,
            ),
        )
    return summary


def _run(lab: Lab, text: str, as_of: date | None, progress: Progress, as_task: Callable[[Step], Step]) -> Summary:
    settings, budgets = parse_settings(text), lab.budget_texts()
    with open_store(lab) as store:
        recover(lab, store)
        job = Job(lab, settings, store, runs.start_run(store, text, budgets, as_of), progress)
        try:
            receipt = as_task(ingest)(job)
            as_task(validate)(job, receipt)
            results = as_task(compute)(job, receipt)
            summary: Summary = as_task(publish)(job, results)
        except Exception as error:
            with suppress(duckdb.Error, OSError):  # on a full disk, this is left to the next run
                runs.record_failure(store, job.run, str(error))
                recover(lab, store)
            raise
    return summary
