"""Holding the store, the journal, the archive and the publication to the chain. Nothing is written."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import duckdb

from contracts.errors import Refusal
from contracts.inputs import KINDS
from warehouse.chain import guard, ledger, sealing, seals
from warehouse.chain.journal import Journal, history_tables
from warehouse.chain.ledger import Entry
from warehouse.chain.sealing import runs_named
from warehouse.database import Connection, scalar
from warehouse.lab import Lab
from warehouse.records.chain import Chain
from warehouse.store import archive

CLOCK_SLACK = timedelta(seconds=5)
_LATE = {
    "on_upgrade": "Sealed only on upgrade, so that an earlier edit would not show",
    "later": "Sealed only after a crash, when the store was next opened",
    "from_publication": "Recovered from the publication, as no journal had them",
}


@dataclass
class Verdict:
    chain: Chain = field(default_factory=Chain)
    problems: list[str] = field(default_factory=list)
    """What is altered or missing."""
    notes: list[str] = field(default_factory=list)
    """Where the proof is weaker than usual."""


def verify(lab: Lab, store: Connection, *, archive_after: int = 0) -> Verdict:
    """`archive_after` leaves out the archived files up to that delivery."""
    verdict = Verdict()
    try:
        entries = list(ledger.entries(store))
        verdict.problems += _links(entries)
        chain = verdict.chain = Chain.of(filter(Entry.is_intact, entries))
        verdict.notes += _notes(chain)
        if fault := guard.why_behind(lab, store):
            verdict.problems.append(f"The store {fault}.")
        for check in (_runs, _sealed_rows, _unsealed_rows, _row_states, _retractions):
            for problem in check(store, chain):
                verdict.problems.append(problem)
        verdict.problems += _journal(Journal(lab), store, entries, chain)
    except duckdb.Error as error:
        verdict.problems.append(f"The store is damaged: {str(error).splitlines()[0]}")
    verdict.problems += archive_problems(lab, verdict.chain, archive_after)
    return verdict


def _links(entries: list[Entry]) -> Iterator[str]:
    for before, entry in zip([None, *entries], entries, strict=False):
        if not entry.is_intact():
            yield f"ledger: entry {entry.entry_id} ({entry.kind}) was altered."
        elif not entry.follows(before):
            yield f"ledger: the entry before entry {entry.entry_id} is missing, or is not the one that it followed."


def _notes(chain: Chain) -> Iterator[str]:
    groups = {
        text: [run_id for run_id, entry in chain.runs.items() if entry.facts["sealed"] == when]
        for when, text in _LATE.items()
    }
    groups["Sealed again by a rebuild or restore, which did not give the very same rows"] = list(chain.resealed)
    groups["Interrupted, and not sealed until the next run"] = chain.unsealed
    groups["Dated after the run before, though the clock was then behind that"] = [
        run_id
        for run_id, entry in chain.starts.items()
        if datetime.fromisoformat(entry.facts["clock"]) + CLOCK_SLACK
        < datetime.fromisoformat(entry.facts["run"]["started_at"])
    ]
    yield from (f"{text}: {runs_named(run_ids)}." for text, run_ids in groups.items() if run_ids)


def _runs(store: Connection, chain: Chain) -> Iterator[str]:
    present = dict(store.sql("SELECT run_id, count(*) FROM runs GROUP BY ALL").fetchall())
    for run_id in sorted({*present, *chain.runs, *chain.starts}):
        if run_id not in present:
            yield f"runs: run {run_id} was deleted."
        elif present[run_id] > 1 or not (run_id in chain.runs or run_id in chain.starts):
            yield f"runs: a run {run_id} was inserted."
        elif run_id in chain.runs:
            now, sealed = sealing.run_row(store, run_id), chain.runs[run_id].facts["run"]
            if altered := [name for name in sealed if now.get(name) != sealed[name]]:
                yield f"runs: run {run_id} was altered, in the column {' and '.join(altered)}."


def _sealed_rows(store: Connection, chain: Chain) -> Iterator[str]:
    for run_id, entry in chain.runs.items():
        for name, seal in chain.stored(run_id)["seals"].items():
            if fault := seals.breach(store, name, seal, run_id):
                yield f"{name}, among the rows of run {entry.run_id}{_origin(store, name, seal)}: {fault}."
    for run_id, entry in chain.starts.items():
        for name in entry.facts["strays"]:
            yield f"{name}: rows that name run {run_id} were inserted before it began."
    reconstructed = chain.backfill.facts["seals"] if chain.backfill else {}
    for name in {*reconstructed, *seals.tables_with_rows_of(store, None)}:
        fault = seals.breach(store, name, reconstructed[name], None) if name in reconstructed else "rows were inserted"
        if fault:
            yield f"{name}, among the reconstructed rows: {fault}. `incerta backfill` replaces them."


def _origin(store: Connection, name: str, seal: seals.Seal) -> str:
    if name not in KINDS:
        return ""
    query = (
        "SELECT DISTINCT file FROM deliveries JOIN readings USING (delivery_id) "
        f"SEMI JOIN (FROM {name} WHERE row_id BETWEEN ? AND ?) USING (reading_id) ORDER BY file"
    )
    files = [file for (file,) in store.execute(query, seal["span"]).fetchall()]
    return f" (from {', '.join(files[:3])}{' and others' * (len(files) > 3)})" if files else ""


def _unsealed_rows(store: Connection, chain: Chain) -> Iterator[str]:
    """Report stored rows that no run has sealed. The rows of an interrupted run cannot be judged yet, and pass."""
    sealed = {run_id: chain.stored(run_id)["seals"] for run_id in chain.runs}
    for name, table in seals.TABLES.items():
        if name in seals.NUMBERED:
            spans = [own[name]["span"] for own in sealed.values() if name in own]
            spans += [[chain.starts[run_id].facts["marks"].get(name, 0) + 1, 2**62] for run_id in chain.unsealed]
            within = [f"{table.key} BETWEEN {int(first)} AND {int(last)}" for first, last in _merged(spans)]
        else:
            run_ids = [*(run_id for run_id, own in sealed.items() if name in own), *chain.unsealed, 0]
            within = [f"run_id IN ({', '.join(map(str, run_ids))}) AND run_id > 0"]
            within += ["run_id IS NULL"] * (name in seals.HISTORY)
            within += ["run_id = 0"] * (name == "standing_changes")  # held to copied_rows instead
        query = f"SELECT count(*), min({table.key}) FROM {name} WHERE ({' OR '.join(within) or 'false'}) IS NOT true"
        count, first = store.sql(query).fetchall()[0]
        if count:
            yield f"{name}: rows were inserted that no run stored ({count:,}; the first has {table.key} {first})."


def _merged(spans: list[list[int]]) -> list[list[int]]:
    merged: list[list[int]] = []
    for first, last in sorted(spans):
        if merged and first <= merged[-1][1] + 1:
            merged[-1][1] = max(merged[-1][1], last)
        else:
            merged.append([first, last])
    return merged


def _row_states(store: Connection, chain: Chain) -> Iterator[str]:
    """Report rows whose state does not agree with the sealed record of changes of state."""
    for name in KINDS:
        count, first = store.sql(f"""
            WITH last_changes AS (
                FROM standing_changes WHERE kind = '{name}' QUALIFY run_id = max(run_id) OVER (PARTITION BY row_id)
            )
            SELECT count(*), min(row_id) FROM {name}
            LEFT JOIN (SELECT row_id, list(standing) AS recorded FROM last_changes GROUP BY ALL) USING (row_id)
            WHERE coalesce(list_contains(recorded, standing::VARCHAR), standing = 'current') IS NOT true
        """).fetchall()[0]
        if count:
            yield f"{name}: the record of which rows count was altered ({count:,}; the first has row_id {first})."
    copies = "SELECT kind, row_id, 'withdrawn' FROM copied_rows"
    hidden = "SELECT kind, row_id, standing FROM standing_changes WHERE run_id = 0"
    if scalar(store, f"SELECT count(*) FROM (({copies} EXCEPT ALL {hidden}) UNION ALL ({hidden} EXCEPT ALL {copies}))"):
        yield "standing_changes: the rows that hide copied rows from earlier runs were altered."
    ended = {reading_id: run_id for run_id in chain.runs for reading_id, _ in chain.stored(run_id)["ended"]}
    query = "SELECT reading_id, ended_run_id, file FROM readings LEFT JOIN deliveries USING (delivery_id) ORDER BY ALL"
    for reading_id, run_id, file in store.sql(query).fetchall():
        if run_id != ended.get(reading_id) and run_id not in chain.unsealed:
            yield f"readings: the end of reading {reading_id}, of {file}, was altered."


def _retractions(store: Connection, chain: Chain) -> Iterator[str]:
    for delivery_id, file, is_retracted in store.sql(
        "SELECT delivery_id, file, is_retracted FROM deliveries ORDER BY ALL"
    ).fetchall():
        if delivery_id in chain.deliveries and is_retracted != (delivery_id in chain.retracted):
            what = "marked as retracted" if is_retracted else "no longer marked as retracted"
            yield f"deliveries: {file} (delivery {delivery_id}) is {what}, and the chain has no record of that."


def _journal(journal: Journal, store: Connection, entries: list[Entry], chain: Chain) -> Iterator[str]:
    present = set(journal.entry_ids())
    due = max(present, default=0) if journal.in_use.exists() else len(entries)
    if missing := [one.entry_id for one in entries if one.entry_id not in present and one.entry_id <= due]:
        yield (
            f"warehouse/journal/ lacks entries ({len(missing):,}; the first is {journal.path(missing[0]).name}). "
            "The next run copies them from the store."
        )
    for entry in entries:
        if entry.entry_id not in present or not entry.is_intact():
            continue
        name, copy = journal.path(entry.entry_id).name, journal.read(entry.entry_id)
        mend = f"If the store is intact, delete {name}: the next run copies it again."
        if copy is None:
            yield f"warehouse/journal/{name} was altered. {mend}"
        elif copy != entry:
            yield f"warehouse/journal/{name} and the store's entry {entry.entry_id} differ: one of them was rewritten."
        kept = chain.stored(entry.run_id or 0)["seals"] if entry.kind == "run" else seals.HISTORY
        for table in history_tables(entry) if entry.kind == "run" or entry == chain.backfill else ():
            if table in kept and journal.figures(store, entry, table) is None:
                yield f"warehouse/journal/{journal.path(entry.entry_id, table).name} is missing or altered. {mend}"


def archive_problems(lab: Lab, chain: Chain, after: int = 0) -> Iterator[str]:
    files = {one["sha256"]: one for delivery_id, one in chain.deliveries.items() if delivery_id > after}
    for sha256, delivery in files.items():
        try:
            archive.read(lab, sha256)
        except Refusal as refusal:
            yield f"{delivery['file']}, received in run {delivery['run_id']}: {refusal}."


def has_entry(store: Connection, sha256: str) -> bool:
    return bool(scalar(store, "SELECT count(*) FROM ledger WHERE sha256 = ?", [sha256]))
