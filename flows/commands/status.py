"""The last run, its age and the open findings. Exits with 1 when that run failed or the next is overdue."""

import json
from argparse import ArgumentParser, Namespace
from datetime import UTC, datetime, timedelta

from flows.commands.options import add_json, add_lab
from flows.output import say

FINDINGS_SHOWN = 10


def arguments(parser: ArgumentParser) -> None:
    add_json(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from flows.operation.last_run import is_missed, read_last_run
    from warehouse.lock import is_locked
    from warehouse.publication.reader import open_published, records

    lab = arguments.lab
    lab.require()
    schedule, last = lab.settings().schedule, read_last_run(lab)
    status = last.status if last else "never run"
    if status == "running" and not is_locked(lab):
        status = "interrupted"
    is_overdue = is_missed(last, schedule, timedelta(hours=schedule.grace_hours))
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
            "findings": findings,
        }
        print(json.dumps(report, ensure_ascii=False, indent=2))
    elif last is None:
        say("This lab has never run. Start with: incerta run")
    else:
        number, started = f" ({last.run_id})" if last.run_id else "", last.started.astimezone()
        say(f"Last run{number}: {status}; started {started:%Y-%m-%d %H:%M}, {age:.1f} hours ago")
        if last.message:
            say(last.message)
        if is_overdue:
            say(f'Overdue: the schedule is "{schedule.cron}". Check that `incerta serve` or your scheduler is running.')
        shown = (f"  {finding['severity']}: {finding['message']}" for finding in findings[:FINDINGS_SHOWN])
        say(f"Open findings: {len(findings)}", *shown)
    return int(is_overdue or status in ("failed", "interrupted"))
