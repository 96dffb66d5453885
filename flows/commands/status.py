"""Show how the last run went, and what needs attention.

The exit status is 1 if that run failed or the next one is overdue.
"""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING, Any

from contracts.errors import UsageError
from flows.commands.options import add_json, add_lab
from flows.output import say

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FINDINGS_SHOWN = 10
SERIES_SHOWN = 10

_REVIEWS_DUE = """
SELECT DISTINCT curve.analyte, curve.method, curve.matrix, approval_id, review_by
FROM approved_curves AS curve JOIN approvals USING (approval_id)
WHERE in_force_to IS NULL AND review_by <= ?
ORDER BY review_by, approval_id
"""
_ABOVE_APPROVED = "SELECT DISTINCT analyte, method, matrix FROM findings WHERE code = 'above_approved' ORDER BY ALL"


@dataclass
class Publication:
    as_of: date | None = None
    findings: list[dict[str, Any]] = field(default_factory=list)
    """The errors and warnings that nobody has acknowledged."""
    n_acknowledged: int = 0
    reviews_due: list[dict[str, Any]] = field(default_factory=list)
    above_approved: list[dict[str, Any]] = field(default_factory=list)


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--strict",
        action="store_true",
        help="also exit with 1 if the last run was partial, as when a file was refused, or the lab is read-only",
    )
    add_json(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from contracts.settings.operation import Schedule
    from flows.operation.last_run import is_missed, read_last_run
    from warehouse.disks import network_warnings, write_problems
    from warehouse.lock import is_locked
    from warehouse.publication.reader import open_published

    lab = arguments.lab
    lab.require()
    try:
        schedule, mistake = lab.settings().schedule, None
    except UsageError as error:
        schedule, mistake = Schedule(), error
    last, problems, warnings = read_last_run(lab), write_problems(lab), network_warnings(lab)
    status = last.status if last else "never run"
    if status == "running" and not is_locked(lab):
        status = "interrupted"
    is_overdue = not mistake and is_missed(last, schedule, timedelta(hours=schedule.grace_hours))
    publication = Publication()
    if lab.database.exists():
        with open_published(lab) as database:
            publication = _publication(database, date.today())
    findings = publication.findings
    age = last and (datetime.now(UTC) - last.started) / timedelta(hours=1)
    if arguments.json:
        report = {
            **(vars(last) if last else {}),
            "status": status,
            "age_hours": age,
            "is_overdue": is_overdue,
            "problems": [str(mistake), *problems] if mistake else problems,
            "warnings": warnings,
            **asdict(publication),
        }
        print(json.dumps(report, ensure_ascii=False, indent=2, default=str))
    elif last is None:
        say("This lab has never run. Start with: incerta run", *problems, *warnings)
    else:
        number, started = f" ({last.run_id})" if last.run_id else "", last.started.astimezone()
        say(f"Last run{number}: {status}; started {started:%Y-%m-%d %H:%M}, {age:.1f} hours ago")
        if last.message:
            say(last.message)
        if is_overdue:
            say(f'Overdue: the schedule is "{schedule.cron}". Check that `incerta serve` or your scheduler is running.')
        shown = (f"  {finding['severity']}: {finding['message']}" for finding in findings[:FINDINGS_SHOWN])
        say(*problems, *warnings, *_about_publication(publication), f"Open findings: {len(findings)}", *shown)
    if mistake:
        raise mistake
    is_flawed = status == "partial" or bool(problems)
    return int(is_overdue or status in ("failed", "interrupted") or (arguments.strict and is_flawed))


def _publication(database: "DuckDBPyConnection", today: date) -> Publication:
    """A review is due by today's date, even if no run has said so yet."""
    from warehouse.papers.published import latest_run
    from warehouse.publication.reader import has_table, records

    serious = records(database, "FROM findings WHERE severity <> 'info'")
    still_open = [row for row in serious if not row.get("is_acknowledged")]
    return Publication(
        as_of=latest_run(database)["as_of"],
        findings=[{name: row[name] for name in ("severity", "code", "message")} for row in still_open],
        n_acknowledged=len(serious) - len(still_open),
        reviews_due=records(database, _REVIEWS_DUE, [today]) if has_table(database, "approvals") else [],
        above_approved=records(database, _ABOVE_APPROVED),
    )


def _about_publication(publication: Publication) -> list[str]:
    lines = []
    if publication.as_of:
        lines.append(
            f"The publication is as of {publication.as_of}: later results are left out. To include them: incerta run"
        )
    if publication.above_approved:
        lines += _naming("Evidence above the approved U", publication.above_approved)
    if publication.reviews_due:
        lines += _naming("Due for review", publication.reviews_due)
    if publication.above_approved or publication.reviews_due:
        lines.append("To compare the evidence with what is approved: incerta review")
    if publication.n_acknowledged:
        lines.append(f"Acknowledged findings: {publication.n_acknowledged}")
    return lines


def _naming(heading: str, series: list[dict[str, Any]]) -> list[str]:
    from transforms.cells.keys import title

    names = [
        f"  {title(row['analyte'], row['method'], row['matrix'])}"
        + (f", since {row['review_by']} (approval {row['approval_id']})" if "review_by" in row else "")
        for row in series[:SERIES_SHOWN]
    ]
    return [f"{heading}: {len(series)} series", *names, *["  …"] * (len(series) > SERIES_SHOWN)]
