"""The evidence and settings of log series, put on their axis. Those of other series stay as they are."""

from dataclasses import replace

import polars as pl

from contracts.inputs import KINDS
from contracts.language import Message, translatable
from transforms.budget.evaluation import BudgetFile
from transforms.frame_types import LabSeries
from transforms.log_axis import (
    LN10,
    ORIGIN,
    SMALLEST,
    in_count_unit,
    is_of,
    log_series,
    percent_to_axis,
    spread_to_axis,
    to_axis,
)
from transforms.qc_data.evidence import IS_USED, Evidence
from transforms.qc_data.series import BUDGET_KIND, Catalogue

_SPREADS = (
    "u_assigned", "sd_pt", "expanded_uncertainty", "s_reproducibility", "s_repeatability", "sd_difference",
    "mean_difference",
)  # fmt: skip
_THEIR_LEVELS = ("assigned_value", "certified_value", "level")
_IN_UNIT = "sampling_duplicates"
"""This kind stays in its unit, as its estimators take logarithms themselves."""
_AS_DELIVERED = ("detection_limit", "quantification_limit")
_PERCENT_SETTINGS = ("u_rw_pct", "u_between_run_pct", "u_added_pct", "trueness_limit_pct", "sigma_pt_pct")
_WITHOUT_MEANING = ["pair_profile", "near_pairs", "rounding_floor"]
"""Incerta's own rules that need a true zero, or equal steps between readings."""


def on_the_axis(
    evidence: Evidence, catalogue: Catalogue, budgets: list[BudgetFile]
) -> tuple[Evidence, Catalogue, list[BudgetFile]]:
    """Convert the rows and settings of log series to the axis, where they count as series on an absolute basis.

    All series gain the column `is_log`. A budget of a log series is refused.
    """
    is_log = is_of(log_series(catalogue.series))
    rows = {
        kind: _changed(own, is_log, _columns(kind, own))
        if kind != _IN_UNIT and own.select(is_log.any()).item()
        else own
        for kind, own in evidence.items()
    }
    series = _changed(catalogue.series.with_columns(is_log=is_log), is_log, _settings(catalogue.series, evidence))
    refused = set(catalogue.labels.filter(is_log, kind=BUDGET_KIND)["label_id"])
    why = translatable(
        "{}: a budget is in the series' unit, so it cannot serve a series on a log basis. Remove one or the other."
    )
    files = [
        replace(one, budget=None, problem=Message(why, one.file)) if number in refused else one
        for number, one in enumerate(budgets)
    ]
    return rows, replace(catalogue, series=series), files


def _changed(rows: pl.DataFrame, is_log: pl.Expr, columns: dict[str, pl.Expr]) -> pl.DataFrame:
    return rows.with_columns(
        pl.when(is_log).then(new).otherwise(name).cast(rows.schema[name]).alias(name) for name, new in columns.items()
    )


def _columns(kind: str, rows: pl.DataFrame) -> dict[str, pl.Expr]:
    own = [column for column in KINDS[kind].table.columns if column.type == "number"]
    level = next((pl.col(name) for name in _THEIR_LEVELS if name in rows.columns), pl.lit(None))
    columns = {one.name: to_axis(pl.col(one.name)) for one in own if one.in_unit and one.name not in _AS_DELIVERED}
    columns |= {name: spread_to_axis(pl.col(name), level) for name in _SPREADS if name in columns}
    columns |= {one.name: percent_to_axis(pl.col(one.name)) for one in own if one.name.endswith("_pct")}
    if kind == "control_results":
        columns["on_target"] = to_axis(pl.col("on_target"))
    if kind == "pt_rounds":
        columns |= _tolerances()
    return columns | (_spikes() if kind == "recovery_runs" else {})


def _tolerances() -> dict[str, pl.Expr]:
    """The organiser's limit on the side where the result lies, so that its verdict stays the same."""
    assigned = pl.col("assigned_value")
    share = pl.coalesce(pl.col("tolerance") / assigned, pl.col("tolerance_pct") / 100)
    limit = 1 + pl.when(pl.col("value") < assigned).then(-share).otherwise(share)
    return {"tolerance": limit.clip(SMALLEST).log10().abs() + 1e-9, "tolerance_pct": pl.lit(None)}


def _spikes() -> dict[str, pl.Expr]:
    """A spike's columns on the axis. Its deviation is log10 of its recovery, at a level of native + added."""
    native, added = pl.col("native").fill_null(0), pl.col("added")
    expected, deviation = to_axis(native.clip(0) + added), to_axis(pl.col("recovery_pct") / 100) - ORIGIN
    at_limit = ((pl.col("censoring_limit") - native) / added).clip(0.001).log10()
    return {
        "added": expected,
        "native": pl.col("native") * 0,
        "value": pl.when(pl.col("value").is_not_null()).then(
            pl.coalesce(expected + deviation, to_axis(pl.col("value")))
        ),
        "censoring_limit": expected + at_limit,
        "recovery_pct": 100 + 100 * deviation / expected.fill_null(ORIGIN),
    }


def _settings(series: LabSeries, evidence: Evidence) -> dict[str, pl.Expr]:
    """The settings on the axis. One in the series' unit has no fixed size in log10, so it is emptied."""
    part, nothing = pl.element().struct, pl.lit(None, pl.Float64)
    ends = (to_axis(part.field(name).clip(SMALLEST)).alias(name) for name in ("start", "to"))
    term = pl.struct(part.field("name"), u=part.field("u") * nothing, u_pct=part.field("u_pct") / LN10 / ORIGIN)
    return {
        "basis": pl.lit("absolute"),
        "approach": pl.when(_are_counts(series, evidence)).then(pl.lit("iso_19036")).otherwise("approach"),
        "ranges": pl.col("ranges").list.eval(pl.struct(*ends, basis=part.field("basis").replace("relative", None))),
        "extra_components": pl.col("extra_components").list.eval(term),
        "rules_off": pl.col("rules_off").list.concat(pl.lit(_WITHOUT_MEANING)),
        **{name: percent_to_axis(pl.col(name)) for name in _PERCENT_SETTINGS},
        **dict.fromkeys(("declared_u", "declared_u_pct", "trueness_limit"), nothing),
    }


def _are_counts(series: LabSeries, evidence: Evidence) -> pl.Expr:
    """Whether a series of counts takes ISO 19036 instead of the default approach.

    It does not if the settings choose a source of bias or fix u(Rw), or if it has other evidence and none of the pairs
    that the standard asks for.
    """
    pairs = evidence["duplicate_pairs"].filter(IS_USED, conditions="intermediate")
    others = pl.concat(
        evidence[kind].select("series_id").unique() for kind in ("control_results", "level_uncertainties")
    )
    is_default = (
        (pl.col("approach") == "nordtest") & (pl.col("bias_source") == "largest") & pl.col("u_rw_pct").is_null()
    )
    return in_count_unit(series) & is_default & (is_of(pairs) | ~is_of(others))
