"""The chain of records, in the store's table `ledger`.

| Kind | Says | Its facts |
| --- | --- | --- |
| `settings` | The settings and budgets, from this run on | Their texts, with and without comments |
| `start` | A run began | Its row of `runs`, and where each table then ended |
| `run` | A run ended | Its row, its deliveries, and checksums of all that it stored |
| `retraction`, `undo_retraction` | Deliveries were withdrawn, or brought back | Their ids |
| `approval`, `decision` | What a person approved or decided | Their rows; an approval's curve |
| `papers`, `papers_index` | The printable records of approvals | Their texts; their checksums |
| `change` | A person changed the settings, or added files, in the app | Their name |
| `backfill` | The reconstructed history was replaced | Checksums of the new rows |
| `upgrade` | The runs so far were sealed, after the event | |
| `restore`, `rebuild` | The store was replaced. `run_id` is the highest in use. | Seals for rows that differ |

Another kind needs only `add`. The journal, backups and rebuilding carry every entry along.
"""

import getpass
import hashlib
import json
import os
import platform
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from warehouse.database import Connection, scalar, select

TICK = timedelta(microseconds=1)
Facts = dict[str, Any]
_COLUMNS = "entry_id, kind, run_id, recorded_at, account, machine, subject, reason, facts, previous, sha256"


@dataclass(frozen=True)
class Entry:
    entry_id: int
    kind: str
    run_id: int | None
    recorded_at: datetime
    account: str | None
    machine: str | None
    subject: str | None
    reason: str | None
    facts_text: str
    previous: str
    sha256: str

    @cached_property
    def facts(self) -> Facts:
        return dict(json.loads(self.facts_text))

    def checksum(self) -> str:
        return hashlib.sha256(as_json(list(asdict(self).values())[:-1]).encode()).hexdigest()

    def is_intact(self) -> bool:
        return self.checksum() == self.sha256

    def follows(self, other: "Entry | None") -> bool:
        return (self.entry_id, self.previous) == ((other.entry_id + 1, other.sha256) if other else (1, ""))


def as_json(value: object) -> str:
    """Dates and times become text."""
    return json.dumps(value, default=str, sort_keys=True, separators=(",", ":"))


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def who() -> tuple[str | None, str | None]:
    """The account and the machine. The system is asked before the environment, which anyone can set."""
    return _storable(_account()), _storable(platform.node())


def _account() -> str | None:
    if sys.platform != "win32":
        import pwd

        with suppress(KeyError):
            return pwd.getpwuid(os.getuid()).pw_name
        return f"uid {os.getuid()}"
    with suppress(OSError, ImportError):
        return getpass.getuser()
    return None


def _storable(text: str | None) -> str | None:
    return text.encode(errors="replace").decode() if text else None


def add(
    store: Connection,
    kind: str,
    facts: Mapping[str, Any],
    *,
    run_id: int | None = None,
    subject: str | None = None,
    reason: str | None = None,
    is_witnessed: bool = True,
) -> Entry:
    """Add an entry. Call it in the transaction that makes the change. One made after the event names no account."""
    last = newest(store)
    entry = Entry(
        last.entry_id + 1 if last else 1,
        kind,
        run_id,
        max(utc_now(), last.recorded_at + TICK) if last else utc_now(),
        *(who() if is_witnessed else (None, None)),
        _storable(subject),
        _storable(reason),
        as_json(facts),
        last.sha256 if last else "",
        "",
    )
    entry = replace(entry, sha256=entry.checksum())
    insert(store, entry)
    return entry


def insert(store: Connection, entry: Entry) -> None:
    values = list(asdict(entry).values())
    store.execute(f"INSERT INTO ledger ({_COLUMNS}) VALUES ({', '.join('?' * len(values))})", values)


def entries(store: Connection, where: str = "true", parameters: object = None) -> Iterator[Entry]:
    query = f"SELECT {_COLUMNS} FROM ledger WHERE {where} ORDER BY entry_id"
    return (Entry(*row) for row in store.execute(query, parameters).fetchall())


def newest(store: Connection, where: str = "true", parameters: object = None) -> Entry | None:
    entry_id = scalar(store, f"SELECT max(entry_id) FROM ledger WHERE {where}", parameters)
    return next(entries(store, "entry_id = ?", [entry_id]), None)


def last_run_id(store: Connection) -> int:
    """The highest number ever given, even to a run that was lost with an earlier store."""
    return int(scalar(store, "SELECT greatest((SELECT max(run_id) FROM runs), (SELECT max(run_id) FROM ledger), 0)"))


def audit_trail(store: Connection) -> pl.DataFrame:
    """The published table of that name."""
    rows = select(
        store,
        "SELECT entry_id, kind AS action, run_id, recorded_at, account, machine, subject, reason, sha256 AS "
        "chain_sha256, CASE WHEN kind = 'change' THEN facts END AS person FROM ledger ORDER BY entry_id",
    )
    action = pl.col("action")
    next_run = pl.when(action.is_in(["settings", "start"])).then("run_id").backward_fill()
    return rows.with_columns(pl.col("person").str.json_path_match("$.person"), run_id=next_run).filter(
        ~action.is_in(["start", "run", "papers", "papers_index"])
    )
