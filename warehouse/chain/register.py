"""Approvals and decisions in the chain of records. One command makes one entry, however many series it covers.

The printable records of approvals have an entry of their own, which a nightly run need not read.
"""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from contracts.columns import Table
from contracts.errors import RunError
from contracts.published.decisions import APPROVALS, DECISIONS
from contracts.settings.sources import Aliases
from transforms.decisions.register import Record, Register
from warehouse.chain import ledger
from warehouse.database import Connection

APPROVAL, DECISION, PAPERS = "approval", "decision", "papers"
_BEFORE_RUN = "entry_id < (SELECT min(entry_id) FROM ledger WHERE kind IN ('start', 'run') AND run_id = ?)"
_PARSERS: dict[str, Any] = {"timestamp": datetime.fromisoformat, "date": date.fromisoformat}


def read_register(store: Connection, aliases: Aliases, run_id: int | None = None) -> Register:
    """All approvals and decisions so far, or those that had been made when a past run began."""
    return Register(
        list(_records(store, APPROVAL, APPROVALS, run_id)), list(_records(store, DECISION, DECISIONS, run_id)), aliases
    )


def _records(store: Connection, kind: str, table: Table, run_id: int | None) -> Iterator[Record]:
    parsers = {column.name: _PARSERS[column.type] for column in table.columns if column.type in _PARSERS}
    where, values = ("kind = ?", [kind]) if run_id is None else (f"kind = ? AND {_BEFORE_RUN}", [kind, run_id])
    for entry in _intact(store, where, values):
        for facts in entry.facts["records"]:
            dates = {name: parse(facts[name]) for name, parse in parsers.items() if facts.get(name)}
            yield dict.fromkeys(table.names) | facts | dates | {"chain_sha256": entry.sha256}


def _intact(store: Connection, where: str, values: object) -> Iterator[ledger.Entry]:
    for entry in ledger.entries(store, where, values):
        if not entry.is_intact():
            raise RunError(
                f"Entry {entry.entry_id} of the chain of records ({entry.kind}) has been altered, so it cannot be "
                "used. See what else was with: incerta store verify\nPut it right with: incerta store rebuild"
            )
        yield entry


def enter(store: Connection, kind: str, records: list[Record], subject: str) -> None:
    """Add approvals or decisions to the chain, as one entry. Call it in a transaction."""
    ledger.add(store, kind, {"records": records}, subject=subject, reason=records[0]["reason"])


def enter_papers(store: Connection, papers: dict[str, str], checksums: dict[str, str]) -> None:
    """`papers` are texts by their path from the folder published. An entry of checksums spares reading them."""
    texts = ledger.add(store, PAPERS, {"papers": papers})
    ledger.add(store, f"{PAPERS}_index", {"entry_id": texts.entry_id, "checksums": checksums})


def paper_checksums(store: Connection) -> dict[int, dict[str, str]]:
    """The checksum of each printable record, grouped by the entry that holds their texts."""
    index = _intact(store, "kind = ?", [f"{PAPERS}_index"])
    return {entry.facts["entry_id"]: entry.facts["checksums"] for entry in index}


def papers_of(store: Connection, entry_id: int) -> dict[str, str]:
    (entry,) = _intact(store, "entry_id = ?", [entry_id])
    return dict(entry.facts["papers"])
