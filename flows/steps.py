"""The four steps of a run. The statistics are imported only when a step needs them, as that takes seconds."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from datetime import timedelta
from importlib import import_module
from secrets import token_hex
from typing import TYPE_CHECKING

import polars as pl

from contracts.language import language
from contracts.published import RESULTS
from contracts.published.dashboards import CURVE
from contracts.settings import Settings
from flows.operation.notifications import send_new_items
from flows.summary import Summary, state_of_lab, summarise
from transforms.frames import unshared
from warehouse import memory
from warehouse.database import Connection
from warehouse.lab import Lab
from warehouse.memory import Memory
from warehouse.publication import standstill
from warehouse.publication.approval_papers import stage_papers
from warehouse.publication.draft import begin_draft
from warehouse.publication.postgres import Edition, bring_up_to_date
from warehouse.store import past_figures, runs
from warehouse.store.intake import take_in
from warehouse.store.past_figures import BY_SERIES
from warehouse.store.receipt import Fetch, Receipt, receive
from warehouse.store.release import release
from warehouse.store.rows import HeadStart

if TYPE_CHECKING:
    from warehouse.computation import Results

Progress = Callable[[str], None]


@dataclass
class Job:
    lab: Lab
    settings: Settings
    store: Connection
    run: runs.NightlyRun
    progress: Progress
    beside: Executor
    """One background thread. It ends before the store is closed. More threads would slow the main step down."""
    head_start: HeadStart | None = None
    """Deprecated, and not used."""
    staged_rows: Future[None] | None = None
    fetch: Fetch | None = None
    """How a database is asked for its rows, if not directly."""
    copy: Callable[[Callable[[], list[str]]], list[str]] = lambda attempt: attempt()
    """How the copy to PostgreSQL is tried. An attempt returns a notice if it failed, and may be repeated."""
    memory: Memory = field(default_factory=Memory)
    draft: Future[bool] | None = None
    """Once it has begun: whether the draft of the published database is a copy of the last one."""


def ingest(job: Job) -> Receipt:
    """Archive the new and changed files, and the databases' new rows."""
    job.progress("ingest: looking for new files")
    return receive(job.lab, job.store, job.run, job.settings, lambda: _get_ready(job), job.fetch)


def _get_ready(job: Job) -> None:
    """Something has arrived, so the last publication and the statistics will be needed. Load them side by side."""
    _begin_draft(job)
    job.beside.submit(import_module, "scipy.special")
    if job.memory.edition:
        job.memory.read_ahead(job.beside, [*BY_SERIES, CURVE.name])
    import_module("transforms.reading.layout")
    import_module("warehouse.computation")


def _begin_draft(job: Job) -> Future[bool]:
    if job.draft is None:
        job.memory = memory.recall(job.lab, job.store, job.run)
        job.draft = job.beside.submit(begin_draft, job.lab, from_published=bool(job.memory.edition))
    return job.draft


def validate(job: Job, receipt: Receipt) -> None:
    """Hold their rows to the contracts, and store them under the delivery rules."""
    job.progress(f"validate: {receipt.n_new:,} new or changed of {len(receipt.present):,} files")
    take_in(job.lab, job.store, job.run, job.settings, receipt, lambda file: job.progress(f"  {file}"))


def compute(job: Job, receipt: Receipt) -> "Results | standstill.Unchanged":
    """Estimate precision, bias, uncertainty and its curve for each series whose rows, settings or dates changed."""
    if not _begin_draft(job).result():
        job.memory = Memory()
    elif unchanged := standstill.find_unchanged(job.lab, job.store, job.run, receipt):
        job.progress("compute: nothing has changed")
        runs.record_counts(job.store, job.run, {"series_computed": 0})
        return unchanged
    from warehouse import computation
    from warehouse.publication.tables import stage_input_tables

    job.progress("compute: precision, bias, uncertainty, range models")
    gathered = computation.gather_evidence(job.store, job.run, job.settings, None, job.memory)
    if not (gathered.stock.scope and gathered.stock.scope.kept.height):
        job.memory.drop_what_was_read()
    job.staged_rows = job.beside.submit(stage_input_tables, job.lab, unshared(gathered))
    results = computation.compute(job.store, job.run, job.settings, receipt, gathered, job.memory, job.lab.published)
    runs.record_counts(job.store, job.run, results.counts)
    return results


def publish(job: Job, receipt: Receipt, results: "Results | standstill.Unchanged") -> Summary:
    """Check the results against their contracts, and replace the publication."""
    job.progress("publish")
    is_partial = results.is_partial if isinstance(results, standstill.Unchanged) else bool(results.refused)
    status = "partial" if is_partial else "published"
    log = RESULTS["runs"].conform(runs.run_log(job.store, job.run, status))
    if isinstance(results, standstill.Unchanged):
        unchanged, notices = results, _publish_log(job, log, status)
    else:
        notices = _publish_everything(job, results, log, status)
        unchanged = standstill.Unchanged(results.holds_until, is_partial, state_of_lab(job.lab, results.tables))
    if notices:
        runs.finish_run(job.store, job.run.run_id, "partial", " ".join(notices))
    else:
        standstill.remember(job.lab, job.store, job.run, receipt, unchanged)
    return summarise(job.lab, log, unchanged.summary, notices)


def _publish_log(job: Job, log: pl.DataFrame, status: str) -> list[str]:
    standstill.stage_log(job.lab, log, job.run.run_id, bom=job.settings.publish.csv_for_excel)
    notices = release(job.lab, job.store, job.run.run_id, status)
    edition = Edition(
        str(job.memory.edition),
        log,
        lambda: {name: job.memory.table(name) for name in past_figures.OTHER_TABLES},
        lambda: past_figures.pages(job.store, job.run.run_id),
    )
    return _hand_on(job, edition, notices)


def _publish_everything(job: Job, results: "Results", log: pl.DataFrame, status: str) -> list[str]:
    from warehouse.publication.tables import stage_result_tables
    from warehouse.report.publishing import publish_extras, start_extras

    wanted, run_id = job.settings.publish, job.run.run_id
    results.tables["runs"] = log
    extras = start_extras(job.beside, job.lab, results, job.settings, job.memory)
    if job.staged_rows:
        job.staged_rows.result()
    since = job.run.today - timedelta(days=wanted.history_days) if wanted.history_days else None
    stage_result_tables(job.lab, job.store, results, run_id, since, bom=wanted.csv_for_excel, memory=job.memory)
    stage_papers(job.lab, job.store)
    notices = [*release(job.lab, job.store, run_id, status), *publish_extras(job.lab, extras, run_id)]
    edition = Edition(
        token_hex(16),
        log,
        lambda: {name: results.tables[name] for name in past_figures.OTHER_TABLES},
        lambda: past_figures.pages(job.store, run_id),
        job.memory.edition,
        results.new_history,
        results.kept_keys,
    )
    tables, words = results.tables, language(job.settings.defaults.language)
    return [
        *_hand_on(job, edition, notices),
        *send_new_items(job.lab, job.settings.notifications, tables["findings"], tables["uncertainty"], words),
    ]


def _hand_on(job: Job, edition: Edition, notices: list[str]) -> list[str]:
    """Keep the results for the next run, if every file is in place, and copy them to PostgreSQL."""
    if not notices:
        memory.keep(job.lab, job.store, job.run, job.memory, edition.name)
    return notices + job.copy(lambda: bring_up_to_date(job.settings.publish, edition))
