"""Censored PT results and spikes. `<0.5` for a reference value of 10 is a failure, not a missing value."""

import polars as pl

from transforms.bias.deviations import pt_deviations, recovery_deviations
from transforms.frame_types import CensoredDeviations, LabSeries, Levels
from transforms.qc_data.evidence import Evidence
from transforms.qc_data.series import with_settings

FAR_FACTOR = 2
LIMIT_UNDER_LOWEST_LEVEL = 10


def censored_deviations(evidence: Evidence, levels: Levels, series: LabSeries) -> CensoredDeviations:
    """The smallest possible deviation of each censored result whose reference value lies beyond its limit.

    "Not detected" names no limit. It is then the series' LOQ or LOD, or else a tenth of its lowest level.
    """
    lowest = levels.filter("is_clear").group_by("series_id").agg(lowest=pl.col("level").min())
    is_below = pl.col("qualifier") == "<"
    usual = pl.coalesce("loq", "lod", pl.col("lowest") / LIMIT_UNDER_LOWEST_LEVEL)
    limit = pl.coalesce("censoring_limit", pl.when(is_below).then(usual))
    censored = {
        kind: with_settings(
            evidence[kind].filter(pl.col("unused_reason") == "censored", pl.col("qualifier").is_not_null()),
            series, "loq", "lod",
        ).join(lowest, on="series_id", how="left").with_columns(value=limit)
        for kind in ("pt_rounds", "recovery_runs")
    }  # fmt: skip
    recovery = 100 * (pl.col("value") - pl.col("native").fill_null(0)) / pl.col("added")
    spikes = censored["recovery_runs"].with_columns(recovery_pct=recovery)
    parts = (
        pt_deviations(censored["pt_rounds"]).hstack(censored["pt_rounds"].select("qualifier", "value")),
        recovery_deviations(spikes, series).hstack(spikes.select("qualifier", "value")),
    )
    value, reference = pl.col("value"), pl.col("reference")
    is_far = pl.when(is_below).then(reference > FAR_FACTOR * value).otherwise(value > FAR_FACTOR * reference)
    return (
        pl.concat(parts, how="diagonal_relaxed")
        .filter(pl.when(is_below).then(pl.col("b") < 0).otherwise(pl.col("b") > 0))
        .with_columns(is_failure=is_far)
        .drop("qualifier", "value")
    )
