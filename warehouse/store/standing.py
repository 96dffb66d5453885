"""Applying the delivery rules to the stored rows that a run's readings touch."""

from datetime import datetime

import polars as pl

import sql
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.settings import Settings
from transforms.deliveries import standings
from transforms.series import series_key
from warehouse.store.database import Connection, append, lent, select
from warehouse.store.runs import Run

_UNDATED = "TIMESTAMP '2000-01-01'"


def settle(store: Connection, run: Run, settings: Settings, ended: list[int]) -> None:
    """End the readings in `ended`, and decide what counts among their neighbours and those of the new readings."""
    store.execute("UPDATE readings SET ended_run_id = ? WHERE list_contains(?, reading_id)", [run.run_id, ended])
    changed = select(store, "SELECT reading_id FROM readings WHERE ? IN (run_id, ended_run_id)", [run.run_id])
    if changed.is_empty():
        return
    with lent(store, "changed_readings", changed), lent(store, "label_keys", _label_keys(store)):
        for kind in KINDS.values():
            period = store.sql(
                f"SELECT min({_time(kind)}), max({_time(kind)}) FROM {kind.name} SEMI JOIN changed_readings USING "
                f"(reading_id)"
            ).fetchall()[0]
            if period[0] is not None:
                _withdraw(store, run, kind, ended)
                _resolve(store, run, kind, *period)
                _note_left_behind(store, run, kind)


def _time(kind: Kind) -> str:
    return "measured_at" if kind.window else _UNDATED


def _label_keys(store: Connection) -> pl.DataFrame:
    labels = select(store, "FROM labels")
    numbers: dict[tuple[str, str, str], int] = {}
    keys = [numbers.setdefault(series_key(label), len(numbers)) for label in labels.iter_rows(named=True)]
    return labels.select("label_id", "unit", series_key=pl.Series(keys, dtype=pl.Int32))


def _change(store: Connection, run: Run, kind: Kind, changes: pl.DataFrame) -> None:
    append(store, "standing_changes", changes.with_columns(kind=pl.lit(kind.name), run_id=run.run_id))
    if changes.height:
        with lent(store, "changes", changes):
            store.execute(
                f"UPDATE {kind.name} AS rows SET standing = changes.standing FROM changes WHERE rows.row_id = "
                f"changes.row_id"
            )


def _withdraw(store: Connection, run: Run, kind: Kind, ended: list[int]) -> None:
    if ended:
        query = f"SELECT row_id, 'withdrawn' AS standing FROM {kind.name} WHERE reading_id IN (SELECT unnest(?))"
        _change(store, run, kind, select(store, query, [ended]))


def _resolve(store: Connection, run: Run, kind: Kind, first: datetime, last: datetime) -> None:
    query = sql.script("store/contested_rows").format(
        kind=kind.name, time=_time(kind), result_id="result_id" if kind.window else "NULL::VARCHAR"
    )
    rows = select(store, query, {"first": first, "last": last})
    if rows.is_empty():
        return
    new_readings = select(store, "SELECT reading_id FROM readings WHERE run_id = ?", [run.run_id])["reading_id"]
    is_new, old, new = pl.col("reading_id").is_in(new_readings.implode()), pl.col("old_standing"), pl.col("standing")
    verdicts = (
        rows.filter("is_contested")
        .select("row_id", "reading_id", "old_standing")
        .join(standings(kind, rows), on="row_id")
        .filter((new == "current") != (old == "current"))
        .with_columns(standing=pl.when(is_new | (new == "current")).then(new).otherwise(pl.lit("replaced")))
    )
    _change(store, run, kind, verdicts.select("row_id", "standing"))
    with lent(store, "known", verdicts.filter(new == "known").group_by("reading_id").len("n")):
        store.execute(
            "UPDATE readings SET rows_known = rows_known + n FROM known WHERE readings.reading_id = known.reading_id"
        )


def _note_left_behind(store: Connection, run: Run, kind: Kind) -> None:
    subject = f"lower(concat({', '.join(kind.subject)}))" if kind.subject else "''"
    query = sql.script("store/left_behind").format(kind=kind.name, time=_time(kind), subject=subject)
    for reading_id, count, row_number in store.execute(query, {"run_id": run.run_id}).fetchall():
        message = (
            f"{count} {kind.name} of an earlier version (first: its row {row_number}) are no longer in the file, and "
            "still count. If they were wrong, put them back with a reason in the excluded column"
        )
        store.execute("INSERT INTO notes VALUES (?, 'rows_left_behind', ?)", [reading_id, message])
