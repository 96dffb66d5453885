"""Putting a lab's flow on a Prefect work pool. Import it only once PREFECT_API_URL is set."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from uuid import UUID

from flows.operation.environment import PRIVACY, before_importing_prefect

before_importing_prefect()

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate, WorkPoolCreate
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterId, FlowRunFilter
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectAlreadyExists, ObjectNotFound
from prefect.states import Failed
from pydantic import ValidationError

from contracts.errors import RunError, UsageError
from contracts.settings.operation import Schedule
from flows.operation.last_run import zone_name
from flows.operation.prefect_setup import prefect_cron, slug


@contextmanager
def connected() -> Iterator[SyncPrefectClient]:
    try:
        with get_client(sync_client=True) as client:
            yield client
    except httpx.HTTPError as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code == httpx.codes.UNAUTHORIZED:
            raise RunError(
                "The Prefect server at PREFECT_API_URL asks for credentials. Put them in PREFECT_API_AUTH_STRING; "
                "`incerta serve` keeps its own in warehouse/prefect/credentials.txt."
            ) from None
        raise RunError(
            f"The Prefect server at PREFECT_API_URL refused or did not answer ({type(error).__name__}). Check it."
        ) from None


def ensure_pool(client: SyncPrefectClient, pool: str) -> None:
    from prefect.workers.process import ProcessWorker

    with suppress(ObjectAlreadyExists):
        client.create_work_pool(
            WorkPoolCreate(name=pool, type="process", base_job_template=ProcessWorker.get_default_base_job_template())
        )


def deploy(client: SyncPrefectClient, lab_path: str, schedule: Schedule, pool: str, queue: str | None = None) -> UUID:
    """Workers import the flow from their own installation of Incerta. Deploying again updates the schedule."""
    try:
        cron = CronSchedule(cron=prefect_cron(schedule.cron), timezone=zone_name(schedule))
    except ValidationError as error:
        raise UsageError(
            f"incerta.toml, schedule: Prefect cannot follow it ({error.errors()[0]['msg']}). Write it more simply."
        ) from None
    ensure_pool(client, pool)
    return client.create_deployment(
        client.create_flow_from_name("incerta"),
        slug(lab_path),
        schedules=[DeploymentScheduleCreate(schedule=cron)],
        parameters={"lab": lab_path},
        entrypoint="flows.nightly.nightly",
        work_pool_name=pool,
        work_queue_name=queue,
        job_variables={"env": PRIVACY},
        enforce_parameter_schema=False,
        paused=False,
    )


def mark_timed_out(flow_run_id: str, message: str) -> None:
    with connected() as client:
        client.set_flow_run_state(UUID(flow_run_id), Failed(name="TimedOut", message=message), force=True)


def drop_waiting_runs(client: SyncPrefectClient, deployment: UUID) -> None:
    """Nights that were missed wait in Prefect's queue, and would all run."""
    waiting = FlowRunFilter.model_validate({"state": {"type": {"any_": ["SCHEDULED"]}}})
    of_lab = DeploymentFilter(id=DeploymentFilterId(any_=[deployment]))
    for run in client.read_flow_runs(deployment_filter=of_lab, flow_run_filter=waiting):
        if run.expected_start_time and run.expected_start_time.timestamp() < time.time():
            with suppress(ObjectNotFound):
                client.delete_flow_run(run.id)
