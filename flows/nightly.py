"""The run as a Prefect flow."""

import textwrap
from datetime import date
from pathlib import Path

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from flows.operation.prefect_setup import slug
from flows.output import progress
from flows.pipeline import Step, run_pipeline
from flows.summary import Summary
from warehouse.lab import Lab


def as_task(step: Step) -> Step:
    return task(name=step.__name__, cache_policy=NO_CACHE, persist_result=False)(step)


@flow(name="incerta", persist_result=False)
def nightly(lab: str, as_of: date | None = None) -> Summary:
    """Ingest a lab's QC data, validate it, compute the uncertainties and publish them."""
    logger = get_run_logger()

    def report(message: str) -> None:
        logger.info(message)
        progress(message)

    summary = run_pipeline(Lab(Path(lab)), as_of, report, as_task)
    as_code = textwrap.indent("\n".join(summary.lines), "    ")  # so that users' text is not taken for Markdown
    create_markdown_artifact(as_code, key=f"incerta-{slug(lab)}", description=f"Summary of run {summary.run_id}")
    return summary
