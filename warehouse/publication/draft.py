"""A copy of the published database for a run to change, so that what stands in it is not written again.

Years of history make that file too large to copy each night. So the file that a run replaces is kept as a spare, and
the next run copies into it only the blocks that differ.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import duckdb

from warehouse import memory
from warehouse.lab import Lab
from warehouse.store.release import begin_staging

SPARE_FROM_BYTES = 50_000_000
_HEADERS, _BLOCK, _LOOKED_AT = 3 * 4096, 256 * 1024, 4096
"""The storage format of DuckDB 1.0: three headers, then blocks that each start with their own checksum."""


def begin_draft(lab: Lab, *, from_published: bool) -> bool:
    """Begin staging. True if the staged database is now the same as the published one; if not, there is none."""
    begin_staging(lab)
    draft, spare = lab.staging / lab.database.name, memory.folder(lab) / "spare.duckdb"
    has_spare = from_published and _take(spare, draft)
    with suppress(OSError):
        spare.unlink()
    if not from_published:
        return False
    try:
        before = memory.stamps([lab.database])
        _level(draft, lab.database) if has_spare else shutil.copyfile(lab.database, draft)
        is_same = before == memory.stamps([lab.database])
    except (PermissionError, FileNotFoundError):  # on Windows, a program that has it open for writing keeps others out
        is_same = False
    if not is_same:
        draft.unlink(missing_ok=True)
    elif draft.stat().st_size >= SPARE_FROM_BYTES:
        with suppress(OSError):  # not every file system has links
            os.link(lab.database, spare)
    return is_same


def _take(spare: Path, draft: Path) -> bool:
    """Not while it has another name, or a dashboard still reads it: DuckDB then refuses to open it for writing."""
    try:
        if spare.stat().st_nlink > 1:
            return False
        duckdb.connect(spare).close()
        spare.replace(draft)
    except (OSError, duckdb.Error):
        return False
    return True


def _level(older: Path, newer: Path) -> None:
    with older.open("rb+", buffering=0) as target, newer.open("rb", buffering=0) as source:
        size = os.fstat(source.fileno()).st_size
        for start in (0, *range(_HEADERS, size, _BLOCK)):
            source.seek(start)
            target.seek(start)
            head = source.read(_LOOKED_AT)
            if not start or head != target.read(_LOOKED_AT):
                block = head + source.read((_BLOCK if start else _HEADERS) - _LOOKED_AT)
                target.seek(start)
                if target.write(block) != len(block):
                    raise OSError(f"{older} could not be written whole")
        target.truncate(size)
