"""What a run keeps for the next, so that this need work out only what has changed.

It is a cache, in warehouse/cache and in the published files. If any part is missing or was touched, none is used.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path

import polars as pl

from contracts.published import RESULTS
from contracts.published.dashboards import CURVE
from warehouse import sql
from warehouse.database import Connection, transaction
from warehouse.durable import flush_all
from warehouse.lab import Lab
from warehouse.store.runs import NightlyRun

_LIBRARIES = ("incerta", "duckdb", "polars", "numpy", "scipy", "pint")
_PACKAGES = ("contracts", "transforms", "warehouse")


@dataclass
class Memory:
    """Frames from the last run, and for the next. Unless it came from `recall`, it holds none from the last."""

    lab: Lab | None = None
    edition: str | None = None
    """A random name for the last publication's result tables. It stays the same while only the log of runs changes."""
    noted: dict[str, pl.DataFrame] = field(default_factory=dict)
    """The frames that this run keeps for the next, by name."""
    _ahead: dict[str, Future[pl.DataFrame]] = field(default_factory=dict)

    def frame(self, name: str) -> pl.DataFrame | None:
        return self.recalled(name) if self.lab else None

    def recalled(self, name: str) -> pl.DataFrame:
        """A frame that the last run kept."""
        return pl.read_ipc(self._bytes(folder, f"{name}.arrow"))

    def table(self, name: str) -> pl.DataFrame:
        """A table that the last run published."""
        ahead = self._ahead.pop(name, None)
        return self._read(name) if ahead is None or ahead.cancel() else ahead.result()

    def read_ahead(self, beside: Executor, names: Iterable[str]) -> None:
        """Begin to read these tables while a core is idle."""
        self._ahead = {name: beside.submit(self._read, name) for name in names}

    def drop_what_was_read(self) -> None:
        while self._ahead:
            self._ahead.popitem()[1].cancel()

    def _read(self, name: str) -> pl.DataFrame:
        return pl.read_parquet(self._bytes(lambda lab: lab.published, f"{name}.parquet"))

    def _bytes(self, place: Callable[[Lab], Path], name: str) -> bytes:
        """Not mapped into memory, as this run will replace the file."""
        if self.lab is None:
            raise LookupError(f"nothing was recalled, so there is no {name}")
        return (place(self.lab) / name).read_bytes()


def folder(lab: Lab) -> Path:
    return lab.warehouse / "cache"


def stamps(paths: list[Path]) -> list[tuple[str, int, int, int]]:
    found = ((path.name, path.stat()) for path in paths)
    return sorted((name, status.st_size, status.st_mtime_ns, status.st_ino) for name, status in found)


def _fingerprint(lab: Lab, run: NightlyRun) -> str:
    used_again = [
        *lab.published.glob(lab.database.name),
        *(path for name in (*RESULTS, CURVE.name) for path in lab.published.glob(f"{name}.parquet")),
        *lab.report.parent.glob("series-*-*.js"),
        *folder(lab).glob("*.arrow"),
    ]
    return hashlib.sha256(json.dumps([_program(), run.as_of, stamps(used_again)], default=str).encode()).hexdigest()


@cache
def _program() -> str:
    """A checksum of Incerta's source and its libraries' versions. After a change, all series are worked out again."""
    digest, root = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode()), Path(__file__).parents[1]
    for top in (sql.FOLDER, *(root / package for package in _PACKAGES)):
        for place, folders, names in os.walk(top):
            folders[:] = sorted(set(folders) - {"__pycache__"})
            for name in sorted(names):
                digest.update(Path(place, name).read_bytes())
    return digest.hexdigest()


def recall(lab: Lab, store: Connection, run: NightlyRun) -> Memory:
    query = "SELECT edition, fingerprint FROM last_publication WHERE run_id = (SELECT max(run_id) FROM publications)"
    for edition, fingerprint in store.sql(query).fetchall():
        if fingerprint == _fingerprint(lab, run):
            return Memory(lab, edition)
    return Memory()


def keep(lab: Lab, store: Connection, run: NightlyRun, memory: Memory, edition: str) -> None:
    """Save what the next run needs. Call it once the whole publication is in place. On a full disk nothing is saved."""
    try:
        folder(lab).mkdir(exist_ok=True)
        for name, frame in memory.noted.items():
            frame.write_ipc(folder(lab) / f"{name}.arrow", compression="lz4")
        flush_all(folder(lab) / f"{name}.arrow" for name in memory.noted)
    except (OSError, pl.exceptions.PolarsError):
        with suppress(OSError):
            shutil.rmtree(folder(lab))
        return
    with transaction(store):
        store.execute("DELETE FROM last_publication")
        store.execute("INSERT INTO last_publication VALUES (?, ?, ?)", [run.run_id, edition, _fingerprint(lab, run)])


def forget(store: Connection) -> None:
    """Make the next run work everything out again. Call it after a change that the run could not see for itself."""
    store.execute("DELETE FROM last_publication")
