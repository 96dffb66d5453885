"""Renaming a staged publication into place. The database goes first, and its rename is the moment of publication."""

import shutil
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from warehouse.durable import flush
from warehouse.lab import Lab
from warehouse.store import runs
from warehouse.store.database import Connection

RETRY_SECONDS = (0.5, 1, 2, 4)


def begin_staging(lab: Lab) -> None:
    shutil.rmtree(lab.staging, ignore_errors=True)
    lab.staging.mkdir(parents=True)


def release(lab: Lab, store: Connection, run_id: int, status: str) -> list[str]:
    """Returns a notice for each file that could not take the place of its old version."""
    for draft in lab.staging.rglob("*"):
        if draft.is_file():
            flush(draft)
    runs.mark(store, run_id, f"releasing {status}")
    return _finish(lab, store, run_id, status)


def recover(lab: Lab, store: Connection) -> None:
    """Settle a run that died or failed: complete it if it had published its database, and else discard it."""
    for run_id, state in store.sql(
        "SELECT run_id, status FROM runs WHERE status = 'running' OR status LIKE 'releasing %'"
    ).fetchall():
        if state != "running" and not (lab.staging / lab.database.name).exists():
            _finish(lab, store, run_id, state.split()[1])
        else:
            runs.mark(store, run_id, "interrupted")
    shutil.rmtree(lab.staging, ignore_errors=True)


def _finish(lab: Lab, store: Connection, run_id: int, status: str) -> list[str]:
    waits, notices = iter(RETRY_SECONDS), []
    for draft in sorted(lab.staging.glob("*"), key=lambda path: (path.name != lab.database.name, path.name)):
        target = lab.published / draft.name
        while not _replace(draft, target):
            if (seconds := next(waits, None)) is None:
                beside = draft.rename(target.with_stem(f"{target.stem}.{datetime.now():%Y-%m-%d}.run-{run_id}"))
                notices.append(
                    f"{target.name} is held by another program, and is still the old one. The new one is {beside.name}."
                )
                break
            time.sleep(seconds)
    runs.finish_run(store, run_id, "partial" if notices else status, " ".join(notices) or None)
    shutil.rmtree(lab.staging, ignore_errors=True)
    for stand_in in () if notices else lab.published.glob("*.????-??-??.run-*"):
        with suppress(OSError):
            shutil.rmtree(stand_in) if stand_in.is_dir() else stand_in.unlink()
    return notices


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
    """A folder cannot be swapped in one step. So its pages go in last, after all that they load; then the rest goes."""
    target.mkdir(exist_ok=True)
    contents = draft / ".contents"
    if not contents.exists():
        raise PermissionError(f"{draft} lists no contents")
    names = contents.read_text(encoding="utf-8").split()
    for name in sorted(names, key=lambda name: name.endswith(".html")):
        if (draft / name).exists():
            (draft / name).replace(target / name)
    for old in target.iterdir():
        if old.is_file() and old.name not in names:
            old.unlink()
