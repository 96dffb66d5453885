"""Looking back: replaying a past run, and reconstructing the figures of past months."""

import json
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import polars as pl

from contracts.errors import UsageError
from contracts.inputs import KINDS
from contracts.settings import Settings, parse_settings
from transforms.isolation import estimate_apart
from transforms.monitoring import history
from transforms.qc_data.evidence import Moment, mark_unused
from warehouse import memory
from warehouse.chain.sealing import enter_backfill
from warehouse.database import Connection, append, scalar, select, transaction
from warehouse.results.lookup import PublishedSeries
from warehouse.stock import load
from warehouse.store.history import end_of, figures_after
from warehouse.workbench import find_key, work_out

REPLAY_TOLERANCE = 10 * history.SAME


def published_run(store: Connection, run_id: int) -> dict[str, Any]:
    found = select(store, "FROM runs SEMI JOIN publications USING (run_id) WHERE run_id = ?", [run_id]).to_dicts()
    if not found:
        raise UsageError(f"run {run_id} does not exist, or published nothing. The table runs lists them.")
    return found[0]


def run_in_force(store: Connection, day: date) -> int:
    """The last run that had published by the end of that day."""
    query = "SELECT max(run_id) FROM runs SEMI JOIN publications USING (run_id) WHERE today <= ?"
    if (run_id := scalar(store, query, [day])) is None:
        raise UsageError(f"nothing had been published by {day}. The table runs lists the runs.")
    return int(run_id)


def _settings_of(run: dict[str, Any]) -> Settings:
    return parse_settings(run["settings"], f"the settings of run {run['run_id']}")


def series_of_run(
    store: Connection, run_id: int, analyte: str, method: str | None, matrix: str | None
) -> tuple[PublishedSeries, bool]:
    """A series as a past run had it, worked out again in a database in memory; and whether it comes out the same."""
    run = published_run(store, run_id)
    settings, budgets = _settings_of(run), json.loads(run["budgets"])
    key = find_key(store, settings, budgets, run_id, analyte, method, matrix)
    stock = load(store, settings, budgets, run_id, only=key)
    worked = work_out(store, stock, Moment(run["today"], run["as_of"]))
    own = pl.col("series_key") == key
    figures, old = history.figures(worked.tables, stock.catalogue.series), figures_after(store, run_id)[0]
    is_same = history.changed_figures(figures.filter(own), old.filter(own), REPLAY_TOLERANCE).is_empty()
    return worked.published(key, run_id), is_same


def replay(store: Connection, run_id: int) -> tuple[int, list[str], str]:
    """Recompute a run from the store as it then stood. Returns its number of figures, what differs, and its version."""
    run = published_run(store, run_id)
    stock = load(store, _settings_of(run), json.loads(run["budgets"]), run_id)
    series, tables = stock.catalogue.series, work_out(store, stock, Moment(run["today"], run["as_of"])).tables
    figures, (old_figures, old_pieces) = history.figures(tables, series), figures_after(store, run_id)
    differences = [
        f"{row['analyte']}, {row['place']}: "
        + ", ".join(
            f"{name} was {row[f'{name}_before']} and is now {row[name]}"
            for name in ("status", "level", "u_c", "expanded_u")
            if row[name] != row[f"{name}_before"]
        )
        for row in history.changed_figures(figures, old_figures, REPLAY_TOLERANCE).to_dicts()
    ]
    curves = history.changed_curves(history.pieces(tables, series), old_pieces, REPLAY_TOLERANCE)
    differences += [
        f"{title}: the curve differs" for title in series.join(curves, on="series_key", how="semi")["title"]
    ]
    return figures.height, differences, run["version"]


def backfill(
    store: Connection, settings: Settings, budgets: dict[str, str], since: date | None, progress: Callable[[str], None]
) -> int:
    """Work out the figure at each month's end, up to the first publication, from today's data and settings.

    Returns the number of months. It replaces any earlier reconstruction, and never touches what was published.
    """
    stock = load(store, settings, budgets)
    series = stock.catalogue.series
    dated = pl.concat(rows["measured_at"] for name, rows in stock.rows.items() if KINDS[name].window).dt.date()
    first_publication = scalar(
        store, "SELECT min(valid_from)::DATE FROM figure_history SEMI JOIN publications USING (run_id)"
    )
    until = first_publication or date.today()
    first = since or dated.min()
    starts = (
        pl.date_range(first.replace(day=1), until, "1mo", closed="right", eager=True).to_list()
        if isinstance(first, date)
        else []
    )
    has_news = set((dated.unique().dt.month_end() + timedelta(days=1)).to_list())
    days = [start - timedelta(days=1) for number, start in enumerate(starts) if start in has_news or not number]
    old_figures, old_pieces = figures_after(store, 0)
    with transaction(store):
        memory.forget(store)
        for table in ("figure_history", "curve_history"):
            store.execute(f"DELETE FROM {table} WHERE run_id IS NULL")
        for day in days:
            progress(f"reconstructing {day}")
            evidence = mark_unused(stock.rows, series, Moment(day, day))
            begun = pl.concat(
                rows.filter(pl.col("unused_reason").is_null()).select("series_id")
                for name, rows in evidence.items()
                if KINDS[name].window
            )
            keys = series.join(begun, on="series_id", how="semi").select("series_key")
            tables = estimate_apart(evidence, stock.catalogue, stock.budgets, None, stock.file_doubts)[0].tables
            figures, pieces = (
                make(tables, series).join(keys, on="series_key", how="semi")
                for make in (history.figures, history.pieces)
            )
            changed = history.changed_figures(figures, old_figures).select(figures.columns)
            append(store, "figure_history", changed.with_columns(valid_from=end_of(day), as_of=day))
            append(
                store,
                "curve_history",
                history.changed_curves(pieces, old_pieces).with_columns(known_at=end_of(day), is_reconstructed=True),
            )
            old_figures, old_pieces = figures, pieces
        enter_backfill(store)
    return len(days)
