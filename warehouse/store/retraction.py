"""Marking deliveries as retracted. The next run withdraws their rows; history keeps them."""

import hashlib
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from contracts.errors import UsageError
from warehouse.chain import ledger
from warehouse.database import Connection, transaction
from warehouse.lab import Lab
from warehouse.store.queries import deliveries


def retract(
    lab: Lab, store: Connection, wanted: str, *, all_versions: bool, undo: bool, reason: str | None = None
) -> list[str]:
    """Retract a file's newest version and its copies under other names, or undo that. Returns what to tell the user."""
    known = deliveries(store)
    file = _identify(lab, wanted, known)
    versions = known.filter((pl.col("file") == file) & (pl.col("is_retracted") == undo))
    if versions.is_empty():
        raise UsageError(f"{file} is {'not' if undo else 'already'} retracted.")
    chosen = versions if all_versions else versions.head(1) if undo else versions.tail(1)
    copies = known.filter((pl.col("file") != file) & (pl.col("is_retracted") == undo)).join(
        chosen, on=["sha256", "recipe"], how="semi", nulls_equal=True
    )
    chosen = pl.concat([chosen, copies])
    ids = chosen["delivery_id"].to_list()
    with transaction(store):
        store.execute("UPDATE deliveries SET is_retracted = ? WHERE list_contains(?, delivery_id)", [not undo, ids])
        files = ", ".join(chosen["file"].unique(maintain_order=True))
        ledger.add(
            store, "undo_retraction" if undo else "retraction", {"deliveries": ids}, subject=files, reason=reason
        )
    lines = [
        f"{'Restored' if undo else 'Retracted'}: {name}, received in run {run}"
        for name, run in chosen.select("file", "run_id").rows()
    ]
    if not undo and not all_versions and versions.height > 1:
        lines.append(
            f"Earlier versions of {file} that still count: {versions.height - 1}. --all-versions retracts them too."
        )
    return lines


def _identify(lab: Lab, wanted: str, known: pl.DataFrame) -> str:
    """A delivered name, from a path, the end of one, or a file with the same bytes."""
    names, path = known["file"].unique().sort().to_list(), Path(wanted).absolute()
    tail = wanted.replace("\\", "/")
    exact = lab.name_of(path) or tail
    found = [name for name in names if name in (exact, tail)] or [name for name in names if name.endswith(f"/{tail}")]
    if not found and path.is_file():
        found = known.filter(pl.col("sha256") == hashlib.sha256(path.read_bytes()).hexdigest())["file"].to_list()[:1]
    if len(found) > 1:
        raise UsageError(f"{wanted} could be {' or '.join(found)}. Give the whole path.")
    if not found:
        close = "".join(f" Did you mean {name}?" for name in get_close_matches(exact, names, n=1, cutoff=0.3))
        raise UsageError(f"{wanted} was never delivered; the table deliveries lists the files.{close}")
    return str(found[0])
