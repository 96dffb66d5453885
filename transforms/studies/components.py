"""Variance components of each control material: how much operator, instrument, day and run each contribute."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from transforms.critical_values import variance_ratio
from transforms.formulas import percent, uncertainty_factor
from transforms.frame_types import ControlResults, LabSeries, RunMeans, UnfittedDesigns, VarianceComponents
from transforms.frame_types.studies import UNFITTED_DESIGNS, VARIANCE_COMPONENTS
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.lots import LOT, MATERIAL
from transforms.qc_data.series import with_settings
from transforms.studies.designs import Components, Factor, crossed_reml, crossing, informative, is_nested, nested_anova

FACTORS = ("operator", "instrument", "day", "run")
SKEWED_FROM = 0.2

_SCHEMA: dict[str, Any] = {
    "series_id": pl.Int32,
    "material": pl.String,
    "design": pl.String,
    "position": pl.Int64,
    "factor": pl.String,
    **dict.fromkeys(
        ("level", "variance", "total", "cumulative", "log_cumulative", "sum_of_squares", "dof"), pl.Float64
    ),
}


def variance_components(
    controls: ControlResults, runs: RunMeans, series: LabSeries
) -> tuple[VarianceComponents, UnfittedDesigns]:
    """The components, and the materials whose crossed design was not fitted."""
    materials = [(row, _factors(row)) for row in _designed(controls, runs, series).iter_rows(named=True)]
    records: list[dict[str, Any]] = []
    unfitted = []
    for row, factors in materials:
        values = np.array(row["value"])
        if not factors or set(factors) <= {"day"} or set(factors) <= {"run"}:
            continue
        if is_nested(factors):
            is_skewed = values.min() > 0 and values.std() > SKEWED_FROM * values.mean()
            logs = nested_anova(np.log(values), factors) if is_skewed else None
            records += _records(row, "nested", nested_anova(values, factors), logs)
        elif fit := crossed_reml(values, factors):
            records += _records(row, "crossed", fit, None)
        else:
            unfitted.append((row["series_id"], row["material"]))
    components = VARIANCE_COMPONENTS.only(_finish(pl.DataFrame(records, _SCHEMA)))
    return components, pl.DataFrame(unfitted, UNFITTED_DESIGNS.schema, orient="row")


def _designed(controls: ControlResults, runs: RunMeans, series: LabSeries) -> pl.DataFrame:
    """One row a material that has more structure than runs alone, with lists of its results and their groups."""
    people = pl.any_horizontal(pl.col("operator", "instrument").is_not_null())
    busy_days = runs.drop_nulls("run").filter(pl.struct(*LOT, pl.col("first").dt.date()).is_duplicated())
    wanted = pl.concat([controls.lazy().filter(people).select(MATERIAL).unique().collect(), busy_days.select(MATERIAL)])
    wanted = with_settings(wanted.unique(), series, "variance_components").filter(
        pl.col("variance_components") != "never"
    )
    rows = controls.clear() if wanted.is_empty() else controls.join(wanted, on=MATERIAL, how="semi")
    value = pl.col("value")
    return (
        rows.filter(IS_USED & pl.col("for_precision"))
        .with_columns(
            pl.col("operator", "instrument", "run").cast(pl.String).str.to_lowercase().fill_null(""),
            day=pl.col("measured_at").dt.date(),
            value=value - value.mean().over(LOT) + value.mean().over(MATERIAL),
        )
        .sort(*FACTORS, "value")
        .group_by(MATERIAL)
        .agg(pl.col("material").cast(pl.String).min(), "value", pl.col(FACTORS).rank("dense") - 1)
        .pipe(with_settings, series, "nesting")
    )


def _factors(row: dict[str, Any]) -> dict[str, Factor]:
    """The factors that can be estimated for a material. A run is one operator's work on one instrument and day.

    With the setting `nesting`, each factor is nested within those before it.
    """
    factors = {name: np.array(row[name], np.intp) for name in row["nesting"] or FACTORS}
    if row["nesting"]:
        return informative({name: crossing(*list(factors.values())[: at + 1]) for at, name in enumerate(factors)})
    return informative(factors | {"run": crossing(*factors.values())})


def _records(row: dict[str, Any], design: str, fit: Components, logs: Components | None) -> Iterator[dict[str, Any]]:
    shared = {
        "series_id": row["series_id"],
        "material": row["material"],
        "design": design,
        "level": np.mean(row["value"]),
        "total": fit.variances.sum(),
    }
    for at, name in enumerate([*fit.names, "total"]):
        is_total = name == "total"
        finer = slice(0 if is_total else at, None)
        yield shared | {
            "position": at + 1,
            "factor": name,
            "variance": fit.variances.sum() if is_total else fit.variances[at],
            "cumulative": fit.variances[finer].sum(),
            "log_cumulative": logs and logs.variances[finer].sum(),
            "sum_of_squares": None if is_total or fit.sums_of_squares is None else fit.sums_of_squares[at],
            "dof": fit.total_dof if is_total or fit.dofs is None else fit.dofs[at],
        }


def _finish(components: pl.DataFrame) -> pl.DataFrame:
    variance, dof = pl.col("variance"), pl.when(pl.col("factor").is_in(["repeatability", "total"])).then("dof")
    return components.with_columns(
        sd=variance.sqrt(),
        cumulative_sd=pl.col("cumulative").sqrt(),
        share_pct=percent(variance, pl.col("total")),
        uncertainty_factor=uncertainty_factor(pl.col("log_cumulative").sqrt(), pl.lit(2)),
        sd_low=(variance / variance_ratio(dof, 0.975)).sqrt(),
        sd_high=pl.when(dof >= 1).then((variance / variance_ratio(dof, 0.025)).sqrt()),
    ).with_columns(percent(pl.col(name), pl.col("level")).alias(f"{name}_pct") for name in ("sd", "cumulative_sd"))
