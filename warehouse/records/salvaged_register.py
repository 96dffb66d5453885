"""Approvals and decisions that no journal holds, recovered from the publication. They cannot be derived again."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import duckdb

from contracts.errors import RunError
from contracts.published.decisions import PIECE
from contracts.settings.sources import Aliases
from warehouse.chain import guard, ledger, register
from warehouse.database import connect
from warehouse.publication.approval_papers import checksum
from warehouse.publication.reader import records
from warehouse.records.redoing import Redoing

_TABLES = ("approvals", "approved_curves", "decisions")
_BUT_THE_KEY = "COLUMNS(lambda name: name <> 'series_key')"
"""It follows from the aliases of the day, so it has no place in the chain."""
_FOUND = "Found so in the publication"


def salvage_register(redoing: Redoing) -> int:
    """Enter those that the chain lacks, under their own numbers. Returns how many."""
    store, known = redoing.store, register.read_register(redoing.store, Aliases())
    published = [tables for path in guard.published_databases(redoing.lab) if (tables := _read(path))]
    if not published:
        return 0
    tables = max(published, key=lambda tables: len(tables["approvals"]) + len(tables["decisions"]))
    approvals = [_with_pieces(one, tables["approved_curves"]) for one in tables["approvals"][len(known.approvals) :]]
    decisions = tables["decisions"][len(known.decisions) :]
    for kind, found in ((register.APPROVAL, approvals), (register.DECISION, decisions)):
        if found:
            redoing.enter(partial(ledger.add, store, kind, {"records": found}, reason=_FOUND, is_witnessed=False))
    papers: dict[str, str] = {}
    for one in approvals:
        with suppress(OSError):
            data = (redoing.lab.published / one["record"]).read_bytes()
            papers |= {one["record"]: data.decode()} if checksum(data) == one["record_sha256"] else {}
        if one["record"] not in papers:
            redoing.losses.append(f"published/{one['record']} is missing or altered, and cannot be made again.")
    if papers:
        sums = {name: checksum(text.encode()) for name, text in papers.items()}
        redoing.enter(partial(register.enter_papers, store, papers, sums))
    return len(approvals) + len(decisions)


def _read(path: Path) -> dict[str, list[dict[str, Any]]] | None:
    with suppress(RunError, duckdb.Error), connect(path, read_only=True) as database:
        return {name: records(database, f"SELECT {_BUT_THE_KEY} FROM {name}") for name in _TABLES}
    return None


def _with_pieces(approval: dict[str, Any], curves: list[dict[str, Any]]) -> dict[str, Any]:
    """The published pieces are in the series' present unit, and come once for each time that the approval held."""
    own = [piece for piece in curves if piece["approval_id"] == approval["approval_id"]]
    own = [piece for piece in own if piece["in_force_from"] == own[0]["in_force_from"]]
    pieces = {"pieces": [[piece.get(name) for name in PIECE] for piece in own]}
    return approval | pieces | {"unit_of_pieces": own[0]["unit"] if own else approval["unit"]}
