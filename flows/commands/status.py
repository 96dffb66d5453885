"""The last run, its age and the open findings. Exits with 1 when that run failed or the next is overdue."""

import json
from argparse import ArgumentParser, Namespace
from datetime import UTC, datetime, timedelta

from contracts.errors import UsageError
from flows.commands.options import add_json, add_lab
from flows.output import say

FINDINGS_SHOWN = 10


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--strict", action="store_true", help="also exit with 1 after a partial run, or if the lab is read-only"
    )
    add_json(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from contracts.settings.operation import Schedule
    from flows.operation.last_run import is_missed, read_last_run
    from warehouse.disks import network_warnings, write_problems
    from warehouse.lock import is_locked
    from warehouse.publication.reader import open_published, records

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
    findings = []
    if lab.database.exists():
        with open_published(lab) as database:
            findings = records(database, "SELECT severity, code, message FROM findings WHERE severity <> 'info'")
    age = last and (datetime.now(UTC) - last.started) / timedelta(hours=1)
    if arguments.json:
        report = {
            **(vars(last) if last else {}),
            "status": status,
            "age_hours": age,
            "is_overdue": is_overdue,
            "problems": [str(mistake), *problems] if mistake else problems,
            "warnings": warnings,
            "findings": findings,
        }
        print(json.dumps(report, ensure_ascii=False, indent=2))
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
        say(*problems, *warnings, f"Open findings: {len(findings)}", *shown)
    if mistake:
        raise mistake
    is_flawed = status == "partial" or bool(problems)
    return int(is_overdue or status in ("failed", "interrupted") or (arguments.strict and is_flawed))
