"""Receiving: new and changed files of the inbox go into the archive, and are entered as deliveries."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from contracts.errors import Refusal
from warehouse.lab import Lab
from warehouse.sources import limits
from warehouse.sources.inbox import InboxFile, cannot_open, scan, stamp_of
from warehouse.store import archive
from warehouse.store.database import Connection, append, next_id, transaction
from warehouse.store.runs import Run

SETTLING_NS = 2_000_000_000
"""Some file systems keep times to two seconds: a younger file could change again and keep its stamp."""


@dataclass
class Receipt:
    present: set[str] = field(default_factory=set)
    """The names of the files that are in the inbox now."""
    n_new: int = 0
    refused: dict[str, str] = field(default_factory=dict)
    """What could not even be archived, and why."""
    changing: list[str] = field(default_factory=list)


class _StillChanging(Exception):
    pass


def receive(lab: Lab, store: Connection, run: Run) -> Receipt:
    files, unreadable = scan(lab)
    receipt = Receipt({file.name for file in files}, refused=unreadable)
    old_stamps = dict(store.sql("SELECT file, stamp FROM file_stamps").fetchall())
    stamps, arrivals = {}, []
    for file in files:
        if old_stamps.get(file.name) != file.stamp:
            is_settled = abs(time.time_ns() - file.modified_ns) > SETTLING_NS
            try:
                limits.check_size(file.size)
                arrivals.append((file.name, archive.keep(lab, _chunks(file))))
            except Refusal as refusal:
                receipt.refused[file.name] = str(refusal)
                continue
            except _StillChanging:
                receipt.changing.append(file.name)
                continue
            if not is_settled:
                continue
        stamps[file.name] = file.stamp
    with transaction(store):
        receipt.n_new = enter_deliveries(store, run, arrivals)
        if stamps != old_stamps:
            store.execute("DELETE FROM file_stamps")
            append(store, "file_stamps", pl.DataFrame({"file": list(stamps), "stamp": list(stamps.values())}))
    return receipt


def _chunks(file: InboxFile) -> Iterator[bytes]:
    try:
        with file.path.open("rb") as source:
            while chunk := source.read(1 << 22):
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


def enter_deliveries(store: Connection, run: Run, arrivals: list[tuple[str, str]]) -> int:
    """Enter each name and checksum, unless those bytes are already that name's newest version."""
    newest = dict(store.sql("SELECT file, arg_max(sha256, delivery_id) FROM deliveries GROUP BY file").fetchall())
    new = [(file, sha256) for file, sha256 in arrivals if newest.get(file) != sha256]
    deliveries = pl.DataFrame(new, {"file": pl.String, "sha256": pl.String}, orient="row")
    deliveries = deliveries.with_row_index("delivery_id", next_id(store, "deliveries", "delivery_id"))
    append(store, "deliveries", deliveries.with_columns(run_id=run.run_id))
    return len(new)
