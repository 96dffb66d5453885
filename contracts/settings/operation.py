"""Settings for running unattended."""

import re
from datetime import datetime
from typing import Annotated, Literal

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field

from contracts.language import languages
from contracts.settings.reading import TimeZone
from contracts.settings.series import Section


def _variable_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name):
        raise ValueError("give the name of an environment variable, never the URL itself")
    return name


def _cron(expression: str) -> str:
    try:
        if len(expression.split()) == 5:
            next(CronSim(expression, datetime(2000, 1, 1)))
            return expression
    except (CronSimError, StopIteration):
        pass
    raise ValueError(
        f'"{expression}" is not a cron schedule; write minute, hour, day, month and weekday, like "30 3 * * *"'
    )


def _language(code: str) -> str:
    if code not in languages():
        raise ValueError(f'there is no catalogue for "{code}"; choose one of {", ".join(languages())}')
    return code


Variable = Annotated[str, AfterValidator(_variable_name)]
"""Settings are published with each run, so a secret stands in the environment and they only name it."""


class Schedule(Section):
    cron: Annotated[str, AfterValidator(_cron)] = "30 3 * * *"
    """When the nightly run starts, in cron's five fields: minute, hour, day, month and weekday. The default is 03:30
    every day."""
    timezone: TimeZone | None = Field(default=None, examples=["Europe/Paris"])
    """The schedule's time zone. Without it, the machine's."""
    grace_hours: Annotated[float, Field(ge=0, le=10_000)] = 3.0
    """How many hours after its scheduled time `incerta status` calls a run overdue."""
    timeout_minutes: Annotated[float, Field(gt=0, le=10_080)] = 240.0
    """How many minutes a nightly run may take. After that it is reported as failed, and stopped."""


class Notifications(Section):
    url_env: Variable | None = Field(default=None, examples=["INCERTA_NOTIFY"])
    """The environment variable that says where notifications go, as Apprise URLs separated by spaces. Without it,
    nothing is sent."""
    min_severity: Literal["error", "warning"] = "warning"
    """The least serious finding that is sent: `error` or `warning`."""
    always_urgent: bool = False
    """`true` sends the urgent findings whatever `min_severity` says. With `min_severity = "error"` this adds
    `jump_in_u`, the only urgent finding that is a warning."""
    heartbeat_url_env: Variable | None = Field(default=None, examples=["INCERTA_HEARTBEAT"])
    """The environment variable that holds the URL of a monitoring service. Incerta calls it after each successful run,
    so that the service can raise the alarm when a night is missed."""


class Publish(Section):
    laboratory: str | None = Field(default=None, examples=["Riverside Water Laboratory"])
    """The laboratory's name, for the report and the records of approvals. Without it, the name of the lab folder."""
    report: bool = True
    """Whether to write the report, in `published/report/`."""
    workbook: bool = True
    """Whether to write the workbook, `published/uncertainty.xlsx`."""
    history_days: Annotated[int, Field(ge=1, le=100_000)] | None = Field(default=None, examples=[90])
    """Limits the CSV and Parquet files of history to the figures that were current in the last so many days. The
    published database always has all of history."""
    csv_for_excel: bool = False
    """Start each CSV file with a byte-order mark, without which Excel shows µ and accents wrongly."""
    url_env: Variable | None = Field(default=None, examples=["DASHBOARD_URL"])
    """The environment variable that holds the URL of a PostgreSQL database to copy the result tables to."""
    schema_name: str = Field(default="incerta", alias="schema", pattern=r"^[a-z_][a-z0-9_]{0,62}$")
    """The schema in that database. Give each lab its own, because a run replaces the rows there."""


class Wording(Section):
    language: Annotated[str, AfterValidator(_language)] = "en"
    """The language of the report, the app, the workbook, lookups and messages about files: `en` or `fr`, or another for
    which a translation has been added."""


class App(Section):
    approvers: list[str] = Field(default=[], examples=[["quality.manager"]])
    """The people who may approve a U or retire a series in the app. Without it, anyone may who opens the app on its own
    machine, and nobody who comes through a proxy."""
    proxy_url: str | None = Field(
        default=None, examples=["https://incerta.lab.example"], pattern=r"^https?://[a-z0-9.-]+(:\d{1,5})?$"
    )
    """The address at which people reach the app through your reverse proxy, in lower case and without a path."""
    user_header: str = Field(default="X-Remote-User", pattern=r"^[A-Za-z0-9-]+$")
    """The HTTP header in which the proxy gives the person's name."""
    token_env: Variable = "INCERTA_APP_TOKEN"
    """The environment variable that holds the secret token which the proxy must send."""
