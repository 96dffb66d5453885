"""Applying the delivery rules to the stored rows that a run's readings touch."""

import polars as pl

import sql
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.settings import Settings
from contracts.settings.sources import Aliases
from transforms.qc_data.deliveries import standings
from transforms.qc_data.names import with_aliases
from transforms.qc_data.series import series_key
from warehouse.store.database import Connection, append, lent, scalar, select
from warehouse.store.runs import Run

_SCOPE = """
SELECT min({time}) AS first, max({time}) AS last, count({result_id}) > 0 AS has_ids
FROM {kind} SEMI JOIN changed_readings USING (reading_id)
"""


def settle(store: Connection, run: Run, settings: Settings, ended: list[int]) -> None:
    """End the readings in `ended`, and decide what counts among their neighbours and those of the new readings."""
    store.execute("UPDATE readings SET ended_run_id = ? WHERE list_contains(?, reading_id)", [run.run_id, ended])
    aliases = settings.aliases.model_dump_json(exclude_defaults=True)
    aliases_changed = aliases != scalar(store, "FROM applied_aliases")
    changed = select(
        store, "SELECT reading_id FROM readings WHERE ? OR ? IN (run_id, ended_run_id)", [aliases_changed, run.run_id]
    )
    if aliases_changed:
        store.execute("UPDATE applied_aliases SET aliases = ?", [aliases])
    if changed.is_empty():
        return
    with lent(store, "changed_readings", changed), lent(store, "label_keys", _label_keys(store, settings.aliases)):
        for kind in KINDS.values():
            scope = select(store, _for_kind(_SCOPE, kind)).row(0, named=True) | {"aliases_changed": aliases_changed}
            if scope["first"] is not None:
                _withdraw(store, run, kind, ended)
                contested = select(store, _for_kind(sql.script("store/contested_rows"), kind), scope)
                if contested.height:
                    with lent(store, "contested", contested):
                        rows = select(store, _for_kind(sql.script("store/compared_rows"), kind))
                    _resolve(store, run, kind, with_aliases(rows, settings.aliases))
                _note_left_behind(store, run, kind)


def _for_kind(query: str, kind: Kind) -> str:
    """Fill in a query's table and columns. Undated rows all share one time."""
    return query.format(
        kind=kind.name,
        time="measured_at" if kind.window else "TIMESTAMP '2000-01-01'",
        result_id="result_id" if kind.window else "NULL::VARCHAR",
        subject=f"lower(concat({', '.join(kind.subject)}))" if kind.subject else "''",
    )


def _label_keys(store: Connection, aliases: Aliases) -> pl.DataFrame:
    labels = with_aliases(select(store, "FROM labels"), aliases)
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


def _resolve(store: Connection, run: Run, kind: Kind, rows: pl.DataFrame) -> None:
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
    query = _for_kind(sql.script("store/left_behind"), kind)
    for reading_id, count, row_number in store.execute(query, {"run_id": run.run_id}).fetchall():
        message = (
            f"{count} {kind.name} of an earlier version (first: its row {row_number}) are no longer in the file, and "
            "still count. If they were wrong, put them back with a reason in the excluded column"
        )
        store.execute("INSERT INTO notes VALUES (?, 'rows_left_behind', ?)", [reading_id, message])
