"""Backups. One is laid out like a lab, so that it can be verified like one."""

import json
from collections.abc import Iterator
from pathlib import Path

from contracts.errors import RunError, UsageError
from warehouse.chain import ledger
from warehouse.chain.journal import Journal
from warehouse.chain.ledger import Facts
from warehouse.durable import copy_checked, drafted, is_same
from warehouse.lab import Lab
from warehouse.lock import locked
from warehouse.records.verification import Verdict, has_entry, verify
from warehouse.store.opening import open_store, require_store

MANIFEST = "incerta-backup.json"


def read_manifest(backup: Lab) -> Facts:
    """`problems` is what was already wrong with the lab, and `checked` the last delivery whose file was found sound."""
    try:
        found = json.loads((backup.root / MANIFEST).read_bytes())
        return {"problems": list(map(str, found["problems"])), "checked": int(found["checked"])}
    except (OSError, ValueError, TypeError, KeyError):
        return {"problems": [], "checked": 0}


def back_up(lab: Lab, backup: Lab) -> tuple[Verdict, int]:
    """Returns the verdict on the lab, and the number of files copied. A damaged lab never overwrites a sound backup."""
    require_store(lab)
    _require_place(lab, backup)
    with locked(lab):
        manifest, last = read_manifest(backup), Journal(backup).last()
        is_archive_intact = all(
            _is_current(lab.archive / path.relative_to(backup.archive), path) for path in files_in(backup.archive)
        )
        with open_store(lab) as store:
            if last and not has_entry(store, last.sha256):
                raise UsageError(
                    f"{backup.root} holds a backup of another lab, or of records that this one no longer has. "
                    "Name a new folder."
                )
            verdict = verify(lab, store, archive_after=manifest["checked"] if is_archive_intact else 0)
            store.execute("CHECKPOINT")
        new_problems = [problem for problem in verdict.problems if problem not in manifest["problems"]]
        if new_problems and backup.store.exists():
            raise RunError(
                "\n  ".join(["The lab's records are altered or missing:", *new_problems])
                + f"\nThe backup in {backup.root} was left as it is. Restore from it, or back up to a new folder."
            )
        return verdict, _copy(lab, backup, verdict)


def _require_place(lab: Lab, backup: Lab) -> None:
    folder = backup.root
    if any(folder.is_relative_to(own.resolve()) for own in (lab.warehouse, lab.inbox, lab.published, lab.budgets)):
        raise UsageError(f"{folder} is one of the lab's own folders. Name another, if possible on another disk.")
    is_taken = folder.exists() and (folder.is_file() or any(path.name[0] != "." for path in folder.iterdir()))
    if folder == lab.root or (is_taken and not (folder / MANIFEST).is_file()):
        raise UsageError(f"{folder} is neither empty nor an earlier backup. Name a new folder.")


def files_in(folder: Path) -> Iterator[Path]:
    """Drafts are left out."""
    return (path for path in sorted(folder.rglob("*")) if path.is_file() and path.name[0] != ".")


def _is_current(source: Path, copy: Path) -> bool:
    if not (source.is_file() and copy.is_file()):
        return False
    one, other = source.stat(), copy.stat()
    return one.st_size == other.st_size and (one.st_mtime_ns == other.st_mtime_ns or is_same(source, copy))


def _copy(lab: Lab, backup: Lab, verdict: Verdict) -> int:
    """Copy the lab's files, in an order that leaves a backup fit to restore even if the copying is cut short."""
    backup.root.mkdir(parents=True, exist_ok=True)
    if not backup.store.exists():
        _write_manifest(backup, verdict.problems, 0)
    backup.warehouse.mkdir(exist_ok=True)
    journal, count = Journal(backup), 0
    journal.begin()
    settings = [path for path in (lab.settings_file, *files_in(lab.budgets)) if path.is_file()]
    for path in (*files_in(lab.archive), lab.store, *files_in(Journal(lab).folder), *settings):
        copy = backup.root / path.relative_to(lab.root)
        if path == lab.store or not _is_current(path, copy):
            copy_checked(path, copy)
            count += 1
    for copy in (backup.settings_file, *files_in(backup.budgets)):
        if not (lab.root / copy.relative_to(backup.root)).exists():
            copy.unlink(missing_ok=True)  # the chain has its text
    _write_manifest(backup, verdict.problems, 0 if verdict.problems else max(verdict.chain.deliveries, default=0))
    journal.end()
    return count


def _write_manifest(backup: Lab, problems: list[str], checked: int) -> None:
    manifest = {"written_at": str(ledger.utc_now()), "problems": problems, "checked": checked}
    with drafted(backup.root / MANIFEST) as draft:
        draft.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
