"""The four steps of a run. Prefect wraps each in a task; without it they are plain calls."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import duckdb

from contracts.published import RESULTS
from contracts.settings import Settings, parse_settings
from flows.summary import Summary, summarise
from warehouse import computation
from warehouse.lab import Lab
from warehouse.publication.release import release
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
    """Archive the new and changed files."""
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
    release(job.lab, results, job.run.run_id)
    runs.finish_run(job.store, job.run, status)
    return summarise(job.lab, job.run.run_id, results.tables)


def run_pipeline(
    lab: Lab,
    as_of: date | None = None,
    progress: Progress = lambda _: None,
    as_task: Callable[[Step], Step] = lambda step: step,
) -> Summary:
    lab.require()
    text = lab.settings_text()
    settings = parse_settings(text)
    with locked(lab), open_store(lab) as store:
        job = Job(lab, settings, store, runs.start_run(store, text, lab.budget_texts(), as_of), progress)
        try:
            receipt = as_task(ingest)(job)
            as_task(validate)(job, receipt)
            results = as_task(compute)(job, receipt)
            summary: Summary = as_task(publish)(job, results)
        except Exception as error:
            with suppress(duckdb.Error):  # on a full disk, the next run marks this one as interrupted
                runs.finish_run(store, job.run, "failed", str(error))
            raise
    return summary
