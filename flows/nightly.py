"""The run as a Prefect flow."""

import textwrap
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, cast

from flows.operation.environment import before_importing_prefect

before_importing_prefect()

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State
from prefect.context import FlowRunContext
from prefect.settings import get_current_settings
from prefect.states import Completed, Failed

from contracts.errors import RunError
from contracts.settings.sources import Source
from flows.operation.prefect_setup import slug
from flows.operation.watchdog import FlowRun
from flows.output import progress
from flows.pipeline import Step, UnderPrefect, run_pipeline
from flows.summary import Summary
from warehouse.lab import Lab
from warehouse.sources.databases import Outage, Pull, fetch_once

COPY_RETRIES, COPY_RETRY_SECONDS = 2, 5


class Incomplete(RunError):
    """The run has published, but some input or output is cut off. Prefect shows it as failed."""

    def __init__(self, summary: Summary) -> None:
        super().__init__(" ".join(summary.faults))
        self.summary = summary


class _NotCopied(Exception):
    """Its arguments are the notices."""


def as_task(step: Step) -> Step:
    return task(name=step.__name__, cache_policy=NO_CACHE, persist_result=False)(step)


@flow(name="incerta", persist_result=False)
def nightly(lab: str | Path, as_of: date | None = None) -> Summary:
    """Ingest a lab's QC data, validate it, compute the uncertainties and publish them."""
    logger, context = get_run_logger(), FlowRunContext.get()
    is_subflow = context and context.flow_run and context.flow_run.parent_task_run_id

    def report(message: str) -> None:
        logger.info(message)
        if not is_subflow:  # a user's own flow shows Prefect's log, which the command line hides
            progress(message)

    folder = Lab(Path(lab).expanduser().resolve())
    summary = run_pipeline(folder, as_of, report, as_task, UnderPrefect(_fetch, _copy, _this_flow_run()))
    as_code = textwrap.indent("\n".join(summary.lines), "    ")  # so that users' text is not taken for Markdown
    create_markdown_artifact(as_code, key=f"incerta-{slug(str(lab))}", description=f"Summary of run {summary.run_id}")
    return cast(Summary, _ending(summary))  # of a state, the caller gets the data


def _ending(summary: Summary) -> Summary | State[Any]:
    if summary.faults:
        return Failed(message=" ".join(summary.faults), data=Incomplete(summary))
    if summary.is_partial:
        return Completed(name="Partial", message="A file was refused. The summary names it.", data=summary)
    return summary


def _retried(name: str, attempt: Step, passing: type[Exception], retries: int, seconds: float) -> Any:
    """Call `attempt` as a task, which Prefect runs again while it raises `passing`."""

    def may_pass(task: object, task_run: object, state: State[Any]) -> bool:
        return isinstance(state.result(raise_on_failure=False), passing)

    return task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=retries,
        retry_delay_seconds=seconds,
        retry_condition_fn=may_pass,
    )(attempt)()


def _fetch(source: Source, cursor: str | None, today: date) -> Pull:
    try:
        pull: Pull = _retried(
            "fetch", lambda: fetch_once(source, cursor, today), Outage, source.retries, source.retry_seconds
        )
    except Outage as outage:
        raise outage.after(source.retries + 1) from None
    return pull


def _copy(attempt: Callable[[], list[str]]) -> list[str]:
    def copy() -> None:
        if notices := attempt():
            raise _NotCopied(*notices)

    try:
        _retried("copy", copy, _NotCopied, COPY_RETRIES, COPY_RETRY_SECONDS)
    except _NotCopied as failure:
        return list(failure.args)
    return []


def _this_flow_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context and context.flow_run
    server = None
    if not get_current_settings().api.url:
        from prefect.server.api.server import SubprocessASGIServer

        server = SubprocessASGIServer().server_process  # there is one for the process
    return FlowRun(str(context.client.api_url), str(context.flow_run.id), server.pid if server else None)
