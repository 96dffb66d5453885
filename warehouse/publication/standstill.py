"""A night with nothing new: the figures stand, and only the log of runs is published again."""

import hashlib
import json
import shutil
from datetime import date
from importlib.metadata import version
from typing import NamedTuple

import polars as pl

from warehouse.chain.ledger import audit_trail
from warehouse.database import Connection, append, scalar, transaction
from warehouse.lab import Lab
from warehouse.memory import stamps
from warehouse.publication.dashboard_views import write_freshness_file
from warehouse.publication.database import writing
from warehouse.publication.files import write_table_files
from warehouse.store.receipt import Receipt
from warehouse.store.runs import NightlyRun

CHECKED = "checked.js"
FROM_ROWS = 0
"""Deprecated, and not used: labs of every size take the same path."""


class Unchanged(NamedTuple):
    until: date
    """The last day on which the passing of time alone changes nothing."""
    is_partial: bool
    summary: list[str]


def _fingerprint(lab: Lab, store: Connection, run: NightlyRun, receipt: Receipt) -> str:
    """All that the publication follows from, but the date; and the publication itself, in case it was touched."""
    readings = store.sql(
        "SELECT count(*), count(ended_run_id), (SELECT count(*) FROM deliveries) FROM readings"
    ).fetchall()
    settings = scalar(store, "SELECT settings FROM runs WHERE run_id = ?", [run.run_id])
    files = stamps([path for path in lab.published.rglob("*.*") if lab.staging not in (path, path.parent)])
    facts = [
        version("incerta"),
        settings,
        run.budgets,
        run.as_of,
        readings,
        audit_trail(store).height,
        sorted(receipt.present),
        receipt.refused,
        receipt.changing,
        receipt.lost,
        files,
    ]
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()


def remember(lab: Lab, store: Connection, run: NightlyRun, receipt: Receipt, what: Unchanged) -> None:
    with transaction(store):
        store.execute("DELETE FROM standstill")
        values = [run.run_id, _fingerprint(lab, store, run, receipt), run.today, *what]
        store.execute("INSERT INTO standstill VALUES (?, ?, ?, ?, ?, ?)", values)


def find_unchanged(lab: Lab, store: Connection, run: NightlyRun, receipt: Receipt) -> Unchanged | None:
    """What was remembered, if the run before this one left it and it still holds."""
    query = (
        "SELECT fingerprint, last_day, is_partial, summary FROM standstill WHERE run_id = ? AND ? BETWEEN "
        "first_day AND last_day"
    )
    for fingerprint, *what in store.execute(query, [run.run_id - 1, run.today]).fetchall():
        if fingerprint == _fingerprint(lab, store, run, receipt):
            return Unchanged(*what)
    return None


def stage_log(lab: Lab, log: pl.DataFrame, run_id: int, *, bom: bool = False) -> None:
    draft = lab.staging / lab.database.name
    if not draft.exists():
        shutil.copyfile(lab.database, draft)
    with writing(draft) as database:
        database.execute("DELETE FROM runs")
        append(database, "runs", log)
        write_freshness_file(database, lab.staging, run_id)
    write_table_files(lab.staging, "runs", log, run_id, bom=bom)
    if lab.report.exists():
        (lab.staging / "report").mkdir()
        (lab.staging / "report" / CHECKED).write_text(checked_note(log), encoding="utf-8")


def checked_note(log: pl.DataFrame) -> str:
    """The script that tells the report when it was last found to be up to date."""
    return f'DATA.checked_at = "{log["finished_at"][-1]}";\n'


Standing = Unchanged  # the released name
standing = find_unchanged  # the released name
