"""One run, from its lock to its outcome. Prefect wraps each step in a task; without it they are plain calls."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import Any

import duckdb
from polars.exceptions import PanicException

from contracts.settings import Settings, parse_settings
from contracts.settings.operation import Notifications
from contracts.settings.sources import PULL_PREFIX
from flows.operation.failure import receivers_of, report_failure
from flows.operation.heartbeat import send_heartbeat
from flows.operation.last_run import LastRun, read_last_run, write_last_run
from flows.operation.notifications import is_about_delivery, remember_settings, send
from flows.operation.watchdog import FlowRun, time_limit
from flows.steps import Job, Progress, compute, ingest, publish, validate
from flows.summary import Summary
from warehouse.database import Connection, scalar
from warehouse.disks import network_warnings
from warehouse.lab import Lab
from warehouse.lock import Busy, locked
from warehouse.sources.vanishing import vanished_folders
from warehouse.store import runs
from warehouse.store.opening import open_store
from warehouse.store.receipt import Fetch, Receipt
from warehouse.store.release import recover

Step = Callable[..., Any]


@dataclass(frozen=True)
class UnderPrefect:
    """What Prefect adds to a run besides its tasks: its own retries, and a record that the watchdog must close."""

    fetch: Fetch
    copy: Callable[[Callable[[], list[str]]], list[str]]
    flow_run: FlowRun


def run_pipeline(
    lab: Lab,
    as_of: date | None = None,
    progress: Progress = lambda _: None,
    as_task: Callable[[Step], Step] = lambda step: step,
    prefect: UnderPrefect | None = None,
    on_waiting: Callable[[], None] | None = None,
) -> Summary:
    """One run, with its outcome noted and, if it fails, reported. With `on_waiting`, it waits for one in progress."""
    lab.require()
    started = datetime.now(UTC).isoformat()
    with ExitStack() as held:
        try:
            held.enter_context(locked(lab, on_waiting=on_waiting))
            _begin(lab, started)
            text = lab.settings_text()
            settings = parse_settings(text)
            notifications, flow_run = settings.notifications, prefect.flow_run if prefect else None
            remember_settings(lab, notifications)
            with time_limit(lab.root, started, settings.schedule.timeout_minutes, notifications.url_env, flow_run):
                summary = _announce(lab, notifications, _run(lab, text, settings, as_of, progress, as_task, prefect))
        except Busy:
            raise  # the run that holds the lock speaks for the lab
        except (Exception, PanicException) as error:
            for problem in report_failure(lab, started, error):
                progress(problem)
            raise
        status = "partial" if summary.is_partial else "published"
        write_last_run(lab, LastRun(status, started, summary.run_id, " ".join(summary.faults) or None))
    return summary


def _begin(lab: Lab, started: str) -> None:
    previous = read_last_run(lab)
    write_last_run(lab, LastRun("running", started))
    if previous and previous.status == "running":
        news = f"The run of {previous.started_at} never ended. A new one is starting."
        send(lab, receivers_of(lab), "a run was interrupted", news)


def _run(
    lab: Lab,
    text: str,
    settings: Settings,
    as_of: date | None,
    progress: Progress,
    as_task: Callable[[Step], Step],
    prefect: UnderPrefect | None,
) -> Summary:
    budgets = lab.budget_texts()
    with open_store(lab) as store, ThreadPoolExecutor(1) as beside:
        recover(lab, store)
        job = Job(lab, settings, store, runs.start_run(store, text, budgets, as_of), progress, beside)
        if prefect:
            job.fetch, job.copy = prefect.fetch, prefect.copy if settings.publish.url_env else job.copy
        try:
            receipt = as_task(ingest)(job)
            vanished = vanished_folders(lab, _has_had_files(store))
            receipt.refused.update(vanished)
            as_task(validate)(job, receipt)
            outages = _outages(store, receipt, vanished)
            results = as_task(compute)(job, receipt)
            summary: Summary = as_task(publish)(job, receipt, results)
        except (Exception, PanicException) as error:
            beside.shutdown(cancel_futures=True)
            with suppress(duckdb.Error, OSError):  # on a full disk, this is left to the next run
                runs.record_failure(store, job.run, str(error))
                recover(lab, store)
            raise
    return replace(summary, outages=outages, lines=[*summary.lines, *network_warnings(lab)])


def _has_had_files(store: Connection) -> bool:
    return bool(scalar(store, "SELECT count(*) FROM deliveries WHERE starts_with(file, 'inbox/')"))


def _outages(store: Connection, receipt: Receipt, vanished: dict[str, str]) -> list[str]:
    """The refusals that cut off a whole supply of data, and not just one file."""
    unread = store.execute(
        "SELECT file, refusal FROM live_readings WHERE is_newest AND refusal IS NOT NULL AND starts_with(file, ?)",
        [PULL_PREFIX],
    ).fetchall()
    refused = {name: cause for name, cause in unread if name in receipt.present} | receipt.refused
    return [
        f"{name} was refused: {cause}."
        for name, cause in refused.items()
        if name == "inbox" or name in vanished or name.startswith(PULL_PREFIX)
    ]


def _announce(lab: Lab, settings: Notifications, summary: Summary) -> Summary:
    """Send a notice of output that could not be delivered, or else the heartbeat. An outage was sent as a finding."""
    if undelivered := [notice for notice in summary.notices if not is_about_delivery(notice)]:
        problems = send(lab, settings, "some output was not delivered", "\n\n".join(undelivered))
    else:
        problems = [] if summary.faults else send_heartbeat(settings)
    return summary.with_notices([problem for problem in problems if problem not in summary.notices])
