"""Receiving: new and changed files of the inbox, and new rows of databases, go into the archive."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import NamedTuple

import polars as pl

from contracts.errors import Refusal
from contracts.settings import Settings
from contracts.settings.sources import PULL_PREFIX, Source
from warehouse.database import Connection, append, scalar, select, transaction
from warehouse.lab import Lab
from warehouse.sources import databases, limits
from warehouse.sources.endings import ends_in_mid_row
from warehouse.sources.inbox import InboxFile, cannot_open, scan, stamp_of
from warehouse.sources.reading import recipe
from warehouse.store import archive
from warehouse.store.runs import NightlyRun

Fetch = Callable[[Source, str | None, date], databases.Pull]

SETTLING_NS = 2_000_000_000
"""Some file systems keep times to two seconds: a younger file could change again and keep its stamp."""
WRITING_NS = 300_000_000_000
"""A file that ends in mid-row waits until nothing has been written to it for this long."""


@dataclass
class Receipt:
    present: set[str] = field(default_factory=set)
    """The names of the files that are in the inbox now."""
    n_new: int = 0
    refused: dict[str, str] = field(default_factory=dict)
    """What could not even be archived, and why."""
    changing: list[str] = field(default_factory=list)
    """The files that are still being written."""
    lost: list[str] = field(default_factory=list)
    """The files of which a version has no copy in the archive."""


class _Arrival(NamedTuple):
    file: str
    sha256: str
    query_key: str | None = None
    cursor: str | None = None


class _StillChanging(Exception):
    pass


def receive(
    lab: Lab,
    store: Connection,
    run: NightlyRun,
    settings: Settings,
    meanwhile: Callable[[], object],
    fetch: Fetch | None = None,
) -> Receipt:
    """`meanwhile` is called while files are being archived, if any are. `fetch` stands in for `databases.fetch`."""
    files, unreadable = scan(lab)
    receipt = Receipt({file.name for file in files}, refused=unreadable)
    old_stamps = dict(store.sql("SELECT file, stamp FROM file_stamps").fetchall())
    delivered = store.sql("SELECT file, sha256 FROM deliveries ORDER BY delivery_id").fetchall()
    archived, newest = archive.checksums(lab), dict(delivered)
    bases = cache(lambda: archive.Bases(delivered))
    arrivals = list(_pulls(lab, store, run, settings, receipt, fetch or databases.fetch, bases))
    stamps = {
        file.name: file.stamp
        for file in files
        if old_stamps.get(file.name) == file.stamp and newest.get(file.name) in archived
    }
    changed = [file for file in files if file.name not in stamps]
    settled = {file.name for file in changed if abs(time.time_ns() - file.modified_ns) > SETTLING_NS}
    if changed:
        archive.clear_drafts(lab)
    beside = ThreadPoolExecutor(1 if delivered else 2)  # a later file may be compressed, which takes much memory
    try:
        checksums = [beside.submit(_keep, lab, file, bases().of(file.name)) for file in changed]
        if changed:
            meanwhile()
        for file, checksum in zip(changed, checksums, strict=True):
            try:
                arrivals.append(_Arrival(file.name, checksum.result()))
            except Refusal as refusal:
                receipt.refused[file.name] = refusal.message
            except _StillChanging:
                receipt.changing.append(file.name)
            else:
                stamps |= {file.name: file.stamp} if file.name in settled else {}
    finally:
        beside.shutdown(cancel_futures=True)
    archived |= {arrival.sha256 for arrival in arrivals}
    receipt.lost = sorted({file for file, sha256 in delivered if sha256 not in archived})
    with transaction(store):
        receipt.n_new = _enter(store, run, settings, arrivals)
        if stamps != old_stamps:
            store.execute("DELETE FROM file_stamps")
            append(store, "file_stamps", pl.DataFrame({"file": list(stamps), "stamp": list(stamps.values())}))
    return receipt


def _keep(lab: Lab, file: InboxFile, base: str | None) -> str:
    limits.check_size(file.size)
    return archive.keep(lab, _chunks(file), base)


def _chunks(file: InboxFile) -> Iterator[bytes]:
    try:
        if abs(time.time_ns() - file.modified_ns) < WRITING_NS and ends_in_mid_row(file.path):
            raise _StillChanging
        with file.path.open("rb") as source:
            while chunk := source.read(1 << 20):
                yield chunk
                if source.tell() > file.size:
                    break
        is_unchanged = stamp_of(file.path.stat()).split()[:2] == file.stamp.split()[:2]
    except FileNotFoundError:
        is_unchanged = False
    except OSError as error:
        raise Refusal(cannot_open(error)) from None
    if not is_unchanged:
        raise _StillChanging


def _pulls(
    lab: Lab,
    store: Connection,
    run: NightlyRun,
    settings: Settings,
    receipt: Receipt,
    fetch: Fetch,
    bases: Callable[[], archive.Bases],
) -> Iterator[_Arrival]:
    """Fetch from each database. A fetch is stored as a new version of one file.

    The cursor moves on only past fetches that were read and have not been retracted.
    """
    for source in filter(lambda source: source.url_env, settings.sources):
        name, key = f"{PULL_PREFIX}{source.name}", databases.query_key(source)
        receipt.present.add(name)
        cursor = scalar(
            store,
            "SELECT arg_max(cursor, delivery_id) FROM deliveries SEMI JOIN (FROM live_readings WHERE refusal IS NULL) "
            "USING (delivery_id) WHERE file = ? AND query_key = ? AND NOT is_retracted",
            [name, key],
        )
        try:
            pull = fetch(source, cursor, run.today)
        except Refusal as refusal:
            receipt.refused[name] = refusal.message
            continue
        if pull.data:
            yield _Arrival(name, archive.keep(lab, [pull.data], bases().of(name)), key, pull.cursor)


def _enter(store: Connection, run: NightlyRun, settings: Settings, arrivals: list[_Arrival]) -> int:
    """Record each arrival as a delivery, unless it equals that name's newest version.

    A copy of a retracted file is retracted too.
    """
    if not arrivals:
        return 0
    known = select(store, "FROM deliveries ORDER BY delivery_id")
    newest = {file: (sha256, key) for file, sha256, key in known.select("file", "sha256", "query_key").rows()}
    retracted = {
        (sha256, recipe(file, settings))
        for file, sha256 in known.filter("is_retracted").select("file", "sha256").rows()
    }
    new = [one for one in arrivals if newest.get(one.file) != (one.sha256, one.query_key)]
    deliveries = pl.DataFrame(new, dict.fromkeys(_Arrival._fields, pl.String), orient="row").with_columns(
        is_retracted=pl.Series(
            [(one.sha256, recipe(one.file, settings)) in retracted for one in new], dtype=pl.Boolean
        ),
        run_id=run.run_id,
    )
    append(store, "deliveries", deliveries.with_row_index("delivery_id", known.height + 1))
    return len(new)
