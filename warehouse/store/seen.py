"""The findings of the last publication, kept so that the next one can tell which are new."""

from pathlib import Path

import polars as pl

from transforms.review.novelty import SEEN, as_seen, with_first_seen
from warehouse.chain.journal import read_frame
from warehouse.database import Connection, append, scalar, select, transaction
from warehouse.store.runs import NightlyRun

_LAST_PUBLISHED = "(SELECT max(run_id) FROM findings_seen SEMI JOIN publications USING (run_id))"
_NEW_FROM = """
SELECT 1 + greatest(max(run_id) FILTER (today <> $today), coalesce((SELECT min(run_id) FROM publications), $run_id))
FROM runs
"""
"""The first run whose findings count as new: today's first. A lab's very first publication has no new findings."""


def dated(store: Connection, run: NightlyRun, findings: pl.DataFrame, published: Path | None = None) -> pl.DataFrame:
    """The findings with `first_seen_run_id` and `is_new`. They count as seen once this run has published.

    A store that was upgraded or rebuilt has no note of the last findings, and takes those in the folder `published`.
    """
    seen = select(store, f"FROM findings_seen WHERE run_id = {_LAST_PUBLISHED}")
    if seen.is_empty():
        seen = _as_published(published)
    new_from = scalar(store, _NEW_FROM, {"today": run.today, "run_id": run.run_id})
    findings = with_first_seen(findings, seen, run.run_id, new_from)
    nothing = pl.DataFrame([("", run.run_id, False)], SEEN, orient="row")  # a run without findings leaves a note too
    with transaction(store):
        store.execute(f"DELETE FROM findings_seen WHERE run_id IS DISTINCT FROM {_LAST_PUBLISHED}")
        append(store, "findings_seen", pl.concat([nothing, as_seen(findings)]).with_columns(run_id=run.run_id))
    return findings


def _as_published(folder: Path | None) -> pl.DataFrame:
    findings = read_frame(folder / "findings.parquet") if folder else None
    if findings is None:
        return pl.DataFrame(schema=SEEN)
    if "first_seen_run_id" not in findings.columns:  # an earlier version did not say since when they had stood
        findings = findings.with_columns(first_seen_run_id="run_id", is_acknowledged=False)
    return as_seen(findings)
