"""Entering runs, their settings and reconstructions in the chain."""

import hashlib
import json
from typing import Any

from contracts.inputs import KINDS
from warehouse.chain import ledger, seals
from warehouse.chain.comments import without_comments
from warehouse.chain.ledger import Facts
from warehouse.chain.seals import Marks
from warehouse.database import Connection, scalar, select, transaction

TEXTS = ("settings", "budgets")
"""Columns of `runs` that the chain holds once for each change, not once a run."""

IS_OVER = "status <> 'running' AND status NOT LIKE 'releasing %'"
_UNSEALED = """
SELECT run_id FROM ledger WHERE kind = 'start' AND run_id NOT IN (SELECT run_id FROM ledger WHERE kind = 'run')
"""


def run_row(store: Connection, run_id: int) -> Facts:
    """A run's row as the chain holds it: dates as text, and a checksum in place of each long text."""
    result = store.execute("FROM runs WHERE run_id = ?", [run_id])
    names, rows = [column[0] for column in result.description], result.fetchall()
    row = dict(zip(names, rows[0], strict=True))
    return dict(json.loads(ledger.as_json(row | {name: text_checksum(row[name]) for name in TEXTS})))


def text_checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def enter_settings(store: Connection, run_id: int, *, is_witnessed: bool = True) -> None:
    """An entry, if this run's settings or budgets are not those of the run before."""
    ((settings, budgets),) = store.execute("SELECT settings, budgets FROM runs WHERE run_id = ?", [run_id]).fetchall()
    last = ledger.newest(store, "kind = 'settings'")
    if last and (last.facts["settings"], last.facts["budgets"]) == (settings, budgets):
        return
    new = _files(settings, budgets)
    old = _files(last.facts["settings"], last.facts["budgets"]) if last else {}
    public = {file: without_comments(text) for file, text in json.loads(budgets).items()}
    facts = {
        "settings": settings,
        "budgets": budgets,
        "public_settings": without_comments(settings),
        "public_budgets": json.dumps(public, ensure_ascii=False),
    }
    changed = ", ".join(file for file in new | old if new.get(file) != old.get(file))
    ledger.add(store, "settings", facts, run_id=run_id, subject=changed, is_witnessed=is_witnessed)


def _files(settings: str, budgets: str) -> dict[str, str]:
    return {"incerta.toml": settings, **json.loads(budgets)}


def enter_start(store: Connection, run_id: int, **facts: Any) -> None:
    """Where each table ends is noted now, so that rows slipped in between two runs are sealed by neither."""
    enter_settings(store, run_id)
    facts |= {"run": run_row(store, run_id), "marks": seals.marks(store)}
    ledger.add(store, "start", facts | {"strays": seals.tables_with_rows_of(store, run_id)}, run_id=run_id)


def has_unsealed_runs(store: Connection) -> bool:
    return bool(store.sql(_UNSEALED).fetchall()) or predates_the_chain(store)


def predates_the_chain(store: Connection) -> bool:
    return bool(scalar(store, "SELECT NOT EXISTS (FROM ledger) AND EXISTS (FROM runs)"))


def seal_runs(store: Connection, when: str) -> None:
    """Seal each run that is over. `when` is `at_once`, or `later` for a run whose process died."""
    if predates_the_chain(store):
        _seal_on_upgrade(store)
    query = f"SELECT run_id FROM runs WHERE {IS_OVER} AND run_id IN ({_UNSEALED}) ORDER BY run_id"
    for (run_id,) in store.sql(query).fetchall():
        own, *later = ledger.entries(store, "kind = 'start' AND run_id >= ?", [run_id])
        enter_run(store, run_id, own.facts["marks"], later[0].facts["marks"] if later else seals.marks(store), when)


def enter_run(store: Connection, run_id: int, before: Marks, after: Marks, when: str) -> None:
    facts = {"sealed": when, "run": run_row(store, run_id), **stored_by(store, run_id, before, after)}
    has_deliveries = "deliveries" in facts["seals"]
    query = "FROM deliveries WHERE run_id = ? ORDER BY delivery_id"
    facts["deliveries"] = select(store, query, [run_id]).to_dicts() if has_deliveries else []
    ledger.add(store, "run", facts, run_id=run_id, is_witnessed=when == "at_once")


def stored_by(store: Connection, run_id: int, before: Marks, after: Marks) -> Facts:
    """The seals on a run's rows; the deliveries that it read; and the readings that it ended, with their deliveries."""
    read = store.execute("SELECT delivery_id FROM readings WHERE run_id = ? ORDER BY reading_id", [run_id]).fetchall()
    ended = store.execute("SELECT reading_id, delivery_id FROM readings WHERE ended_run_id = ? ORDER BY ALL", [run_id])
    return {
        "ended": [list(row) for row in ended.fetchall()],
        "read": [delivery_id for (delivery_id,) in read],
        "seals": seals.seal_rows(store, run_id, before, after),
    }


def enter_backfill(store: Connection, *, is_witnessed: bool = True) -> None:
    """After the reconstructed history has been replaced."""
    ledger.add(store, "backfill", {"seals": seals.seal_rows(store, None, {}, {})}, is_witnessed=is_witnessed)


def _seal_on_upgrade(store: Connection) -> None:
    """The runs of an Incerta that kept no chain, all or none. Their rows are told apart by their readings."""
    run_ids = [run_id for (run_id,) in store.sql("SELECT run_id FROM runs ORDER BY run_id").fetchall()]
    highest = {
        name: dict(store.sql(query).fetchall())
        for name, key in seals.NUMBERED.items()
        if "reading_id" in store.sql(f"FROM {name}").columns
        for query in [
            f"SELECT readings.run_id, max({name}.{key}) FROM {name} JOIN readings USING (reading_id) GROUP BY 1"
        ]
    }
    highest["labels"] = dict(store.sql(_labels_by_run()).fetchall())
    before, final = dict.fromkeys(seals.NUMBERED, 0), seals.marks(store)
    with transaction(store):
        for run_id in run_ids:
            after = {name: max(mark, highest.get(name, {}).get(run_id, 0)) for name, mark in before.items()}
            enter_settings(store, run_id, is_witnessed=False)
            enter_run(store, run_id, before, final if run_id == run_ids[-1] else after, "on_upgrade")
            before = after
        if seals.tables_with_rows_of(store, None):
            enter_backfill(store, is_witnessed=False)
        ledger.add(store, "upgrade", {}, subject=runs_named(run_ids))


def _labels_by_run() -> str:
    used = " UNION ALL ".join(
        f"SELECT reading_id, max(label_id) AS label_id FROM {name} GROUP BY ALL" for name in KINDS
    )
    return f"SELECT run_id, max(label_id) FROM ({used}) JOIN readings USING (reading_id) GROUP BY ALL"


def runs_named(run_ids: list[int]) -> str:
    """Such as `run 4` or `runs 1 to 3, 7`."""
    stretches: list[list[int]] = []
    for run_id in sorted(set(run_ids)):
        if stretches and stretches[-1][-1] == run_id - 1:
            stretches[-1][1:] = [run_id]
        else:
            stretches.append([run_id])
    return f"run{'s' * (len(set(run_ids)) > 1)} " + ", ".join(" to ".join(map(str, ends)) for ends in stretches)
