"""The run as a Prefect flow."""

from datetime import date
from pathlib import Path

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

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

    return run_pipeline(Lab(Path(lab)), as_of, report, as_task)
