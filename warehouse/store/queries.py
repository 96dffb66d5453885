"""What the store knows about the deliveries."""

from collections.abc import Iterator

import polars as pl

from contracts.findings import CODES_BY_CAUSE, RAISED, UNUSED, USED
from contracts.inputs import KINDS
from contracts.language import recalled
from warehouse import sql
from warehouse.database import Connection, lent, scalar, select
from warehouse.store.rows import rows_of


def deliveries(store: Connection) -> pl.DataFrame:
    return select(store, sql.script("store/readings"))


def rejections(store: Connection) -> pl.DataFrame:
    return select(store, "FROM rejections SEMI JOIN (FROM live_readings WHERE is_newest) USING (reading_id)")


def notes(store: Connection) -> pl.DataFrame:
    """The readers' remarks on files, but for old stores' `rows_left_behind`, which the delivery rules now raise."""
    query = "FROM notes SEMI JOIN (FROM live_readings WHERE is_newest) USING (reading_id) WHERE code NOT IN (?, ?, ?)"
    return select(store, query, [USED, UNUSED, "rows_left_behind"])


def unused_descriptions(store: Connection) -> list[str]:
    """The sources and routes that were tried on a file, and that no file has used."""
    query = (
        "SELECT message, max(wording) FROM notes SEMI JOIN live_readings USING (reading_id) "
        "WHERE code IN ($used, $unused) GROUP BY message HAVING bool_and(code = $unused)"
    )
    return [recalled(*row) for row in select(store, query, {"used": USED, "unused": UNUSED}).rows()]


def file_doubts(store: Connection, run_id: int | None = None) -> pl.DataFrame:
    """What the checks on the files and the delivery rules have raised: by now, or by the end of a past run.

    The columns are those of `contracts.findings.RAISED`.
    """
    found = [pl.DataFrame(schema=RAISED), *_from_checks(store, run_id), *_from_rules(store, run_id)]
    found += _shared_ids(store, run_id)
    raised = pl.concat(found, how="diagonal_relaxed").select(*RAISED).cast(pl.Schema(RAISED))
    return raised.sort(*RAISED)


def _from_checks(store: Connection, run_id: int | None) -> Iterator[pl.DataFrame]:
    """The doubts that a file's checks raised, for each series of which that reading stored rows.

    Ended readings are included, since a past run may have used their rows.
    """
    for kind in select(store, "SELECT DISTINCT kind FROM file_doubts")["kind"]:
        yield select(
            store,
            "SELECT file_doubts.*, file, label_id FROM file_doubts JOIN readings USING (reading_id) "
            "JOIN deliveries USING (delivery_id) JOIN labels USING (analyte) "
            f"SEMI JOIN {KINDS[kind].name} USING (reading_id, label_id) "
            "WHERE kind = $kind AND readings.run_id <= coalesce($run_id, readings.run_id)",
            {"kind": kind, "run_id": run_id},
        )


def _from_rules(store: Connection, run_id: int | None) -> Iterator[pl.DataFrame]:
    asked = select(store, sql.script("store/open_questions"), {"run_id": run_id})
    for (kind,), own in asked.filter(pl.col("cause").is_in([*CODES_BY_CAUSE, "reused_often"])).group_by("kind"):
        day = "measured_at::DATE" if KINDS[kind].window else "NULL::DATE"
        with lent(store, "questions", own):
            rows = select(store, sql.script("store/doubted_rows").format(kind=kind, day=day), {"run_id": run_id})
        yield rows.with_columns(code=pl.col("cause").replace_strict(CODES_BY_CAUSE, return_dtype=pl.String))


def _shared_ids(store: Connection, run_id: int | None) -> Iterator[pl.DataFrame]:
    for kind in filter(lambda kind: kind.window, KINDS.values()):
        if scalar(store, f"SELECT EXISTS (FROM {kind.name} WHERE result_id IS NOT NULL)"):
            subject = f"lower(concat({', '.join(kind.subject) or repr('')}))"
            rows = select(
                store, sql.script("store/shared_ids").format(rows=rows_of(kind.name, run_id), subject=subject)
            )
            yield rows.with_columns(kind=pl.lit(kind.name), code=pl.lit("shared_id"))


def replaced_rows(store: Connection, run_id: int) -> pl.DataFrame:
    """How many rows of each reading this run replaced."""
    counts = [
        f"SELECT reading_id, count(*) AS n FROM {name} SEMI JOIN (FROM replaced WHERE kind = '{name}') USING "
        f"(row_id) GROUP BY ALL"
        for name in KINDS
    ]
    replaced = "FROM standing_changes WHERE run_id = ? AND standing = 'replaced'"
    return select(store, f"WITH replaced AS ({replaced}) {' UNION ALL '.join(counts)}", [run_id])
