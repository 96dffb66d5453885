"""warehouse/journal/: a file for each entry of the chain, and each run's figures. It outlives the store."""

import io
import json
import os
import re
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

import duckdb
import polars as pl

from warehouse.chain import ledger, seals
from warehouse.chain.ledger import Entry
from warehouse.database import Connection, lent, select
from warehouse.durable import drafted
from warehouse.lab import Lab

STATES = "series_states"
"""Checksums of what the last figures were made from. With them a rebuilt store can say why a figure changes."""

_ENTRY = re.compile(r"(\d{8})\.json")


class Journal:
    def __init__(self, lab: Lab) -> None:
        self.folder = lab.warehouse / "journal"
        self.in_use = self.folder / ".in-use"
        """A marker file. It exists while the store may be ahead of the journal, so it is still there after a crash."""
        self.states = self.folder / f"{STATES}.parquet"

    def entry_ids(self) -> list[int]:
        names = os.listdir(self.folder) if self.folder.is_dir() else []  # noqa: PTH208  (thousands, each night)
        return sorted(int(match[1]) for match in map(_ENTRY.fullmatch, names) if match)

    def path(self, entry_id: int, table: str | None = None) -> Path:
        return self.folder / (f"{entry_id:08}.{table}.parquet" if table else f"{entry_id:08}.json")

    def read(self, entry_id: int) -> Entry | None:
        """None if it is missing, or does not match its own checksum."""
        try:
            fields = json.loads(self.path(entry_id).read_bytes())
            facts, recorded_at = ledger.as_json(fields.pop("facts")), datetime.fromisoformat(fields.pop("recorded_at"))
            entry = Entry(**fields, facts_text=facts, recorded_at=recorded_at)
        except (FileNotFoundError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
            return None
        return entry if entry.entry_id == entry_id and entry.is_intact() else None

    def last(self) -> Entry | None:
        """The newest entry that is intact."""
        return next(filter(None, map(self.read, reversed(self.entry_ids()))), None)

    def figures(self, store: Connection, entry: Entry, table: str) -> pl.DataFrame | None:
        """An entry's rows of a table of history. None if they are missing, or do not match their seal."""
        rows = read_frame(self.path(entry.entry_id, table))
        if rows is None:
            return None
        try:
            with lent(store, "copied", rows):
                is_altered = seals.breach(store, table, entry.facts["seals"][table], entry.run_id, "copied")
        except duckdb.Error:
            return None
        return None if is_altered or rows.height != entry.facts["seals"][table]["n_rows"] else rows

    def begin(self) -> None:
        self.folder.mkdir(exist_ok=True)
        self.in_use.touch()

    def end(self) -> None:
        self.in_use.unlink(missing_ok=True)

    def catch_up(self, store: Connection) -> None:
        """Write each entry that is not here yet, its figures first. No entry is ever written over."""
        missing = sorted(set(select(store, "SELECT entry_id FROM ledger")["entry_id"]) - set(self.entry_ids()))
        if not missing:
            return
        self.folder.mkdir(exist_ok=True)
        has_news = False
        for entry in filter(Entry.is_intact, ledger.entries(store, "entry_id >= ?", [missing[0]])):
            if not self.path(entry.entry_id).exists():
                for table in history_tables(entry):
                    self._write_figures(store, entry, table)
                    has_news = True
                self._write(entry)
        if has_news:
            _write_frame(self.states, select(store, f"FROM {STATES}"))

    def mend(self, store: Connection) -> None:
        """Write the damaged files again, wherever the store's own copy still matches its checksum."""
        for entry in filter(Entry.is_intact, ledger.entries(store)):
            for table in history_tables(entry):
                is_lost = self.figures(store, entry, table) is None
                if is_lost and not seals.breach(store, table, entry.facts["seals"][table], entry.run_id):
                    self._write_figures(store, entry, table)
            if self.read(entry.entry_id) is None:
                self._write(entry)

    def _write(self, entry: Entry) -> None:
        fields = {name: value for name, value in asdict(entry).items() if name != "facts_text"}
        text = json.dumps(fields | {"facts": entry.facts}, default=str, indent=1)
        with drafted(self.path(entry.entry_id)) as draft:
            draft.write_text(text + "\n", encoding="utf-8")

    def _write_figures(self, store: Connection, entry: Entry, table: str) -> None:
        _write_frame(
            self.path(entry.entry_id, table), select(store, f"FROM {table} WHERE {seals.of_run(entry.run_id)}")
        )


def history_tables(entry: Entry) -> list[str]:
    """The tables of which the journal keeps this entry's rows."""
    return [table for table in seals.HISTORY if table in entry.facts.get("seals", ())]


def read_frame(path: Path, columns: list[str] | None = None) -> pl.DataFrame | None:
    """None for a file that is missing or damaged. It is read as bytes, as a path can look like a pattern."""
    try:
        return pl.read_parquet(io.BytesIO(path.read_bytes()), columns=columns)
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None


def _write_frame(path: Path, rows: pl.DataFrame) -> None:
    data = io.BytesIO()
    rows.write_parquet(data)
    with drafted(path) as draft:
        draft.write_bytes(data.getbuffer())
