"""Recording how each series' published figures and curve change from run to run, and why."""

import hashlib
import json
from datetime import date, datetime, time, timedelta
from importlib.metadata import version

import polars as pl

from contracts.inputs import KINDS
from contracts.settings.series import SeriesSettings
from transforms.decisions.register import Register
from transforms.estimation import Estimates
from transforms.monitoring import history
from transforms.qc_data.evidence import Evidence
from transforms.qc_data.series import Catalogue, with_settings
from warehouse.database import Connection, append, scalar, select, transaction
from warehouse.store import verdicts
from warehouse.store.recent import Recent
from warehouse.store.runs import NightlyRun, utc_now

_NOT_A_CAUSE = (
    "stale_after_days",
    "declared_u",
    "declared_u_pct",
    "upper_limit",
    "lower_limit",
    "decision_rule",
    "u_at",
    "guard_band",
    "guard_probability_pct",
    "target_u",
    "target_u_pct",
    "quality_standard",
    "loq",
    "lod",
    "alpha",
    "requirement_level",
    "lims_name",
    "variance_components",
    "nesting",
)
_ONLY_WHEN_SET = (
    ("kept_results", "lots", "precision_from_recoveries", "rules_off"),
    ("include_sampling", "sampling_estimator", "min_sampling_targets"),
    ("u_matrix_log",),
)
"""Older stores' keys were made without these, so at their defaults they must leave a key as it was. New settings make
a new group: adding to an old one would change the keys of series that use it."""
_PUBLISHED = "run_id <= $run_id AND run_id IN (SELECT run_id FROM publications)"


def figures_after(store: Connection, run_id: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The levels' figures and the curves' pieces that were in force when this run ended."""

    def newest(table: str, key: str) -> pl.DataFrame:
        last = f"SELECT {key}, max(run_id) AS run_id FROM {table} WHERE {_PUBLISHED} GROUP BY ALL"
        return select(store, f"FROM {table} SEMI JOIN ({last}) USING ({key}, run_id)", {"run_id": run_id})

    return newest("figure_history", "series_key, place"), newest("curve_history", "series_key")


def end_of(day: date) -> datetime:
    return datetime.combine(day + timedelta(days=1), time())


def known_at(run: NightlyRun) -> datetime:
    """When this run's curves count as known, in local time. Results measured later had no part in them."""
    now = datetime.now() + max(timedelta(), run.now() - utc_now())  # ahead of a clock that has gone back
    return min(end_of(run.as_of), now) if run.as_of else now


def record(
    store: Connection,
    run: NightlyRun,
    catalogue: Catalogue,
    summary: pl.DataFrame,
    estimates: Estimates,
    recent: Recent | None = None,
    kept: pl.DataFrame | None = None,
    register: Register | None = None,
) -> None:
    """Add what this run changes. The rows count once the run has published.

    `kept` has the `series_key` of each series that was not worked out again.
    """
    series = catalogue.series
    old_figures, old_pieces = (recent.current(), recent.pieces) if recent else figures_after(store, run.run_id)
    is_kept = pl.lit(False) if kept is None else pl.col("series_key").is_in(kept["series_key"].implode())
    old_figures = old_figures.remove(is_kept)
    previous = scalar(store, "SELECT coalesce(max(run_id), 0) FROM publications")
    states = _states(run, series, summary, estimates)
    old_states = select(
        store,
        "FROM series_states WHERE run_id = (SELECT max(run_id) FROM series_states SEMI JOIN publications USING "
        "(run_id))",
    )
    old_version = scalar(store, "SELECT arg_max(version, run_id) FROM publications")
    causes = history.causes(
        states,
        old_states,
        _corrected(store, catalogue, previous),
        is_new_version=old_version not in (None, version("incerta")),
        decided=register.decided_since(previous) if register else [],
    )
    changed = history.explain_changes(
        history.changed_figures(history.figures(estimates.tables, series), old_figures), causes
    )
    curves = history.changed_curves(history.pieces(estimates.tables, series), old_pieces)
    states = pl.concat([old_states.filter(is_kept).drop("run_id"), states])
    with transaction(store):
        append(
            store,
            "figure_history",
            changed.sort("series_key").with_columns(
                run_id=run.run_id, valid_from=run.now(), as_of=pl.lit(run.as_of, pl.Date)
            ),
        )
        append(
            store,
            "curve_history",
            curves.with_columns(run_id=run.run_id, known_at=known_at(run), is_reconstructed=run.as_of is not None),
        )
        store.execute(
            "DELETE FROM series_states WHERE list_contains(?, run_id) IS NOT true",
            [old_states["run_id"].unique().to_list()],
        )
        append(store, "series_states", states.with_columns(run_id=run.run_id))


def _states(run: NightlyRun, series: pl.DataFrame, summary: pl.DataFrame, estimates: Estimates) -> pl.DataFrame:
    is_due = ~pl.col("unused_reason").is_in(["after_as_of", "future_date"]).fill_null(False)
    totals = summary.filter(is_due).group_by("series_id").agg(pl.col("n_rows", "n_aged").cast(pl.Int64).sum())
    budgets: dict[int, str] = {}
    for frame in (estimates.budgets.results, estimates.budgets.problems):
        for series_id, file in frame.sort("budget").select("series_id", "budget").rows():
            budgets[series_id] = budgets.get(series_id, "") + run.budgets[file]
    names = [name for name in SeriesSettings.model_fields if name not in sum(_ONLY_WHEN_SET, _NOT_A_CAUSE)]
    later = map(_text_when_set, _ONLY_WHEN_SET)
    texts = series.select(pl.concat_str(pl.struct(names).struct.json_encode(), *later)).to_series()
    keys = [
        hashlib.sha256((text + budgets.get(series_id, "")).encode()).hexdigest()[:16]
        for series_id, text in enumerate(texts)
    ]
    states = series.select("series_id", "series_key", settings_key=pl.Series(keys, dtype=pl.String)).join(
        totals, on="series_id", how="left"
    )
    return states.drop("series_id").fill_null(0)


def _text_when_set(names: tuple[str, ...]) -> pl.Expr:
    defaults = SeriesSettings().model_dump()
    unset = json.dumps({name: defaults[name] for name in names}, separators=(",", ":"))
    return pl.struct(names).struct.json_encode().replace(unset, "")


def _corrected(store: Connection, catalogue: Catalogue, since_run: int) -> pl.Series:
    """The series in which a stored row stopped counting, or counted again."""
    changes = "FROM standing_changes WHERE run_id > $since AND standing <> 'known'"
    kinds = select(store, f"SELECT DISTINCT kind {changes}", {"since": since_run})["kind"]
    labels = [
        select(
            store,
            f"SELECT DISTINCT label_id FROM {kind} SEMI JOIN ({changes} AND kind = '{kind}') USING (row_id)",
            {"since": since_run},
        )
        for kind in kinds
        if kind in KINDS
    ]
    stored = catalogue.labels.filter(pl.col("kind").is_in(list(KINDS)))
    touched = stored.join(pl.concat(labels), on="label_id", how="semi") if labels else stored.clear()
    return with_settings(touched, catalogue.series, "series_key")["series_key"]


def coverage(store: Connection, evidence: Evidence, runs: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    return verdicts.shares(verdicts.judge(store, evidence, runs, series))
