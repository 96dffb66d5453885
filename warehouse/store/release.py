"""Renaming a staged publication into place. The database goes first, and its rename is the moment of publication."""

import shutil
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from warehouse.database import Connection
from warehouse.durable import flush_all, freed_later
from warehouse.lab import Lab
from warehouse.store import runs

RETRY_SECONDS = (0.5, 1, 2, 4)


def begin_staging(lab: Lab) -> None:
    shutil.rmtree(lab.staging, ignore_errors=True)
    lab.staging.mkdir(parents=True)


def release(lab: Lab, store: Connection, run_id: int, status: str) -> list[str]:
    """Returns a notice for each file that could not take the place of its old version."""
    runs.mark(store, run_id, f"releasing {status}")
    return _finish(lab, store, run_id, status)


def recover(lab: Lab, store: Connection) -> None:
    """Clear up after a run that died or failed. If its database was published, finish it; if not, discard it."""
    for run_id, state in store.sql(
        "SELECT run_id, status FROM runs WHERE status = 'running' OR status LIKE 'releasing %'"
    ).fetchall():
        if state != "running" and not (lab.staging / lab.database.name).exists():
            _finish(lab, store, run_id, state.split()[1])
        else:
            runs.mark(store, run_id, "interrupted")
    shutil.rmtree(lab.staging, ignore_errors=True)


def _finish(lab: Lab, store: Connection, run_id: int, status: str) -> list[str]:
    notices = move_into_place(lab, run_id)
    runs.finish_run(store, run_id, status)
    shutil.rmtree(lab.staging, ignore_errors=True)
    return notices


def move_into_place(lab: Lab, run_id: int) -> list[str]:
    waits, notices = iter(RETRY_SECONDS), []
    flush_all(filter(Path.is_file, lab.staging.rglob("*")))
    stand_ins = list(lab.published.glob("*.????-??-??.run-*"))
    drafts = sorted(lab.staging.glob("*"), key=lambda path: (path.name != lab.database.name, path.name))
    with freed_later(lab.published / draft.name for draft in drafts):
        for draft in drafts:
            target = lab.published / draft.name
            while not _replace(draft, target):
                if (seconds := next(waits, None)) is None:
                    notices.append(_put_beside(draft, target, run_id))
                    break
                time.sleep(seconds)
            else:
                _clear_stand_ins(target, stand_ins)
    return notices


def _put_beside(draft: Path, target: Path, run_id: int) -> str:
    beside = draft.rename(target.with_stem(f"{target.stem}.{datetime.now():%Y-%m-%d}.run-{run_id}"))
    return f"{target.name} is held by another program, and is still the old one. The new one is {beside.name}."


def _clear_stand_ins(target: Path, stand_ins: list[Path]) -> None:
    for stand_in in stand_ins:
        if stand_in.match(f"{target.stem}.????-??-??.run-*{target.suffix}"):
            with suppress(OSError):
                shutil.rmtree(stand_in) if stand_in.is_dir() else stand_in.unlink()


def _replace(draft: Path, target: Path) -> bool:
    """False when the system refuses, as Windows does while a dashboard has the old file open."""
    try:
        if draft.is_dir():
            _merge(draft, target)
            return True
        target.with_name(f"{target.name}.wal").unlink(missing_ok=True)  # a client's log belongs to the old file
        draft.replace(target)
    except PermissionError:
        return False
    return True


def _merge(draft: Path, target: Path) -> None:
    """A folder cannot be swapped in one step. So its pages go in last, after all that they load; then old data goes."""
    target.mkdir(exist_ok=True)
    names = sorted((path.name for path in draft.iterdir()), key=lambda name: name.endswith(".html"))
    for name in names:
        (draft / name).replace(target / name)
    for old in target.glob("*-*.js"):
        if old.name not in names and "index.html" in names:
            old.unlink()
