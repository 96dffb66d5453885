"""A copy of the store in a temporary folder, on which a run can be tried. The lab folder is only read."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from contracts.errors import RunError
from contracts.published import RESULTS
from warehouse import memory, sql
from warehouse.chain import guard, sealing
from warehouse.database import Connection, connect, select
from warehouse.lab import Lab
from warehouse.lock import locked_briefly
from warehouse.memory import Memory
from warehouse.publication.reader import open_published
from warehouse.store import runs
from warehouse.store.opening import migrate
from warehouse.store.past_figures import OTHER_TABLES
from warehouse.store.release import recover

_COMPARED = ("uncertainty", "findings", "rejected_rows")


@dataclass(frozen=True)
class _ScratchLab(Lab):
    """It reads the lab's own inbox, settings and budgets. All that a run writes goes elsewhere."""

    scratch: Path

    @property
    def warehouse(self) -> Path:
        return self.scratch / "warehouse"

    @property
    def published(self) -> Path:
        return self.scratch / "published"


@dataclass(frozen=True)
class Trial:
    lab: Lab
    store: Connection
    run: runs.NightlyRun
    memory: Memory
    published: dict[str, pl.DataFrame]
    """The lab's figures, findings and rejected rows when the copy was made. They are empty before its first run."""
    published_run_id: int | None


@contextmanager
def trial_run(lab: Lab, settings_text: str, as_of: date | None) -> Iterator[Trial]:
    """A run that has started on a copy. The lab is locked only while it is copied, so a nightly run is not held up."""
    with ExitStack() as held:
        copy = _ScratchLab(lab.root, Path(held.enter_context(TemporaryDirectory(prefix="incerta-preview-"))))
        with locked_briefly(lab, None) if lab.store.exists() else nullcontext():
            _copy_files(lab, copy)
            migrate(copy.store, sql.scripts("migrations"))
            store = held.enter_context(connect(copy.store))
            guard.refuse_an_older_store(lab, store)
            recover(copy, store)
            sealing.seal_runs(store, "later")
            run = runs.start_run(store, settings_text, lab.budget_texts(), as_of)
            trial = Trial(copy, store, run, _recalled(lab, copy, store, run), *_published(lab))
        yield trial


def _copy_files(lab: Lab, copy: _ScratchLab) -> None:
    if not lab.store.exists():
        guard.refuse_a_lost_store(lab)
    for folder in (copy.archive, copy.staging, memory.folder(copy)):
        folder.mkdir(parents=True)
    try:
        for name in (lab.store.name, f"{lab.store.name}.wal", "mounts.json"):
            if (lab.warehouse / name).exists():
                shutil.copyfile(lab.warehouse / name, copy.warehouse / name)
        for path in lab.archive.glob("[0-9a-f]*"):
            _link(path, copy.archive / path.name)
    except OSError as error:
        raise RunError(
            f"The store could not be copied to {copy.scratch.parent} ({error.strerror}). Free some space there, or "
            "name another folder in the variable TMPDIR."
        ) from None
    if (lab.staging / lab.database.name).exists():  # the sign that a run died before it published
        (copy.staging / lab.database.name).touch()


def _link(source: Path, link: Path) -> None:
    """The archive replaces a file and never writes into one, so the source is safe. Windows may allow no links."""
    try:
        link.symlink_to(source.absolute())
    except OSError:
        shutil.copyfile(source, link)


def _recalled(lab: Lab, copy: Lab, store: Connection, run: runs.NightlyRun) -> Memory:
    """What the last run noted, as a copy: another run may replace it meanwhile."""
    edition = memory.recall(lab, store, run).edition
    if edition is None:
        return Memory()
    for path in memory.folder(lab).glob("*.arrow"):
        shutil.copyfile(path, memory.folder(copy) / path.name)
    for name in OTHER_TABLES:
        shutil.copyfile(lab.published / f"{name}.parquet", copy.published / f"{name}.parquet")
    return Memory(copy, edition)


def _published(lab: Lab) -> tuple[dict[str, pl.DataFrame], int | None]:
    """A publication from before an upgrade lacks the newer columns."""
    tables = {name: RESULTS[name].empty() for name in _COMPARED}
    if not lab.database.exists():
        return tables, None
    with open_published(lab) as database:
        for name, empty in tables.items():
            tables[name] = pl.concat([empty, select(database, f"FROM {name}")], how="diagonal_relaxed")
        return tables, select(database, "SELECT max(run_id) FROM runs").item()
