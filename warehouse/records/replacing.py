"""Putting another store in the place of a lost or damaged one: a backup's, or an empty one, brought up to date.

The new store is made aside and renamed into place. Whatever it replaces is kept in warehouse/replaced/.
"""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import duckdb

from contracts.errors import RunError, UsageError
from warehouse import memory, sql
from warehouse.chain import guard, ledger, sealing
from warehouse.chain.journal import STATES, Journal, read_frame
from warehouse.chain.ledger import Entry
from warehouse.chain.sealing import runs_named
from warehouse.database import Connection, append, connect
from warehouse.durable import copy_checked, is_same, put_in_place
from warehouse.lab import Lab
from warehouse.lock import locked
from warehouse.records.backups import files_in, read_manifest
from warehouse.records.chain import Chain
from warehouse.records.redoing import Redoing
from warehouse.records.salvage import salvage
from warehouse.records.salvaged_register import salvage_register
from warehouse.records.verification import archive_problems, verify
from warehouse.store.opening import migrate, open_store

Progress = Callable[[str], None]


@dataclass
class Outcome:
    aside: Path
    """The folder for what is replaced. It exists only if something was."""
    last_run_id: int = 0
    notes: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)

    def place_for(self, name: str) -> Path:
        (self.aside / name).parent.mkdir(parents=True, exist_ok=True)
        return self.aside / name


def rebuild(lab: Lab, progress: Progress) -> Outcome:
    has_records = Journal(lab).entry_ids() or guard.last_published(lab).run_id or any(files_in(lab.archive))
    if not (has_records or lab.store.exists()):
        raise UsageError(f"{lab.root} has no archive, journal or publication to rebuild from. Check --lab.")
    with _workshop(lab) as (draft, outcome):
        _save_what_the_store_knows(lab)
        _complete(lab, draft, outcome, "rebuild", None, progress)
    return outcome


def restore(lab: Lab, backup: Lab, progress: Progress) -> Outcome:
    if backup.root == lab.root or not backup.store.is_file():
        raise UsageError(f"{backup.root} is not a backup. Name the folder that `incerta store backup` wrote.")
    lab.root.mkdir(parents=True, exist_ok=True)
    if not (lab.warehouse.exists() or lab.published.exists()):
        lab.require()
    with _workshop(lab) as (draft, outcome):
        progress("checking the backup")
        first, is_sound = _fetch_store(backup, draft)
        _save_what_the_store_knows(lab)
        own_first = Journal(lab).read(1)
        if first and own_first and first != own_first:
            raise UsageError(
                f"{backup.root} is a backup of other records than those of {lab.root}. Nothing was changed. To restore "
                "it all the same, move warehouse/ and published/ away first."
            )
        if own_first and not first:
            draft.unlink()
            outcome.notes.append("The backup's store is older than the journal, so only its files were used.")
        _fetch_files(lab, backup, outcome, is_sound=is_sound)
        _complete(lab, draft, outcome, "restore", str(backup.root), progress)
    return outcome


@contextmanager
def _workshop(lab: Lab) -> Iterator[tuple[Path, Outcome]]:
    folder, stamp = lab.warehouse / ".replacing", f"{ledger.utc_now():%Y-%m-%d-%H%M%S}"
    with locked(lab):
        names = (lab.warehouse / "replaced" / (f"{stamp}-{number}" if number > 1 else stamp) for number in count(1))
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        try:
            yield folder / lab.store.name, Outcome(next(name for name in names if not name.exists()))
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _log_of(store: Path) -> Path:
    return store.with_name(f"{store.name}.wal")


def _save_what_the_store_knows(lab: Lab) -> None:
    """A store that still opens brings the journal up to date."""
    if lab.store.exists():
        with suppress(RunError, duckdb.Error), open_store(lab) as store:
            Journal(lab).mend(store)


def _fetch_store(backup: Lab, draft: Path) -> tuple[Entry | None, bool]:
    """Copy a backup's store, and verify the copy. Returns its first entry, and whether all is sound."""
    copy_checked(backup.store, draft)
    if _log_of(backup.store).exists():
        copy_checked(_log_of(backup.store), _log_of(draft))
    try:
        migrate(draft, sql.scripts("migrations"))
        with connect(draft) as store:
            first = next(ledger.entries(store, "entry_id = 1"), None)
            if first is None:  # a plain copy, from before the chain began
                _seal_the_rest(store)
                return None, not any(archive_problems(backup, Chain.of(ledger.entries(store))))
            problems = verify(backup, store).problems
    except (RunError, duckdb.Error) as error:
        problems = [str(error).replace(str(draft), str(backup.store)).splitlines()[0]]
    known = read_manifest(backup)["problems"]
    if new := [problem for problem in problems if problem not in known]:
        raise RunError(
            "\n  ".join([f"The backup in {backup.root} is altered or damaged:", *new])
            + "\nNothing was changed. Use another backup, or: incerta store rebuild"
        )
    return first, not problems


def _fetch_files(lab: Lab, backup: Lab, outcome: Outcome, *, is_sound: bool) -> None:
    """The archive gains what it lacks. The lab's own settings are newer than the backup's, and stay."""
    for source in files_in(backup.archive):
        own = lab.archive / source.relative_to(backup.archive)
        if is_sound and own.exists() and not is_same(source, own):
            copy_checked(own, outcome.place_for(f"archive/{own.name}"))
            copy_checked(source, own)
        elif not own.exists():
            copy_checked(source, own)
    has_settings = lab.settings_file.exists() or lab.budgets.exists()
    for source in filter(Path.is_file, (backup.settings_file, *files_in(backup.budgets))):
        name = source.relative_to(backup.root)
        own = lab.root / name
        if not own.exists() and (own == lab.settings_file or not has_settings):
            copy_checked(source, own)
            outcome.notes.append(f"{name.as_posix()} was missing, and is back as the backup has it.")
        elif not (own.exists() and is_same(source, own)):
            outcome.notes.append(f"{name.as_posix()} is not as the backup has it, and was left as it is.")
    lab.inbox.mkdir(exist_ok=True)


def _complete(lab: Lab, draft: Path, outcome: Outcome, kind: str, subject: str | None, progress: Progress) -> None:
    migrate(draft, sql.scripts("migrations"))
    journal, published = Journal(lab), guard.last_published(lab).run_id
    with connect(draft) as store:
        redoing = Redoing(lab, store, progress)
        later = _continuation(journal, redoing.chain.last)
        redoing.follow(later)
        if redone := [entry.run_id or 0 for entry in later if entry.kind == "run"]:
            outcome.notes.append(f"Made again from the journal and the archive: {runs_named(redone)}.")
            _copy_states(journal, store)
        if published > max(redoing.chain.runs, default=0):
            _keep_publication(lab, outcome)
        if salvaged := salvage(redoing):
            outcome.notes.append(
                f"Recovered from the publication, as no journal has them: {runs_named(salvaged)}. They lack their "
                "curves, and the times and reasons of their retractions."
            )
        redoing.enter(lambda: _seal_the_rest(store))
        if n_found := salvage_register(redoing):
            outcome.notes.append(f"Approvals and decisions recovered from the publication: {n_found:,}.")
        unused = [one for one in journal.entry_ids() if journal.read(one) != _entry(store, one)]
        numbers = (entry.run_id or 0 for entry in filter(None, map(journal.read, unused)))
        outcome.last_run_id = max(ledger.last_run_id(store), published, *numbers, 0)
        resealed = redoing.resealed()
        ledger.add(store, kind, {"resealed": resealed}, run_id=outcome.last_run_id, subject=subject)
        store.execute("DELETE FROM file_stamps; DELETE FROM standstill; DELETE FROM last_publication; CHECKPOINT")
    _report(lab, redoing, outcome, list(resealed))
    _swap(lab, draft, outcome, has_new_journal=bool(unused))


def _entry(store: Connection, entry_id: int) -> Entry | bool:
    return next(ledger.entries(store, "entry_id = ?", [entry_id]), False)


def _continuation(journal: Journal, last: Entry | None) -> list[Entry]:
    """The journal's entries after this one, as far as they form a chain."""
    found = []
    while (entry := journal.read(last.entry_id + 1 if last else 1)) and entry.follows(last):
        found.append(last := entry)
    return found


def _seal_the_rest(store: Connection) -> None:
    store.execute(f"UPDATE runs SET status = 'interrupted' WHERE NOT ({sealing.IS_OVER})")
    sealing.seal_runs(store, "later")


def _copy_states(journal: Journal, store: Connection) -> None:
    if (states := read_frame(journal.states)) is not None:
        store.execute(f"DELETE FROM {STATES}")
        append(store, STATES, states)


def _keep_publication(lab: Lab, outcome: Outcome) -> None:
    """Set a copy of the publication aside. It is the only record of its runs, and the next run will replace it."""
    for path in guard.published_databases(lab):
        copy_checked(path, outcome.place_for(path.name))


def _report(lab: Lab, redoing: Redoing, outcome: Outcome, resealed: list[int]) -> None:
    chain = redoing.chain
    outcome.losses += [*redoing.losses, *archive_problems(lab, chain)]
    if lost := list(range(max(chain.runs, default=0) + 1, outcome.last_run_id + 1)):
        outcome.losses.append(f"Nothing could be recovered of {runs_named(lost)}. No run will get such a number again.")
    if not chain.deliveries and any(files_in(lab.archive)):
        outcome.losses.append(
            "No journal or publication names the archived files, so none was read. The next run reads the inbox."
        )
    if resealed:
        outcome.notes.append(
            f"Sealed again, as the rows did not come out exactly as they were first stored: {runs_named(resealed)}."
        )


def _swap(lab: Lab, draft: Path, outcome: Outcome, *, has_new_journal: bool) -> None:
    """If this is cut short, runs refuse what they find, and the command can be given again."""
    shutil.rmtree(memory.folder(lab), ignore_errors=True)
    if not os.path.lexists(lab.inbox):
        lab.inbox.mkdir()  # or the next run would report it as vanished
    for old in filter(Path.exists, (lab.store, _log_of(lab.store))):
        old.rename(outcome.place_for(old.name))
    put_in_place(draft, lab.store)
    if has_new_journal:
        Journal(lab).folder.rename(outcome.place_for("journal"))
        outcome.notes.append("The journal held entries that are damaged or do not follow on, so it was written anew.")
    with open_store(lab):
        pass
