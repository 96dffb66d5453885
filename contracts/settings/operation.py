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
    """When to run."""
    timezone: TimeZone | None = Field(default=None, examples=["Europe/Paris"])
    """The schedule's time zone. Without it, the machine's."""
    grace_hours: Annotated[float, Field(ge=0, le=10_000)] = 3.0
    """How long after its time a run counts as overdue."""
    timeout_minutes: Annotated[float, Field(gt=0, le=10_080)] = 240.0
    """How long a run may take. It is then reported as failed, and ended."""


class Notifications(Section):
    url_env: Variable | None = Field(default=None, examples=["INCERTA_NOTIFY"])
    """The environment variable that holds Apprise URLs, separated by spaces. Without it, nothing is sent."""
    min_severity: Literal["error", "warning"] = "warning"
    """The least serious finding that is sent: `error` or `warning`."""
    always_urgent: bool = False
    """Send the urgent findings whatever `min_severity` says. Of those, only `jump_in_u` is not an error."""
    heartbeat_url_env: Variable | None = Field(default=None, examples=["INCERTA_HEARTBEAT"])
    """The environment variable that holds a URL to call after each good run, for a monitor that notices silence."""


class Publish(Section):
    laboratory: str | None = Field(default=None, examples=["Riverside Water Laboratory"])
    """The laboratory's name, for the report and the records of approvals. Without it, the name of the lab folder."""
    report: bool = True
    """Write published/report."""
    workbook: bool = True
    """Write published/uncertainty.xlsx."""
    history_days: Annotated[int, Field(ge=1, le=100_000)] | None = Field(default=None, examples=[90])
    """The CSV and Parquet files of history hold the figures that stood in these last days. Without it, all of them."""
    csv_for_excel: bool = False
    """Start each CSV file with a byte-order mark, without which Excel shows µ and accents wrongly."""
    url_env: Variable | None = Field(default=None, examples=["DASHBOARD_URL"])
    """The environment variable that holds the URL of a PostgreSQL database to copy the result tables to."""
    schema_name: str = Field(default="incerta", alias="schema", pattern=r"^[a-z_][a-z0-9_]{0,62}$")
    """Its schema. Give each lab its own: the rows there are replaced."""


class Wording(Section):
    language: Annotated[str, AfterValidator(_language)] = "en"
    """The language of the report, the workbook, lookups and refusals: `en`, `fr`, or another that has a catalogue."""


class App(Section):
    approvers: list[str] = Field(default=[], examples=[["quality.manager"]])
    """Who may approve a U, or retire a series, in the app. Without it: anyone at this machine, and nobody by proxy."""
    proxy_url: str | None = Field(
        default=None, examples=["https://incerta.lab.example"], pattern=r"^https?://[a-z0-9.-]+(:\d{1,5})?$"
    )
    """Where people reach the app through the lab's reverse proxy, in lower case and without a path."""
    user_header: str = Field(default="X-Remote-User", pattern=r"^[A-Za-z0-9-]+$")
    """The header in which that proxy gives the person's name."""
    token_env: Variable = "INCERTA_APP_TOKEN"
    """The environment variable that holds the token which that proxy sends."""
